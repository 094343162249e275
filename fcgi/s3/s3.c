/* The dispatcher: finds out who asks for what, decides whether they may, and opens it. */
#include "s3/s3.h"

#include "load.h"
#include "s3/auth.h"
#include "s3/cors.h"
#include "s3/fault.h"
#include "s3/routes.h"
#include "s3/version.h"

#include <objctl/controls.h>
#include <objctl/history.h>

#include <string.h>

static const char *header_for_policy(const void *call, const char *name)
{
	return s3_header(call, name);
}

static const char *parameter_for_policy(const void *call, const char *name)
{
	return s3_query(call, name);
}

static void describe_request(struct s3_call *call)
{
	struct access_context *context = &call->context;

	context->address = call->request->client;
	context->secure = strcmp(call->request->scheme, "https") == 0;
	context->header = header_for_policy;
	context->parameter = parameter_for_policy;
	context->source = call;
	context->tally = &call->tally;
}

static int read_owner(const struct place *place, char out[USER_ID_SIZE], struct error *err)
{
	struct controls controls;

	if (controls_read(place->bucket, &controls, err) < 0)
		return -1;
	text_copy(out, USER_ID_SIZE, controls.owner);
	return 0;
}

static int check_owner(const struct place *place, const char *expected, struct error *err)
{
	char id[USER_ID_SIZE], name[USER_NAME_MAX + 1];

	if (!expected)
		return 0;
	if (read_owner(place, id, err) < 0)
		return -1;
	if (strcmp(user_id_name(name, id), expected) != 0)
		return s3_fail(err, S3_ACCESS_DENIED, "the bucket's owner is not \"%s\"", expected);
	return 0;
}

/* S3 tells anybody that a bucket is missing. */
int s3_open_bucket(const struct s3_call *call, struct place *place, enum bucket_use use,
		   struct error *err)
{
	const char *header = place == &call->source ? "x-amz-source-expected-bucket-owner"
						    : "x-amz-expected-bucket-owner";

	if (access_open_bucket(&place->bucket, call->server->store, &call->caller,
			       place->bucket_name, use, err) < 0)
		return -1;
	return check_owner(place, s3_header(call, header), err);
}

static int open_object(const struct s3_call *call, struct place *place, enum action action,
		       struct error *err)
{
	struct access_request request = s3_request(call, place, action);

	if (access_open_object(&place->object, &call->caller, &request, err) < 0)
		return -1;
	if (version_check_body(place->object, place->bucket, place->key, err) < 0)
		return s3_refine(err, ERR_INVALID, S3_METHOD_NOT_ALLOWED);
	return 0;
}

static bool lists_owners(const struct route *route)
{
	return route->needs == ACTION_LIST_OBJECTS || route->needs == ACTION_LIST_VERSIONS ||
	       route->needs == ACTION_LIST_UPLOADS || route->needs == ACTION_LIST_PARTS;
}

static int open_target(struct s3_call *call, const struct route *route, struct error *err)
{
	enum bucket_use use = route->opens == OPENS_BUCKET_TO_WRITE ? BUCKET_WRITE : BUCKET_READ;
	struct place *target = &call->target;

	if (route->decided == DECIDED_BY_FORM)
		return 0;
	if (target->bucket_name && route->needs != ACTION_CREATE_BUCKET &&
	    s3_open_bucket(call, target, use, err) < 0)
		return -1;
	if (route->opens == OPENS_OBJECT)
		return open_object(call, target, route->needs, err);
	struct access_request request = s3_request(call, target, route->needs);

	request.written_later = true;
	request.preliminary = route->decided == DECIDED_BY_KEY;
	if (access_check(&call->caller, &request, err) < 0)
		return -1;
	return lists_owners(route) ? read_owner(target, call->bucket_owner, err) : 0;
}

static int locate_source(struct s3_call *call, const struct route *route, struct error *err)
{
	if (route->source != SOURCE_COPIED)
		return route->source == SOURCE_RENAMED ? s3_locate_rename_source(call, err) : 0;
	if (s3_locate_copy_source(call, err) < 0)
		return -1;
	call->context.copied_bucket = call->source.bucket_name;
	call->context.copied_key = call->source.key;
	return 0;
}

static int open_source(struct s3_call *call, const struct route *route, struct error *err)
{
	if (route->source != SOURCE_COPIED)
		return 0;
	if (s3_open_bucket(call, &call->source, BUCKET_READ, err) < 0)
		return -1;
	return open_object(call, &call->source, ACTION_GET_OBJECT, err);
}

static int dispatch(void *context, struct error *err)
{
	struct s3_call *call = context;
	const struct request *sent = call->request;
	const struct route *route;

	describe_request(call);
	if (s3_locate_target(call, err) < 0)
		return -1;
	if (sent->method == HTTP_OPTIONS)
		return s3_answer_preflight(call, err);
	s3_add_cors(call);
	if (s3_authenticate(call, sent, err) < 0 || route_find(call, &route, err) < 0 ||
	    auth_v2_check_selector(call, route->query, err) < 0 ||
	    s3_locate_version(call, err) < 0 || locate_source(call, route, err) < 0 ||
	    open_target(call, route, err) < 0 || open_source(call, route, err) < 0)
		return -1;
	return route->handle(call, err);
}

void s3_handle(const struct server *server, const struct request *request,
	       struct response *response)
{
	SCOPED(s3_call) call = {.server = server, .request = request, .response = response};
	struct error err;

	response_header(response, "x-amz-request-id", request->id);
	if (load_dispatch(request, dispatch, &call, &err) < 0)
		s3_answer_failure(&call, &err);
	server_note_caller(response, &call.caller);
}
