/* Reading a policy, and refusing whatever in it would not be honoured. */
#include "access/policy.h"

#include "access/pattern.h"

#include <objctl/controls.h>
#include <objctl/json_text.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define ACTION_PREFIX "s3:"

_Static_assert(ACTION_COUNT <= 64, "an action_set has a bit for each action");

static int check_members(json_t *object, const char *const *known, struct error *err)
{
	const char *name;
	json_t *value;

	if (!json_is_object(object))
		return error_set(err, ERR_INVALID, "expected a JSON object");
	json_object_foreach(object, name, value)
	{
		const char *const *each = known;

		while (*each && strcmp(*each, name) != 0)
			each++;
		if (!*each)
			return error_set(err, ERR_INVALID, "\"%.100s\" is not supported here",
					 name);
	}
	return 0;
}

static int check_strings(json_t *values, const char *name, struct error *err)
{
	size_t count = 0;

	while (json_is_string(values_at(values, count)))
		count++;
	if (count == 0 || values_at(values, count))
		return error_set(err, ERR_INVALID, "%s must be a string or a list of strings",
				 name);
	return 0;
}

/* `not_name` is "NotAction", say. The statement must have either that or "Action". */
static json_t *either(json_t *statement, const char *not_name, bool *negated, struct error *err)
{
	const char *name = not_name + strlen("Not");
	json_t *plain = json_object_get(statement, name);
	json_t *other = json_object_get(statement, not_name);

	*negated = other != NULL;
	if (!plain != !other)
		return plain ? plain : other;
	error_set(err, ERR_INVALID, "it needs one of %s and %s", name, not_name);
	return NULL;
}

static int check_principal(json_t *principal, struct error *err)
{
	static const char *const kinds[] = {"AWS", "CanonicalUser", NULL};
	const char *kind;
	json_t *names, *name;
	size_t length;

	if (json_is_string(principal) && strcmp(json_string_value(principal), "*") == 0)
		return 0;
	if (json_object_size(principal) == 0)
		return error_set(err, ERR_INVALID, "Principal must be \"*\" or {\"AWS\": NAMES}");
	if (check_members(principal, kinds, err) < 0)
		return error_prefix(err, "Principal");
	json_object_foreach(principal, kind, names)
	{
		if (check_strings(names, kind, err) < 0)
			return -1;
		for (size_t i = 0; (name = values_at(names, i)); i++)
			if (!principal_name(json_string_value(name), &length))
				return error_set(err, ERR_INVALID, "\"%.200s\" is not a principal",
						 json_string_value(name));
	}
	return 0;
}

static struct action_set actions_like(const char *pattern)
{
	struct action_set set = {0};

	for (enum action action = 0; action < ACTION_COUNT; action++) {
		const struct action_rule *rule = action_rule(action);
		const char *versioned = rule->version_name ? rule->version_name : rule->name;

		if (rule->name && pattern_matches(pattern, rule->name, PATTERN_FOLD))
			set.plain |= (uint64_t)1 << action;
		if (versioned && pattern_matches(pattern, versioned, PATTERN_FOLD))
			set.versioned |= (uint64_t)1 << action;
	}
	return set;
}

static int add_actions(struct action_set *set, const char *name, struct error *err)
{
	bool has_prefix = strncasecmp(name, ACTION_PREFIX, strlen(ACTION_PREFIX)) == 0;
	const char *pattern = has_prefix ? name + strlen(ACTION_PREFIX) : name;
	struct action_set more = actions_like(pattern);

	if ((!has_prefix && strcmp(name, "*") != 0) ||
	    (!more.plain && !more.versioned && !action_is_foreign(pattern)))
		return error_set(err, ERR_INVALID, "\"%.200s\" is not an action", name);
	set->plain |= more.plain;
	set->versioned |= more.versioned;
	return 0;
}

static int read_actions(struct action_set *set, json_t *json, struct error *err)
{
	struct action_set all = actions_like("*");
	bool negated;
	json_t *names = either(json, "NotAction", &negated, err);
	json_t *name;

	if (!names || check_strings(names, "Action", err) < 0)
		return -1;
	for (size_t i = 0; (name = values_at(names, i)); i++)
		if (add_actions(set, json_string_value(name), err) < 0)
			return -1;
	if (negated)
		*set = (struct action_set){all.plain & ~set->plain,
					   all.versioned & ~set->versioned};
	return 0;
}

static bool may_lie_in(const char *resource, const char *bucket)
{
	char pattern[4 * BUCKET_NAME_MAX];

	text_copy(pattern, smaller(sizeof(pattern), strcspn(resource, "/") + 1), resource);
	return pattern_matches(pattern, bucket, PATTERN_EXACT);
}

