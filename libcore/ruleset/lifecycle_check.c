/* What lifecycle rules may say. */
#include <objctl/clock.h>
#include <objctl/ruleset.h>
#include <stdio.h>
#include <string.h>

#define LIFECYCLE_RULES_MAX 1000
#define DAYS_MAX 365000
#define NEWER_VERSIONS_MAX 100

static const struct shape conjunction[] = {
	{"Prefix", .type = SHAPE_TEXT},
	{"Tags", SHAPE_RECORD, .members = shape_of_tag, .item = "Tag"},
	{"ObjectSizeGreaterThan", .type = SHAPE_NUMBER},
	{"ObjectSizeLessThan", .type = SHAPE_NUMBER},
	{0},
};

static const struct shape filter_members[] = {
	{"Prefix", .type = SHAPE_TEXT},
	{"Tag", SHAPE_RECORD, .members = shape_of_tag},
	{"ObjectSizeGreaterThan", .type = SHAPE_NUMBER},
	{"ObjectSizeLessThan", .type = SHAPE_NUMBER},
	{"And", SHAPE_RECORD, .members = conjunction},
	{0},
};

static const struct shape expiration[] = {
	{"Date", .type = SHAPE_TEXT},
	{"Days", .type = SHAPE_NUMBER},
	{"ExpiredObjectDeleteMarker", .type = SHAPE_FLAG},
	{0},
};

static const struct shape noncurrent[] = {
	{"NoncurrentDays", SHAPE_NUMBER, .required = true},
	{"NewerNoncurrentVersions", .type = SHAPE_NUMBER},
	{0},
};

static const struct shape abandoned[] = {
	{"DaysAfterInitiation", SHAPE_NUMBER, .required = true},
	{0},
};

/* Known only so that the refusal can say why. */
static const struct shape transition[] = {
	{"Date", .type = SHAPE_TEXT},
	{"Days", .type = SHAPE_NUMBER},
	{"NoncurrentDays", .type = SHAPE_NUMBER},
	{"NewerNoncurrentVersions", .type = SHAPE_NUMBER},
	{"StorageClass", .type = SHAPE_TEXT},
	{0},
};

static const struct shape rule_members[] = {
	{"ID", .type = SHAPE_TEXT},
	{"Prefix", .type = SHAPE_TEXT},
	{"Filter", SHAPE_RECORD, .members = filter_members},
	{"Status", SHAPE_TEXT, .choices = "Enabled|Disabled", .required = true},
	{"Expiration", SHAPE_RECORD, .members = expiration},
	{"NoncurrentVersionExpiration", SHAPE_RECORD, .members = noncurrent},
	{"AbortIncompleteMultipartUpload", SHAPE_RECORD, .members = abandoned},
	{"Transitions", SHAPE_RECORD, .members = transition, .item = "Transition"},
	{"NoncurrentVersionTransitions", SHAPE_RECORD, .members = transition,
	 .item = "NoncurrentVersionTransition"},
	{0},
};

static const struct shape members[] = {
	{"Rules", SHAPE_RECORD, .members = rule_members, .item = "Rule", .required = true},
	/* The aws CLI prints it beside the rules. It is dropped. */
	{"TransitionDefaultMinimumObjectSize", .type = SHAPE_TEXT},
	{0},
};

static int check_range(const json_t *record, const char *name, int64_t least, int64_t most,
		       struct error *err)
{
	int64_t number = record_number(record, name);

	if (json_object_get(record, name) && (number < least || number > most))
		return error_set(err, ERR_INVALID, "%s must be from %lld to %lld", name,
				 (long long)least, (long long)most);
	return 0;
}

static int check_conditions(const json_t *conditions, struct error *err)
{
	const char *prefix = record_text(conditions, "Prefix");
	int64_t above = record_number(conditions, "ObjectSizeGreaterThan");
	SCOPED(pairs) tags = {0};

	if (prefix && strlen(prefix) > KEY_MAX)
		return error_set(err, ERR_INVALID, "Prefix is over %d bytes", KEY_MAX);
	if (check_range(conditions, "ObjectSizeGreaterThan", 0, INT64_MAX - 1, err) < 0 ||
	    check_range(conditions, "ObjectSizeLessThan", above + 1, INT64_MAX, err) < 0 ||
	    tags_from_list(json_object_get(conditions, "Tags"), &tags, err) < 0)
		return -1;
	return tags_check(&tags, TAGS_MAX, err);
}

/* Neither a delete marker nor an upload has tags or a size to choose it by. */
static int check_filter(const json_t *rule, struct error *err)
{
	const json_t *filter = json_object_get(rule, "Filter");
	const json_t *all = json_object_get(filter, "And");
	const json_t *conditions = all ? all : filter;
	const json_t *current = json_object_get(rule, "Expiration");

	if (!filter == !json_object_get(rule, "Prefix"))
		return error_set(err, ERR_INVALID,
				 "give either Filter or Prefix; an empty Filter is every object");
	if (json_object_size(filter) > 1)
		return error_set(err, ERR_INVALID,
				 "a Filter has one condition; join several by And");
	if (json_object_size(conditions) > (json_object_get(conditions, "Prefix") ? 1U : 0U) &&
	    (json_object_get(rule, "AbortIncompleteMultipartUpload") ||
	     json_is_true(json_object_get(current, "ExpiredObjectDeleteMarker"))))
		return error_set(err, ERR_INVALID,
				 "uploads and delete markers can be chosen by Prefix alone");
	return check_conditions(conditions ? conditions : rule, err);
}

