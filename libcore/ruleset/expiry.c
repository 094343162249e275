#include "ruleset/expiry.h"

#include <objctl/clock.h>
#include <string.h>

static bool is_enabled(const json_t *rule)
{
	return strcmp(record_text(rule, "Status"), "Enabled") == 0;
}

/* The record that holds the rule's conditions, wherever it has them. */
static const json_t *conditions_of(const json_t *rule)
{
	const json_t *filter = json_object_get(rule, "Filter");
	const json_t *all = json_object_get(filter, "And");

	if (all)
		return all;
	return filter ? filter : rule;
}

static const char *prefix_of(const json_t *rule)
{
	const char *prefix = record_text(conditions_of(rule), "Prefix");

	return prefix ? prefix : "";
}

static bool has_tag(const struct pairs *tags, const json_t *tag)
{
	const char *value = tags && tag ? pairs_get(tags, record_text(tag, "Key")) : NULL;

	return !tags || !tag || (value && strcmp(value, record_text(tag, "Value")) == 0);
}

static bool applies(const json_t *rule, const struct expiry_subject *subject)
{
	const json_t *conditions = conditions_of(rule);
	const json_t *tags = json_object_get(conditions, "Tags");
	const json_t *above = json_object_get(conditions, "ObjectSizeGreaterThan");
	const json_t *below = json_object_get(conditions, "ObjectSizeLessThan");

	if (!is_enabled(rule) || !text_starts_with(subject->key, prefix_of(rule)) ||
	    (above && subject->size <= (uint64_t)json_integer_value(above)) ||
	    (below && subject->size >= (uint64_t)json_integer_value(below)))
		return false;
	for (size_t i = 0; i < json_array_size(tags); i++)
		if (!has_tag(subject->tags, json_array_get(tags, i)))
			return false;
	return has_tag(subject->tags, json_object_get(conditions, "Tag"));
}

/* S3 rounds up to the next midnight in UTC. No days is never. */
static int64_t after_days(int64_t since, int64_t days, int64_t day)
{
	return days > 0 ? (time_seconds(since) / day + days + 1) * day : INT64_MAX;
}

static int64_t due_by(const json_t *rule, const struct expiry_subject *subject, int64_t day)
{
	const json_t *current = json_object_get(rule, "Expiration");
	const json_t *old = json_object_get(rule, "NoncurrentVersionExpiration");
	const json_t *upload = json_object_get(rule, "AbortIncompleteMultipartUpload");
	const char *date = record_text(current, "Date");
	int64_t seconds = 0;

	if (subject->action == EXPIRE_UPLOAD)
		return after_days(subject->since, record_number(upload, "DaysAfterInitiation"),
				  day);
	if (subject->action == EXPIRE_NONCURRENT)
		return subject->newer < (uint64_t)record_number(old, "NewerNoncurrentVersions")
			       ? INT64_MAX
			       : after_days(subject->since, record_number(old, "NoncurrentDays"),
					    day);
	if (subject->action == EXPIRE_MARKER &&
	    json_is_true(json_object_get(current, "ExpiredObjectDeleteMarker")))
		return 0;
	if (date && time_parse_date(date, &seconds))
		return seconds;
	return after_days(subject->since, record_number(current, "Days"), day);
}

bool expiry_find(const json_t *rules, const struct expiry_subject *subject, int64_t day,
		 struct expiry *out)
{
	const json_t *list = json_object_get(rules, "Rules");

	out->at = INT64_MAX;
	for (size_t i = 0; i < json_array_size(list); i++) {
		const json_t *rule = json_array_get(list, i);
		int64_t due = applies(rule, subject) ? due_by(rule, subject, day) : INT64_MAX;

		if (due < out->at) {
			out->at = due;
			text_copy(out->rule, sizeof(out->rule), record_text(rule, "ID"));
		}
	}
	return out->at != INT64_MAX;
}

static bool concerns(const json_t *rule, bool uploads)
{
	if (uploads)
		return json_object_get(rule, "AbortIncompleteMultipartUpload");
	return json_object_get(rule, "Expiration") ||
	       json_object_get(rule, "NoncurrentVersionExpiration");
}

bool expiry_scope(const json_t *rules, bool uploads, char prefix[KEY_MAX + 1])
{
	const json_t *list = json_object_get(rules, "Rules");
	bool found = false;

	for (size_t i = 0; i < json_array_size(list); i++) {
		const json_t *rule = json_array_get(list, i);
		const char *own = prefix_of(rule);
		size_t same = 0;

		if (!is_enabled(rule) || !concerns(rule, uploads))
			continue;
		if (!found)
			text_copy(prefix, KEY_MAX + 1, own);
		while (prefix[same] && prefix[same] == own[same])
			same++;
		while (!utf8_valid(prefix, same))
			same--;
		prefix[same] = '\0';
		found = true;
	}
	return found;
}

static int look_up(struct bucket *bucket, const struct expiry_subject *subject, struct expiry *out,
		   struct error *err)
{
	OWNED_JSON rules = NULL;
	int found = ruleset_load(bucket, &ruleset_lifecycle, &rules, err);

	return found <= 0 ? found : expiry_find(rules, subject, DAY_SECONDS, out);
}

int lifecycle_object_expiry(struct bucket *bucket, const char *key, const struct object_info *info,
			    struct expiry *out, struct error *err)
{
	struct expiry_subject subject = {
		.action = EXPIRE_CURRENT,
		.key = key,
		.size = info->content.size,
		.tags = &info->meta.tags,
		.since = info->modified,
	};

	return look_up(bucket, &subject, out, err);
}

int lifecycle_upload_expiry(struct bucket *bucket, const char *key, int64_t created,
			    struct expiry *out, struct error *err)
{
	struct expiry_subject subject = {.action = EXPIRE_UPLOAD, .key = key, .since = created};

	return look_up(bucket, &subject, out, err);
}