static int check_resource(const struct policy *policy, const char *resource, const char *bucket,
			  struct error *err)
{
	if (strcmp(resource, "*") == 0)
		return 0;
	if (!text_starts_with(resource, RESOURCE_PREFIX))
		return error_set(err, ERR_INVALID,
				 "the resource \"%.200s\" does not start with " RESOURCE_PREFIX,
				 resource);
	if (policy->has_variables && !variables_known(resource))
		return error_set(err, ERR_INVALID,
				 "the resource \"%.200s\" has a variable that is not supported",
				 resource);
	if (bucket && !may_lie_in(resource + strlen(RESOURCE_PREFIX), bucket))
		return error_set(err, ERR_INVALID,
				 "the resource \"%.200s\" is not of the bucket %s", resource,
				 bucket);
	return 0;
}

static int read_resources(const struct policy *policy, struct statement *statement, json_t *json,
			  const char *bucket, struct error *err)
{
	json_t *resource;

	statement->resources = either(json, "NotResource", &statement->other_resources, err);
	if (!statement->resources || check_strings(statement->resources, "Resource", err) < 0)
		return -1;
	for (size_t i = 0; (resource = values_at(statement->resources, i)); i++)
		if (check_resource(policy, json_string_value(resource), bucket, err) < 0)
			return -1;
	return 0;
}

static bool is_text(json_t *value, const char *text)
{
	return json_is_string(value) && strcmp(json_string_value(value), text) == 0;
}

static int read_effect(struct statement *statement, json_t *json, struct error *err)
{
	statement->allows = is_text(json_object_get(json, "Effect"), "Allow");
	if (!statement->allows && !is_text(json_object_get(json, "Effect"), "Deny"))
		return error_set(err, ERR_INVALID, "Effect must be \"Allow\" or \"Deny\"");
	statement->principal = either(json, "NotPrincipal", &statement->other_principals, err);
	if (!statement->principal)
		return -1;
	if (statement->allows && statement->other_principals)
		return error_set(err, ERR_INVALID, "NotPrincipal goes with Deny only");
	return check_principal(statement->principal, err);
}

static int read_statement(struct policy *policy, struct statement *statement, json_t *json,
			  const char *bucket, struct error *err)
{
	static const char *const members[] = {"Sid",	   "Effect",	"Principal", "NotPrincipal",
					      "Action",	   "NotAction", "Resource",  "NotResource",
					      "Condition", NULL};
	json_t *condition = statement->condition = json_object_get(json, "Condition");

	if (check_members(json, members, err) < 0 || read_effect(statement, json, err) < 0 ||
	    read_actions(&statement->actions, json, err) < 0 ||
	    read_resources(policy, statement, json, bucket, err) < 0 ||
	    (condition && clauses_check(condition, policy->has_variables, err) < 0))
		return -1;
	policy->asks_about_object |= clauses_ask_about(condition, ABOUT_OBJECT);
	policy->is_public |= statement->allows && principal_includes(statement->principal, NULL) &&
			     !clauses_are_narrow(condition);
	return 0;
}

static int read_policy(struct policy *policy, const char *bucket, struct error *err)
{
	static const char *const members[] = {"Version", "Id", "Statement", NULL};
	json_t *version = json_object_get(policy->tree, "Version");
	json_t *statements = json_object_get(policy->tree, "Statement");

	if (check_members(policy->tree, members, err) < 0)
		return -1;
	policy->has_variables = is_text(version, "2012-10-17");
	if (version && !policy->has_variables && !is_text(version, "2008-10-17"))
		return error_set(err, ERR_INVALID, "Version must be \"2012-10-17\"");
	while (values_at(statements, policy->count))
		policy->count++;
	if (policy->count == 0)
		return error_set(err, ERR_INVALID, "it has no Statement");
	policy->statements = calloc(policy->count, sizeof(*policy->statements));
	if (!policy->statements)
		return error_no_memory(err);
	for (size_t i = 0; i < policy->count; i++)
		if (read_statement(policy, &policy->statements[i], values_at(statements, i), bucket,
				   err) < 0)
			return error_prefix(err, "statement %zu", i + 1);
	return 0;
}

int policy_new(struct policy **out, const char *text, size_t length, const char *bucket,
	       struct error *err)
{
	OWNED(policy) policy = calloc(1, sizeof(*policy));
	json_error_t problem;

	if (!policy)
		return error_no_memory(err);
	if (length > POLICY_MAX)
		return error_set(err, ERR_INVALID, "the policy is over %d KiB",
				 (int)(POLICY_MAX / KIB));
	if (json_text_check(text, length, err) < 0)
		return -1;
	policy->tree = json_loadb(text, length, JSON_REJECT_DUPLICATES, &problem);
	if (!policy->tree && json_error_code(&problem) == json_error_out_of_memory)
		return error_no_memory(err);
	if (!policy->tree)
		return error_set(err, ERR_INVALID, "the policy is not JSON: line %d: %s",
				 problem.line, problem.text);
	if (read_policy(policy, bucket, err) < 0)
		return error_prefix(err, "the policy");
	*out = TAKE(policy);
	return 0;
}

void policy_free(struct policy *policy)
{
	if (!policy)
		return;
	json_decref(policy->tree);
	free(policy->statements);
	free(policy);
}
