/* Conditional requests and ranges. */
#pragma once

#include "http/request.h"

#include <objctl/meta.h>

/* `condition` points into this and into the request, so this must not be moved. */
struct http_conditions {
	struct condition condition;
	int64_t modified_since;
	int64_t unmodified_since;
};

/*
 * Reads the headers PREFIXif-match, -if-none-match, -if-modified-since and
 * -if-unmodified-since. `prefix` is "" or such as "x-amz-copy-source-". As HTTP
 * says, a date that does not parse is ignored. Returns `&out->condition`.
 */
const struct condition *http_conditions_read(struct http_conditions *out,
					     const struct request *request, const char *prefix);

/*
 * Whether a header of HTTP or of either API asks for an append, a partial write, a source or a
 * condition. A write must obey or refuse it, or else would destroy what the client meant to keep.
 */
bool http_header_steers_write(const char *name);
/* Whether http_conditions_read takes this header. */
bool http_is_condition(const char *name, const char *prefix);
/* For a write: fails with ERR_INVALID if this is a condition whose date would be ignored. */
MUST_CHECK int http_condition_check_date(const struct field *header, struct error *err);

enum verdict {
	VERDICT_PROCEED,
	VERDICT_NOT_MODIFIED, /* If-None-Match or If-Modified-Since: 304 to a read */
	VERDICT_FAILED,	      /* If-Match or If-Unmodified-Since: 412 */
};

/* Decides the conditions of a read, or of a copy's source, in HTTP's order. */
enum verdict http_conditions_judge(const struct condition *condition,
				   const struct object_info *info);

struct byte_range {
	uint64_t offset;
	uint64_t length;
	bool partial; /* asked for as a range, even if it is the whole */
};

/*
 * The part of `size` bytes that "bytes=A-B", "bytes=A-" or "bytes=-N" means.
 * NULL, several ranges or any other text give the whole, with `partial` false.
 * Fails with ERR_RANGE.
 */
MUST_CHECK int http_range_parse(const char *text, uint64_t size, struct byte_range *out,
				struct error *err);
/* The same for the request's Range, unless its If-Range names another version. */
MUST_CHECK int http_range(const struct request *request, const struct object_info *info,
			  struct byte_range *out, struct error *err);
