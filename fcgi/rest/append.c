/* /v1/BUCKET/KEY?append */
#include "rest/routes.h"

#include <objctl/append.h>

int rest_append(struct call *call, struct error *err)
{
	const struct request *request = call->request;
	SCOPED(object_info) info = {0};
	SCOPED(meta) meta = {0};
	struct http_conditions conditions;
	struct digests expect = {0};
	uint64_t position = 0;
	struct append_request append = {
		.put = {.key = call->key,
			.body = request->body,
			.meta = &meta,
			.expect = &expect,
			.only_if = *http_conditions_read(&conditions, request, "")},
		.position = request_query(request, "position") ? &position : NULL,
	};

	if (query_number(call, "position", &position, err) < 0 ||
	    query_flag(call, "pending", &append.pending, err) < 0 ||
	    read_meta(call, &meta, err) < 0 ||
	    call_label(call, ACTION_MODIFY_OBJECT, call->key, &meta, err) < 0 ||
	    http_content_md5(request, &expect.md5, err) < 0 ||
	    http_no_wait(request, &append.put.no_wait, err) < 0)
		return -1;
	append.put.only_if.guard = call_guard(call, ACTION_MODIFY_OBJECT, &meta);
	if (object_append(call->bucket, &append, &info, err) < 0)
		return -1;
	reply_written(call, 200, &info);
	return 0;
}

static int finish(struct call *call, enum append_action action, struct error *err)
{
	SCOPED(object_info) info = {0};
	struct http_conditions conditions;
	struct condition only_if = *http_conditions_read(&conditions, call->request, "");
	char byte;
	ssize_t got = reader_read(call->request->body, &byte, 1, err);

	if (got > 0)
		return error_set(err, ERR_INVALID, "complete and abort take no body");
	only_if.guard = call_guard(call, ACTION_MODIFY_OBJECT, NULL);
	if (got < 0 ||
	    object_append_finish(call->bucket, call->key, action, &only_if, &info, err) < 0)
		return -1;
	reply_written(call, 200, &info);
	return 0;
}

int rest_append_complete(struct call *call, struct error *err)
{
	return finish(call, APPEND_COMPLETE, err);
}

int rest_append_abort(struct call *call, struct error *err)
{
	return finish(call, APPEND_ABORT, err);
}