/* Stores the one spelling that every S3 client reads. */
static int settle_date(json_t *action, struct error *err)
{
	const char *text = record_text(action, "Date");
	char spelling[TIME_TEXT_SIZE];
	int64_t seconds = 0;

	if (!text)
		return 0;
	if (!time_parse_date(text, &seconds) || seconds % DAY_SECONDS != 0 || seconds < 0)
		return error_set(err, ERR_INVALID,
				 "Date must be a midnight in UTC, as 2030-01-31, not \"%.100s\"",
				 text);
	time_format_seconds(spelling, TIME_RFC3339, seconds);
	return json_object_set_new(action, "Date", json_string(spelling)) < 0 ? error_no_memory(err)
									      : 0;
}

static int refuse_transitions(const json_t *list, struct error *err)
{
	for (size_t i = 0; i < json_array_size(list); i++)
		if (settle_date(json_array_get(list, i), err) < 0)
			return -1;
	if (json_array_size(list) > 0)
		return error_set(err, ERR_NOT_IMPLEMENTED,
				 "there is one storage class, so a rule can have no transitions");
	return 0;
}

static int check_actions(const json_t *rule, struct error *err)
{
	json_t *current = json_object_get(rule, "Expiration");
	const json_t *old = json_object_get(rule, "NoncurrentVersionExpiration");
	const json_t *upload = json_object_get(rule, "AbortIncompleteMultipartUpload");
	bool says_no = json_is_false(json_object_get(current, "ExpiredObjectDeleteMarker"));

	if (refuse_transitions(json_object_get(rule, "Transitions"), err) < 0 ||
	    refuse_transitions(json_object_get(rule, "NoncurrentVersionTransitions"), err) < 0)
		return -1;
	if (!current && !old && !upload)
		return error_set(err, ERR_INVALID,
				 "give Expiration, NoncurrentVersionExpiration or "
				 "AbortIncompleteMultipartUpload");
	if (current && (json_object_size(current) == 0 || json_object_size(current) - says_no > 1))
		return error_set(
			err, ERR_INVALID,
			"Expiration takes one of Days, Date and ExpiredObjectDeleteMarker");
	if (check_range(current, "Days", 1, DAYS_MAX, err) < 0 ||
	    check_range(old, "NoncurrentDays", 1, DAYS_MAX, err) < 0 ||
	    check_range(old, "NewerNoncurrentVersions", 1, NEWER_VERSIONS_MAX, err) < 0 ||
	    check_range(upload, "DaysAfterInitiation", 1, DAYS_MAX, err) < 0)
		return -1;
	return settle_date(current, err);
}

/* `ids` is the set of those that are taken. */
static int claim_id(const char *id, json_t *ids, struct error *err)
{
	if (!id || !*id)
		return 0;
	if (strlen(id) > RULE_ID_MAX)
		return error_set(err, ERR_INVALID, "ID is over %d bytes", RULE_ID_MAX);
	if (json_object_get(ids, id))
		return error_set(err, ERR_INVALID, "the ID \"%s\" is given twice", id);
	return json_object_set_new(ids, id, json_true()) < 0 ? error_no_memory(err) : 0;
}

static int name_rule(json_t *rule, size_t number, json_t *ids, struct error *err)
{
	char id[32];

	if (json_string_length(json_object_get(rule, "ID")) > 0)
		return 0;
	do
		(void)snprintf(id, sizeof(id), "rule-%zu", ++number);
	while (json_object_get(ids, id));
	if (json_object_set_new(rule, "ID", json_string(id)) < 0)
		return error_no_memory(err);
	return claim_id(id, ids, err);
}

static int check(json_t *document, struct error *err)
{
	const json_t *rules = json_object_get(document, "Rules");
	OWNED_JSON ids = json_object();

	if (json_array_size(rules) > LIFECYCLE_RULES_MAX)
		return error_set(err, ERR_INVALID, "there are over %d rules", LIFECYCLE_RULES_MAX);
	json_object_del(document, "TransitionDefaultMinimumObjectSize");
	for (size_t i = 0; i < json_array_size(rules); i++) {
		const json_t *rule = json_array_get(rules, i);

		if (claim_id(record_text(rule, "ID"), ids, err) < 0 ||
		    check_filter(rule, err) < 0 || check_actions(rule, err) < 0)
			return error_prefix(err, "Rules[%zu]", i);
	}
	for (size_t i = 0; i < json_array_size(rules); i++)
		if (name_rule(json_array_get(rules, i), i, ids, err) < 0)
			return -1;
	return 0;
}

const struct ruleset_kind ruleset_lifecycle = {"lifecycle", members, check};
