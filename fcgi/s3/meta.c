#include "s3/meta.h"

#include "http/labels.h"
#include "http/object.h"
#include "s3/fault.h"

#include <objctl/history.h>

#include <string.h>
#include <strings.h>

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

int s3_read_tags(const struct s3_call *call, struct meta *meta, struct error *err)
{
	if (http_collect_tags(call->request, &meta->tags, err) < 0)
		return s3_refine(err, ERR_INVALID, S3_INVALID_TAG);
	return 0;
}

int s3_read_lock(const struct s3_call *call, struct meta *meta, struct error *err)
{
	if (http_collect_lock(call->request, &meta->lock, err) < 0)
		return -1;
	if ((meta->lock.mode != RETENTION_NONE || meta->lock.legal_hold) &&
	    bucket_check_lockable(call->target.bucket, err) < 0)
		return s3_refine(err, ERR_INVALID, S3_INVALID_REQUEST);
	return 0;
}

int s3_read_meta(const struct s3_call *call, struct meta *meta, struct error *err)
{
	if (http_collect_meta(call->request, call->spellings.data, meta, err) < 0 ||
	    s3_read_tags(call, meta, err) < 0 || s3_read_lock(call, meta, err) < 0)
		return -1;
	return drop_framing(&meta->headers, err);
}
