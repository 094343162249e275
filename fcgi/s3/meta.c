#include "s3/meta.h"

#include "http/object.h"
#include "s3/fault.h"

#include <string.h>
#include <strings.h>

int s3_read_access(const struct s3_call *call, enum access_level *out, struct error *err)
{
	const char *acl = s3_header(call, "x-amz-acl");

	if (!acl || !*acl)
		return 0;
	/* The bucket's owner owns its objects, so granting it access adds nothing. */
	if (s3_list_has("private bucket-owner-read bucket-owner-full-control", " ", acl))
		*out = ACCESS_PRIVATE;
	else if (strcasecmp(acl, "public-read") == 0)
		*out = ACCESS_PUBLIC;
	else if (s3_list_has(
			 "public-read-write authenticated-read aws-exec-read log-delivery-write",
			 " ", acl))
		return s3_fail(err, S3_NOT_IMPLEMENTED,
			       "the ACL %s is not implemented; use private or public-read", acl);
	else
		return s3_fail(err, S3_INVALID_ARGUMENT, "\"%s\" is not a canned ACL", acl);
	return 0;
}

/* "aws-chunked" tells how the body travelled, not what the object is. */
static int drop_framing(struct pairs *headers, struct error *err)
{
	char *rest = NULL;
	SCOPED(buffer) codings = {0};
	SCOPED(buffer) kept = {0};

	if (!s3_list_has(pairs_get(headers, "content-encoding"), ", ", "aws-chunked"))
		return 0;
	buffer_add_text(&codings, pairs_get(headers, "content-encoding"));
	rest = codings.data;
	for (char *coding; (coding = strsep(&rest, ","));) {
		coding = text_trim(coding);
		if (*coding && strcasecmp(coding, "aws-chunked") != 0)
			buffer_printf(&kept, "%s%s", kept.length > 0 ? ", " : "", coding);
	}
	if (buffer_check(&codings, err) < 0 || buffer_check(&kept, err) < 0)
		return -1;
	if (kept.length > 0)
		return pairs_set(headers, "content-encoding", kept.data, err);
	pairs_remove(headers, "content-encoding");
	return 0;
}

int s3_read_meta(const struct s3_call *call, struct meta *meta, struct error *err)
{
	if (http_collect_meta(call->request, call->spellings.data, meta, err) < 0 ||
	    drop_framing(&meta->headers, err) < 0)
		return -1;
	return s3_read_access(call, &meta->access, err);
}
