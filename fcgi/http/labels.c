#include "http/labels.h"

#include <objctl/history.h>

#include <string.h>

static int add_tag(struct pairs *tags, char *value, struct error *err)
{
	char *name = strsep(&value, "=");

	if (!percent_decode(name) || (value && !percent_decode(value)))
		return error_set(err, ERR_INVALID, "x-amz-tagging is not URL-encoded");
	if (pairs_get(tags, name))
		return error_set(err, ERR_INVALID, "the tag \"%.200s\" is given twice", name);
	if (pairs_set(tags, name, value ? value : "", err) < 0)
		return -1;
	return tags_check(tags, TAGS_MAX, err);
}

int http_collect_tags(const struct request *request, struct pairs *tags, struct error *err)
{
	const char *header = request_header(request, "x-amz-tagging");
	SCOPED(buffer) text = {0};
	char *rest;

	pairs_release(tags);
	*tags = (struct pairs){0};
	for (; header && *header; header++)
		buffer_add(&text, *header == '+' ? " " : header, 1);
	if (buffer_check(&text, err) < 0)
		return -1;
	rest = text.data;
	for (char *tag; (tag = strsep(&rest, "&"));)
		if (*tag && add_tag(tags, tag, err) < 0)
			return -1;
	return 0;
}

int http_collect_lock(const struct request *request, struct object_lock *lock, struct error *err)
{
	const char *mode = request_header(request, "x-amz-object-lock-mode");
	const char *until = request_header(request, "x-amz-object-lock-retain-until-date");
	const char *hold = request_header(request, "x-amz-object-lock-legal-hold");

	*lock = (struct object_lock){0};
	if (mode && !retention_mode_parse(mode, &lock->mode))
		return error_set(err, ERR_INVALID,
				 "x-amz-object-lock-mode must be GOVERNANCE or COMPLIANCE");
	if (until && !time_parse(until, TIME_RFC3339, &lock->until))
		return error_set(err, ERR_INVALID,
				 "x-amz-object-lock-retain-until-date must be in RFC 3339");
	if (hold && !boolean_parse(hold, &lock->legal_hold))
		return error_set(err, ERR_INVALID,
				 "x-amz-object-lock-legal-hold must be ON or OFF");
	return lock_check_new(lock, err);
}

const char *http_retention_mode(enum retention_mode mode)
{
	return mode == RETENTION_COMPLIANCE ? "COMPLIANCE" : "GOVERNANCE";
}
