#include "access/clause.h"

#include "access/pattern.h"

#include <objctl/clock.h>
#include <objctl/network.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define SCALAR_SIZE 32

enum test {
	TEST_EQUAL,
	TEST_EQUAL_FOLDED,
	TEST_LIKE,
	TEST_NUMBER,
	TEST_DATE,
	TEST_BOOLEAN,
	TEST_ADDRESS,
	TEST_NULL,
};

enum order {
	BELOW = 1,
	SAME = 2,
	ABOVE = 4,
};

static const struct comparison {
	const char *name;
	enum test test;
	bool negated;
	unsigned orders; /* of the request's value against the policy's */
} comparisons[] = {
	{"StringEquals", TEST_EQUAL, false, 0},
	{"StringNotEquals", TEST_EQUAL, true, 0},
	{"StringEqualsIgnoreCase", TEST_EQUAL_FOLDED, false, 0},
	{"StringNotEqualsIgnoreCase", TEST_EQUAL_FOLDED, true, 0},
	{"StringLike", TEST_LIKE, false, 0},
	{"StringNotLike", TEST_LIKE, true, 0},
	{"ArnEquals", TEST_LIKE, false, 0},
	{"ArnNotEquals", TEST_LIKE, true, 0},
	{"ArnLike", TEST_LIKE, false, 0},
	{"ArnNotLike", TEST_LIKE, true, 0},
	{"NumericEquals", TEST_NUMBER, false, SAME},
	{"NumericNotEquals", TEST_NUMBER, true, SAME},
	{"NumericLessThan", TEST_NUMBER, false, BELOW},
	{"NumericLessThanEquals", TEST_NUMBER, false, BELOW | SAME},
	{"NumericGreaterThan", TEST_NUMBER, false, ABOVE},
	{"NumericGreaterThanEquals", TEST_NUMBER, false, ABOVE | SAME},
	{"DateEquals", TEST_DATE, false, SAME},
	{"DateNotEquals", TEST_DATE, true, SAME},
	{"DateLessThan", TEST_DATE, false, BELOW},
	{"DateLessThanEquals", TEST_DATE, false, BELOW | SAME},
	{"DateGreaterThan", TEST_DATE, false, ABOVE},
	{"DateGreaterThanEquals", TEST_DATE, false, ABOVE | SAME},
	{"Bool", TEST_BOOLEAN, false, SAME},
	{"IpAddress", TEST_ADDRESS, false, 0},
	{"NotIpAddress", TEST_ADDRESS, true, 0},
	{"Null", TEST_NULL, false, 0},
};

/* One key under one operator. */
struct clause {
	const char *operator_name;
	const struct comparison *comparison; /* NULL if the operator is unknown */
	bool for_all;			     /* of the request's values, rather than for any */
	bool if_exists;
	const char *key;
	json_t *values;
};

json_t *values_at(json_t *values, size_t position)
{
	if (json_is_array(values))
		return json_array_get(values, position);
	return position == 0 ? values : NULL;
}

static bool skip(const char **text, const char *prefix)
{
	bool found = text_starts_with(*text, prefix);

	*text += found ? strlen(prefix) : 0;
	return found;
}

static struct clause read_operator(const char *name)
{
	struct clause clause = {.operator_name = name};
	bool for_all = skip(&name, "ForAllValues:");
	bool for_any = !for_all && skip(&name, "ForAnyValue:");

	for (size_t i = 0; i < COUNT_OF(comparisons) && !clause.comparison; i++) {
		const char *rest = name;

		if (!skip(&rest, comparisons[i].name))
			continue;
		clause.if_exists = comparisons[i].test != TEST_NULL && skip(&rest, "IfExists");
		clause.for_all = for_all || (!for_any && comparisons[i].negated);
		clause.comparison = *rest ? NULL : &comparisons[i];
	}
	return clause;
}

typedef bool clause_test(const struct clause *clause, void *context);

static bool any_clause(json_t *condition, clause_test *test, void *context)
{
	const char *name;
	json_t *keys;

	json_object_foreach(condition, name, keys)
	{
		struct clause clause = read_operator(name);

		json_object_foreach(keys, clause.key, clause.values)
		{
			if (test(&clause, context))
				return true;
		}
	}
	return false;
}

