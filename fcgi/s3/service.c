#include "s3/fault.h"
#include "s3/handlers.h"
#include "s3/xml_write.h"

#include <objctl/controls.h>

#include <string.h>

#define BUCKETS_PER_PAGE_MAX 10000

struct bucket_page {
	const struct s3_call *call;
	const char *prefix;
	const char *after;
	uint64_t room;
	bool truncated;
	char last[BUCKET_NAME_MAX + 1];
};

/* A bucket that cannot be opened hides no other. */
static bool is_own(const struct s3_call *call, const char *name)
{
	const struct caller *caller = &call->caller;
	OWNED(bucket) bucket = NULL;
	struct controls controls;
	struct error failure;

	if (caller->kind != CALLER_USER)
		return caller->kind == CALLER_ROOT || strcmp(caller->bucket, name) == 0;
	if (bucket_open(&bucket, call->server->store, name, BUCKET_READ, &failure) == 0 &&
	    controls_read(bucket, &controls, &failure) == 0)
		return strcmp(controls.owner, caller->id) == 0;
	response_log_failure(call->response, &failure);
	return false;
}

static int add_bucket(void *context, const char *name, int64_t created, struct error *err)
{
	struct bucket_page *page = context;
	struct buffer *out = &page->call->response->body;

	if ((page->prefix && !text_starts_with(name, page->prefix)) ||
	    (page->after && strcmp(name, page->after) <= 0) || page->truncated ||
	    !is_own(page->call, name))
		return 0;
	page->truncated = page->room == 0;
	if (page->truncated)
		return 0;
	page->room--;
	text_copy(page->last, sizeof(page->last), name);
	xml_open(out, "Bucket");
	xml_text(out, "Name", name);
	xml_time(out, "CreationDate", created);
	xml_close(out, "Bucket");
	return buffer_check(out, err);
}

int s3_list_buckets(struct s3_call *call, struct error *err)
{
	const char *limit = s3_query(call, "max-buckets");
	struct bucket_page page = {
		.call = call,
		.prefix = s3_query(call, "prefix"),
		.after = s3_query(call, "continuation-token"),
		.room = UINT64_MAX,
	};
	struct buffer *out = xml_begin(call->response, "ListAllMyBucketsResult");

	if (limit &&
	    (!number_parse(limit, &page.room) || page.room < 1 || page.room > BUCKETS_PER_PAGE_MAX))
		return s3_fail(err, S3_INVALID_ARGUMENT, "max-buckets must be from 1 to %d",
			       BUCKETS_PER_PAGE_MAX);
	xml_user(out, "Owner",
		 call->caller.kind == CALLER_USER ? call->caller.id : ACCESS_KEY_ROOT);
	xml_open(out, "Buckets");
	if (bucket_list(call->server->store, add_bucket, &page, err) < 0)
		return -1;
	xml_close(out, "Buckets");
	xml_text(out, "ContinuationToken", page.truncated ? page.last : NULL);
	xml_text(out, "Prefix", page.prefix);
	xml_close(out, "ListAllMyBucketsResult");
	return 0;
}
