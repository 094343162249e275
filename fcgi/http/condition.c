#include "http/condition.h"

#include <objctl/clock.h>
#include <objctl/text.h>

#include <inttypes.h>
#include <string.h>
#include <strings.h>

#define RANGE_UNIT "bytes="

static const char *prefixed_header(const struct request *request, const char *prefix,
				   const char *name)
{
	size_t length = strlen(prefix);

	for (size_t i = 0; i < request->header_count; i++) {
		const struct field *header = &request->headers[i];

		if (strncmp(header->name, prefix, length) == 0 &&
		    strcmp(header->name + length, name) == 0)
			return header->value;
	}
	return NULL;
}

static const int64_t *read_date(const char *text, int64_t *seconds)
{
	return text && time_parse(text, TIME_HTTP, seconds) ? seconds : NULL;
}

const struct condition *http_conditions_read(struct http_conditions *out,
					     const struct request *request, const char *prefix)
{
	const char *modified = prefixed_header(request, prefix, "if-modified-since");
	const char *unmodified = prefixed_header(request, prefix, "if-unmodified-since");

	out->condition = (struct condition){
		.if_match = prefixed_header(request, prefix, "if-match"),
		.if_none_match = prefixed_header(request, prefix, "if-none-match"),
		.if_modified_since = read_date(modified, &out->modified_since),
		.if_unmodified_since = read_date(unmodified, &out->unmodified_since),
	};
	return &out->condition;
}

bool http_header_steers_write(const char *name)
{
	static const char *const prefixes[] = {
		"content-range",
		"if-",
		"range",
		"x-amz-append-",
		"x-amz-copy-source",
		"x-amz-if-",
		"x-amz-mp-object-size",
		"x-amz-object-append",
		"x-amz-rename-source",
		"x-amz-write-offset-bytes",
	};

	for (size_t i = 0; i < COUNT_OF(prefixes); i++)
		if (*name == *prefixes[i] && text_starts_with(name, prefixes[i]))
			return true;
	return false;
}

bool http_is_condition(const char *name, const char *prefix)
{
	static const char *const conditions[] = {"if-match", "if-none-match", "if-modified-since",
						 "if-unmodified-since"};

	for (size_t i = 0; text_starts_with(name, prefix) && i < COUNT_OF(conditions); i++)
		if (strcmp(name + strlen(prefix), conditions[i]) == 0)
			return true;
	return false;
}

int http_condition_check_date(const struct field *header, struct error *err)
{
	int64_t seconds;

	if (!text_ends_with(header->name, "modified-since") || read_date(header->value, &seconds))
		return 0;
	return error_set(err, ERR_INVALID,
			 "%s must be a date such as Fri, 02 Jan 2026 03:04:05 GMT, not \"%.100s\"",
			 header->name, header->value);
}

enum verdict http_conditions_judge(const struct condition *condition,
				   const struct object_info *info)
{
	int64_t modified = time_seconds(info->modified);

	if (condition->if_match) {
		if (!etag_matches(condition->if_match, info->content.etag, false))
			return VERDICT_FAILED;
	} else if (condition->if_unmodified_since && modified > *condition->if_unmodified_since) {
		return VERDICT_FAILED;
	}
	if (condition->if_none_match) {
		if (etag_matches(condition->if_none_match, info->content.etag, true))
			return VERDICT_NOT_MODIFIED;
	} else if (condition->if_modified_since && modified <= *condition->if_modified_since) {
		return VERDICT_NOT_MODIFIED;
	}
	return VERDICT_PROCEED;
}

/* Takes the digits at `*text`, if any. A number too large to hold is past every object's end. */
static bool take_position(const char **text, uint64_t *position)
{
	const char *start = *text;

	for (*position = 0; **text >= '0' && **text <= '9'; (*text)++)
		if (__builtin_mul_overflow(*position, 10, position) ||
		    __builtin_add_overflow(*position, **text - '0', position))
			*position = UINT64_MAX;
	return *text != start;
}

static int unsatisfiable(uint64_t size, struct error *err)
{
	error_set(err, ERR_RANGE, "the range lies outside the object's %" PRIu64 " bytes", size);
	err->size = size;
	return -1;
}

int http_range_parse(const char *text, uint64_t size, struct byte_range *out, struct error *err)
{
	uint64_t first, last;

	*out = (struct byte_range){.length = size};
	if (!text || strncasecmp(text, RANGE_UNIT, strlen(RANGE_UNIT)) != 0)
		return 0;
	text += strlen(RANGE_UNIT);

	bool has_first = take_position(&text, &first);

	if (*text++ != '-')
		return 0;

	bool has_last = take_position(&text, &last);

	if (*text || (!has_first && !has_last) || (has_first && has_last && last < first))
		return 0;
	if (!has_first)
		first = size - smaller(last, size);
	if (first >= size)
		return unsatisfiable(size, err);
	last = has_first && has_last ? smaller(last, size - 1) : size - 1;
	*out = (struct byte_range){.offset = first, .length = last - first + 1, .partial = true};
	return 0;
}

static bool is_this_version(const char *validator, const struct object_info *info)
{
	int64_t seconds;

	if (time_parse(validator, TIME_HTTP, &seconds))
		return seconds == time_seconds(info->modified);
	return !strchr(validator, '*') && etag_matches(validator, info->content.etag, false);
}

int http_range(const struct request *request, const struct object_info *info,
	       struct byte_range *out, struct error *err)
{
	const char *range = request_header(request, "range");
	const char *validator = range ? request_header(request, "if-range") : NULL;

	if (validator && !is_this_version(validator, info))
		range = NULL;
	return http_range_parse(range, info->content.size, out, err);
}