/* NULL unless the value is a string, a whole number or a boolean. */
static const char *scalar_text(json_t *value, char scratch[SCALAR_SIZE])
{
	if (json_is_boolean(value))
		return json_is_true(value) ? "true" : "false";
	if (!json_is_integer(value))
		return json_string_value(value);
	(void)snprintf(scratch, SCALAR_SIZE, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
	return scratch;
}

static bool parse_date(const char *text, int64_t *out)
{
	char midnight[sizeof("2026-01-02T00:00:00Z")];

	if (strlen(text) != strlen("2026-01-02"))
		return time_parse(text, TIME_RFC3339, out);
	(void)snprintf(midnight, sizeof(midnight), "%.10sT00:00:00Z", text);
	return time_parse(midnight, TIME_RFC3339, out);
}

static bool parse_ordered(enum test test, const char *text, int64_t *out)
{
	uint64_t magnitude;

	if (test == TEST_BOOLEAN || test == TEST_NULL) {
		*out = strcasecmp(text, "true") == 0;
		return *out || strcasecmp(text, "false") == 0;
	}
	if (!number_parse(text + (*text == '-'), &magnitude))
		return test == TEST_DATE && parse_date(text, out);
	*out = (int64_t)smaller(magnitude, INT64_MAX) * (*text == '-' ? -1 : 1);
	return true;
}

static bool suits(enum test test, enum fact_type type)
{
	if (test == TEST_NUMBER)
		return type == FACT_NUMBER || type == FACT_TIME || type == FACT_TEXT;
	if (test == TEST_DATE)
		return type == FACT_TIME || type == FACT_TEXT;
	if (test == TEST_BOOLEAN)
		return type == FACT_BOOLEAN || type == FACT_TEXT;
	if (test == TEST_ADDRESS)
		return type == FACT_ADDRESS;
	return test == TEST_NULL || type != FACT_TIME;
}

static bool is_valid(enum test test, const char *text, bool has_variables)
{
	struct network network;
	int64_t number;

	if (test == TEST_EQUAL || test == TEST_EQUAL_FOLDED || test == TEST_LIKE)
		return !has_variables || variables_known(text);
	return test == TEST_ADDRESS ? network_parse(&network, text)
				    : parse_ordered(test, text, &number);
}

struct inspection {
	bool has_variables;
	struct error *err;
};

static int check_clause(const struct clause *clause, bool has_variables, struct error *err)
{
	const struct fact_key *key = fact_key_find(clause->key);
	char scratch[SCALAR_SIZE];
	json_t *value;

	if (!key)
		return error_set(err, ERR_INVALID, "the condition key \"%.200s\" is not supported",
				 clause->key);
	if (!suits(clause->comparison->test, key->type))
		return error_set(err, ERR_INVALID, "%s cannot be used on %s", clause->operator_name,
				 clause->key);
	if (!values_at(clause->values, 0))
		return error_set(err, ERR_INVALID, "the condition on %s has no value", clause->key);
	for (size_t i = 0; (value = values_at(clause->values, i)); i++) {
		const char *text = scalar_text(value, scratch);

		if (!text || !is_valid(clause->comparison->test, text, has_variables))
			return error_set(err, ERR_INVALID, "%s on %s cannot take the value %.200s",
					 clause->operator_name, clause->key, text ? text : "given");
	}
	return 0;
}

static bool is_faulty(const struct clause *clause, void *context)
{
	struct inspection *inspection = context;

	return check_clause(clause, inspection->has_variables, inspection->err) < 0;
}

int clauses_check(json_t *condition, bool has_variables, struct error *err)
{
	const char *name;
	json_t *keys;

	if (!json_is_object(condition))
		return error_set(err, ERR_INVALID, "Condition must be an object");
	json_object_foreach(condition, name, keys)
	{
		if (!read_operator(name).comparison)
			return error_set(err, ERR_INVALID,
					 "the condition operator \"%.100s\" is not supported",
					 name);
		if (json_object_size(keys) == 0)
			return error_set(err, ERR_INVALID, "%s must be an object of keys", name);
	}
	return any_clause(condition, is_faulty, &(struct inspection){has_variables, err}) ? -1 : 0;
}

static bool has_subject(const struct clause *clause, void *subject)
{
	return fact_key_find(clause->key)->subject == *(enum fact_subject *)subject;
}

bool clauses_ask_about(json_t *condition, enum fact_subject subject)
{
	return any_clause(condition, has_subject, &subject);
}

static bool varies_by_key(const struct clause *clause, void *unused)
{
	(void)unused;
	return strncasecmp(clause->key, "aws:", strlen("aws:")) != 0;
}

bool clauses_vary_by_key(json_t *condition)
{
	return any_clause(condition, varies_by_key, NULL);
}

static bool is_narrow(const struct clause *clause, void *unused)
{
	enum test test = clause->comparison->test;
	char scratch[SCALAR_SIZE];
	struct network network;
	json_t *value;

	(void)unused;
	if (clause->comparison->negated || clause->if_exists || clause->for_all ||
	    test == TEST_NULL ||
	    (test != TEST_ADDRESS && fact_key_find(clause->key)->subject != ABOUT_CALLER))
		return false;
	for (size_t i = 0; (value = values_at(clause->values, i)); i++) {
		const char *text = scalar_text(value, scratch);

		if (test == TEST_ADDRESS
			    ? network_parse(&network, text) && network_is_vast(&network)
			    : strpbrk(text, "*?$") != NULL)
			return false;
	}
	return true;
}

bool clauses_are_narrow(json_t *condition)
{
	return any_clause(condition, is_narrow, NULL);
}

static bool text_matches(struct trial *trial, enum test test, const char *wanted, const char *text)
{
	SCOPED(buffer) expanded = {0};

	if (trial->steps > TRIAL_STEPS_MAX)
		return false;
	if (trial->has_variables && strstr(wanted, "${")) {
		bool known = variables_expand(&expanded, trial->facts, wanted, test == TEST_LIKE,
					      TRIAL_STEPS_MAX);

		trial->failed |= expanded.failed;
		trial->steps += expanded.length;
		if (!known)
			return false;
		wanted = buffer_text(&expanded);
	}
	if (test == TEST_LIKE)
		return pattern_matches_within(wanted, text, PATTERN_EXACT, &trial->steps,
					      TRIAL_STEPS_MAX);
	return (test == TEST_EQUAL ? strcmp(wanted, text) : strcasecmp(wanted, text)) == 0;
}

bool trial_matches(struct trial *trial, const char *pattern, const char *text)
{
	return text_matches(trial, TEST_LIKE, pattern, text);
}

static bool compare(const struct comparison *comparison, const char *wanted, const char *text,
		    struct trial *trial)
{
	enum test test = comparison->test;
	struct network network, address;
	int64_t left, right;

	if (test == TEST_ADDRESS)
		return network_parse(&network, wanted) && network_parse(&address, text) &&
		       network_contains(&network, &address);
	if (!comparison->orders)
		return text_matches(trial, test, wanted, text);
	return parse_ordered(test, text, &left) && parse_ordered(test, wanted, &right) &&
	       (comparison->orders & (left < right   ? BELOW
				      : left > right ? ABOVE
						     : SAME));
}

static bool value_passes(const struct clause *clause, const char *text, struct trial *trial)
{
	const struct comparison *comparison = clause->comparison;
	char scratch[SCALAR_SIZE];
	json_t *value;

	for (size_t i = 0; (value = values_at(clause->values, i)); i++) {
		const char *wanted = scalar_text(value, scratch);

		if (comparison->test == TEST_NULL ? strcasecmp(wanted, text) == 0
						  : compare(comparison, wanted, text, trial))
			return !comparison->negated;
	}
	return comparison->negated;
}

static bool clause_holds(const struct clause *clause, struct trial *trial)
{
	const struct access_request *request = trial->facts->request;
	SCOPED(buffer) values = {0};

	if (request->written_later && action_rule(request->action)->writes &&
	    fact_key_find(clause->key)->subject == ABOUT_WRITTEN)
		return trial->undecided_holds;
	fact_values(&values, trial->facts, clause->key);
	trial->failed |= values.failed;
	if (clause->comparison->test == TEST_NULL)
		return value_passes(clause, values.length == 0 ? "true" : "false", trial);
	if (values.length == 0 && clause->if_exists)
		return true;
	for (size_t at = 0; at < values.length; at += strlen(values.data + at) + 1)
		if (value_passes(clause, values.data + at, trial) != clause->for_all)
			return !clause->for_all;
	return clause->for_all;
}

static bool clause_fails(const struct clause *clause, void *trial)
{
	return !clause_holds(clause, trial);
}

bool clauses_hold(json_t *condition, struct trial *trial)
{
	return !any_clause(condition, clause_fails, trial);
}
