/* Objects in HTTP messages, as both APIs have them. */
#pragma once

#include "http/condition.h"
#include "http/response.h"

#include <objctl/object.h>

#define USER_META_PREFIX "x-amz-meta-"

/*
 * Fills an empty `meta` from Content-Type, x-amz-meta-* and the stored headers
 * (Cache-Control, Content-Disposition, Content-Encoding, Content-Language,
 * Expires), and checks it. `spellings` is NULL, or lower-case header names
 * between ";" (SignedHeaders), from which a name gets its underscores back.
 */
MUST_CHECK int http_collect_meta(const struct request *request, const char *spellings,
				 struct meta *meta, struct error *err);

/* Leaves `out` alone without a Content-MD5. Fails with ERR_INVALID if it is malformed. */
MUST_CHECK int http_content_md5(const struct request *request, struct digest *out,
				struct error *err);

#define QUOTED_ETAG_SIZE (ETAG_SIZE + 2)
/* Returns `out`. */
char *http_quote_etag(char out[QUOTED_ETAG_SIZE], const char *etag);
/* Adds ETag, in quotes. */
void http_add_etag(struct response *response, const char *etag);

/* Adds x-object-sealed-length and x-object-epoch. */
void http_add_append_state(struct response *response, const struct object_info *info);

/* NULL or `{0}` is a plain GET or HEAD. */
struct send_options {
	/* In place of the request's Range, as for one part. */
	const struct byte_range *range;
	/* Lower-case headers that replace the stored ones, "content-type" too. */
	const struct pairs *overrides;
};

/*
 * Answers a GET or HEAD with 200, 206 or 304: conditions, range, ETag,
 * Last-Modified, Content-Type, Accept-Ranges, stored headers, x-amz-meta-* and
 * the body. Add the API's own headers first. Fails with ERR_ETAG_MISMATCH,
 * ERR_RANGE or the error of a read; pass that to response_fail.
 */
MUST_CHECK int http_send_object(const struct request *request, struct response *response,
				struct object *object, const struct send_options *options,
				struct error *err);

/* X-Object-No-Wait, which is false if it is absent. */
MUST_CHECK int http_no_wait(const struct request *request, bool *out, struct error *err);
