#include <objctl/ruleset.h>
#include <string.h>
#include <strings.h>

#define CORS_RULES_MAX 100
#define CORS_SIZE_MAX (64 * KIB)

static const struct shape rule_members[] = {
	{"ID", .type = SHAPE_TEXT},
	{"AllowedHeaders", SHAPE_TEXT, .item = "AllowedHeader"},
	{"AllowedMethods", SHAPE_TEXT, .item = "AllowedMethod", .required = true},
	{"AllowedOrigins", SHAPE_TEXT, .item = "AllowedOrigin", .required = true},
	{"ExposeHeaders", SHAPE_TEXT, .item = "ExposeHeader"},
	{"MaxAgeSeconds", .type = SHAPE_NUMBER},
	{0},
};

static const struct shape members[] = {
	{"CORSRules", SHAPE_RECORD, .members = rule_members, .item = "CORSRule", .required = true},
	{0},
};

static bool is_method(const char *text)
{
	static const char *const methods[] = {"GET", "PUT", "POST", "DELETE", "HEAD"};

	for (size_t i = 0; i < COUNT_OF(methods); i++)
		if (strcmp(text, methods[i]) == 0)
			return true;
	return false;
}

static bool is_word(const char *text)
{
	for (const unsigned char *at = (const unsigned char *)text; *at; at++)
		if (*at <= ' ' || *at == ',' || *at == 0x7f)
			return false;
	return *text;
}

static bool is_name(const char *text)
{
	return is_word(text) && !strchr(text, '*');
}

static bool is_pattern(const char *text)
{
	return is_word(text) && strchr(text, '*') == strrchr(text, '*');
}

static const struct list_check {
	const char *member;
	bool (*accepts)(const char *text);
	const char *expected;
} list_checks[] = {
	{"AllowedMethods", is_method, "GET, PUT, POST, DELETE or HEAD"},
	{"AllowedOrigins", is_pattern, "one origin, with at most one *"},
	{"AllowedHeaders", is_pattern, "one header name, with at most one *"},
	{"ExposeHeaders", is_name, "one header name, without a *"},
};

static int check_list(const json_t *rule, const struct list_check *check, struct error *err)
{
	const json_t *list = json_object_get(rule, check->member);

	for (size_t i = 0; i < json_array_size(list); i++) {
		const char *text = json_string_value(json_array_get(list, i));

		if (!check->accepts(text))
			return error_set(err, ERR_INVALID, "each of %s must be %s, not \"%.200s\"",
					 check->member, check->expected, text);
	}
	return 0;
}

static int check_rule(const json_t *rule, struct error *err)
{
	const char *id = record_text(rule, "ID");
	int64_t age = record_number(rule, "MaxAgeSeconds");

	if (id && strlen(id) > RULE_ID_MAX)
		return error_set(err, ERR_INVALID, "ID is over %d bytes", RULE_ID_MAX);
	if (age < 0 || age > INT32_MAX)
		return error_set(err, ERR_INVALID, "MaxAgeSeconds must be from 0 to %d", INT32_MAX);
	for (size_t i = 0; i < COUNT_OF(list_checks); i++)
		if (check_list(rule, &list_checks[i], err) < 0)
			return -1;
	return 0;
}

static int check(json_t *document, struct error *err)
{
	const json_t *rules = json_object_get(document, "CORSRules");

	if (json_array_size(rules) > CORS_RULES_MAX ||
	    json_dumpb(document, NULL, 0, JSON_COMPACT) > CORS_SIZE_MAX)
		return error_set(err, ERR_INVALID, "CORS takes at most %d rules and 64 KiB",
				 CORS_RULES_MAX);
	for (size_t i = 0; i < json_array_size(rules); i++)
		if (check_rule(json_array_get(rules, i), err) < 0)
			return error_prefix(err, "CORSRules[%zu]", i);
	return 0;
}

const struct ruleset_kind ruleset_cors = {"cors", members, check};

static bool matches(const char *pattern, const char *text, size_t length)
{
	size_t head = strcspn(pattern, "*");
	const char *rest = pattern + head + (pattern[head] == '*');
	size_t tail = strlen(rest);

	return (pattern[head] ? length >= head + tail : length == head) &&
	       strncasecmp(pattern, text, head) == 0 &&
	       strncasecmp(rest, text + length - tail, tail) == 0;
}

/* The pattern that matches, or NULL. */
static const char *find(const json_t *rule, const char *member, const char *text, size_t length)
{
	const json_t *list = json_object_get(rule, member);

	for (size_t i = 0; i < json_array_size(list); i++)
		if (matches(json_string_value(json_array_get(list, i)), text, length))
			return json_string_value(json_array_get(list, i));
	return NULL;
}

static bool allows_headers(const json_t *rule, const char *names)
{
	while (names && *(names += strspn(names, ", \t"))) {
		size_t length = strcspn(names, ", \t");

		if (!find(rule, "AllowedHeaders", names, length))
			return false;
		names += length;
	}
	return true;
}

const json_t *cors_find_rule(const json_t *rules, const struct cors_request *request,
			     bool *any_origin)
{
	const json_t *list = json_object_get(rules, "CORSRules");

	for (size_t i = 0; i < json_array_size(list); i++) {
		const json_t *rule = json_array_get(list, i);
		const char *origin =
			find(rule, "AllowedOrigins", request->origin, strlen(request->origin));

		if (origin &&
		    find(rule, "AllowedMethods", request->method, strlen(request->method)) &&
		    allows_headers(rule, request->headers)) {
			*any_origin = strcmp(origin, "*") == 0;
			return rule;
		}
	}
	return NULL;
}
