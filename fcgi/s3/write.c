/* PutObject, and the appends that its headers select. */
#include "http/object.h"
#include "s3/acl.h"
#include "s3/checksum.h"
#include "s3/fault.h"
#include "s3/handlers.h"
#include "s3/meta.h"
#include "s3/payload.h"
#include "s3/version.h"

#include <objctl/append.h>

#include <strings.h>

/* Everything that a put_request points to. */
struct write {
	struct payload payload;
	struct meta meta;
	struct http_conditions conditions;
	struct object_info result;
};

static void write_release(struct write *write)
{
	meta_release(&write->meta);
	object_info_release(&write->result);
}

static int prepare(struct write *write, struct s3_call *call, struct put_request *out,
		   struct error *err)
{
	if (s3_read_meta(call, &write->meta, err) < 0 || s3_label(call, &write->meta, err) < 0 ||
	    payload_open(&write->payload, call, err) < 0)
		return -1;
	*out = (struct put_request){
		.key = call->target.key,
		.body = write->payload.reader,
		.meta = &write->meta,
		.expect = &write->payload.expect,
		.only_if = *http_conditions_read(&write->conditions, call->request, ""),
		.version_name = call->target.version.name,
	};
	out->only_if.guard = call->write_guard;
	return http_no_wait(call->request, &out->no_wait, err);
}

static void answer(struct s3_call *call, const struct object_info *info)
{
	struct response *response = call->response;

	s3_add_lifetime(call, info);
	http_add_etag(response, info->content.etag);
	checksum_add_headers(response, &info->content.checksum);
}

static void answer_append(struct s3_call *call, const struct object_info *info)
{
	struct response *response = call->response;

	answer(call, info);
	response_header_number(response, "x-amz-object-size", info->content.size);
	http_add_append_state(response, info);
}

int s3_put_object(struct s3_call *call, struct error *err)
{
	SCOPED(write) write = {0};
	struct put_request put;

	if (prepare(&write, call, &put, err) < 0 ||
	    object_put(call->target.bucket, &put, &write.result, err) < 0)
		return -1;
	answer(call, &write.result);
	return 0;
}

static int append(struct s3_call *call, const char *position_header, struct append_request request,
		  struct error *err)
{
	const char *text = s3_header(call, position_header);
	SCOPED(write) write = {0};
	uint64_t position;

	request.position = text ? &position : NULL;
	if (s3_parse_number(position_header, text, &position, err) < 0 ||
	    prepare(&write, call, &request.put, err) < 0 ||
	    object_append(call->target.bucket, &request, &write.result, err) < 0)
		return -1;
	answer_append(call, &write.result);
	return 0;
}

int s3_append_at_offset(struct s3_call *call, struct error *err)
{
	return append(call, "x-amz-write-offset-bytes",
		      (struct append_request){.must_exist = true, .refuse_empty = true}, err);
}

int s3_append_pending(struct s3_call *call, struct error *err)
{
	if (strcasecmp(s3_header(call, "x-amz-object-append"), "true") != 0)
		return s3_fail(
			err, S3_INVALID_ARGUMENT,
			"x-amz-object-append must be true; leave it out to replace the object");
	return append(call, "x-amz-append-position", (struct append_request){.pending = true}, err);
}

int s3_finish_append(struct s3_call *call, struct error *err)
{
	const char *action = s3_header(call, "x-amz-append-action");
	bool complete = strcasecmp(action, "complete") == 0;
	SCOPED(object_info) result = {0};
	struct http_conditions conditions;
	struct condition only_if = *http_conditions_read(&conditions, call->request, "");
	bool has_body;

	if (!complete && strcasecmp(action, "abort") != 0)
		return s3_fail(err, S3_INVALID_ARGUMENT,
			       "x-amz-append-action must be complete or abort, not \"%s\"", action);
	if (payload_is_present(call, &has_body, err) < 0)
		return -1;
	if (has_body)
		return s3_fail(err, S3_INVALID_REQUEST,
			       "x-amz-append-action takes no body; append the bytes first");
	only_if.guard = s3_guard(call, ACTION_MODIFY_OBJECT, NULL);
	if (object_append_finish(call->target.bucket, call->target.key,
				 complete ? APPEND_COMPLETE : APPEND_ABORT, &only_if, &result,
				 err) < 0)
		return -1;
	answer_append(call, &result);
	return 0;
}
