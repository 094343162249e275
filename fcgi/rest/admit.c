/* Who a request is from, and whether it may take its route. */
#include "rest/routes.h"

#include <string.h>
#include <strings.h>

#define BEARER "Bearer "

/* A token that is no good here leaves the caller a nobody, who may still read what is public. */
static int identify(struct call *call, const struct route *route, struct error *err)
{
	const char *header = request_header(call->request, "authorization");
	const char *bucket = route->on == ON_BUCKET_RECORD ? NULL : call->bucket_name;

	if (!header || strncasecmp(header, BEARER, strlen(BEARER)) != 0)
		return 0;
	header += strlen(BEARER);
	if (caller_from_token(call->server->store, header + strspn(header, " "), bucket, call->key,
			      &call->caller, err) == 0)
		return 0;
	call->caller = (struct caller){.kind = CALLER_NOBODY};
	return err->code == ERR_UNAUTHORIZED ? 0 : -1;
}

/* This API ignores S3's headers, so they must satisfy no condition. */
static const char *header_for_policy(const void *request, const char *name)
{
	return text_starts_with(name, "x-amz-") ? NULL : request_header(request, name);
}

static const char *parameter_for_policy(const void *request, const char *name)
{
	return request_query(request, strcmp(name, "max-keys") == 0 ? "limit" : name);
}

static int open_bucket(struct call *call, const struct route *route, struct error *err)
{
	if (route->on != ON_BUCKET && route->on != ON_OBJECT)
		return 0;
	if (call->key && key_check(call->key, err) < 0)
		return -1;
	if (route->restores && call->caller.kind == CALLER_ROOT)
		return 0;
	return access_open_bucket(&call->bucket, call->server->store, &call->caller,
				  call->bucket_name, route->opens, err);
}

/* What the caller may do by its token alone, whatever the bucket allows. */
static int check_token(const struct call *call, const struct route *route, struct error *err)
{
	struct access_request request = {
		.action = route->needs, .bucket = call->bucket_name, .key = call->key};

	return access_check(&call->caller, &request, err);
}

static bool is_stranger(const struct call *call)
{
	return call->caller.kind == CALLER_NOBODY || call->caller.kind == CALLER_UPLOADER;
}

/* A stranger learns nothing from a failure, not even what exists. */
static int admit_reader(struct call *call, const struct route *route, struct error *err)
{
	if (open_bucket(call, route, err) == 0 &&
	    call_open_object(call, call->key, &call->version, &call->object, err) == 0)
		return 0;
	if (!is_stranger(call))
		return -1;
	response_log_failure(call->response, err);
	return error_set(err, ERR_UNAUTHORIZED, "this request needs credentials");
}

static int admit_in_part(const struct call *call, const struct route *route, struct error *err)
{
	struct access_request request = call_request(call, route->needs, call->key);

	request.preliminary = true;
	if (access_check(&call->caller, &request, err) == 0)
		return 0;
	request.action = route->or_needs;
	return access_check(&call->caller, &request, err);
}

/* Any page may send requests here, so all but the reading of an object takes a token. */
int rest_admit(struct call *call, const struct route *route, struct error *err)
{
	call->context = (struct access_context){
		.address = call->request->client,
		.secure = strcmp(call->request->scheme, "https") == 0,
		.header = header_for_policy,
		.parameter = parameter_for_policy,
		.source = call->request,
		.tally = &call->tally,
	};
	if (identify(call, route, err) < 0)
		return -1;
	if (route->needs == ACTION_GET_OBJECT)
		return admit_reader(call, route, err);
	if ((is_stranger(call) && check_token(call, route, err) < 0) ||
	    open_bucket(call, route, err) < 0)
		return -1;
	return route->or_needs ? admit_in_part(call, route, err)
			       : call_allow_later(call, route->needs, err);
}

int rest_admit_again(struct call *call, enum action action, struct error *err)
{
	if (identify(call, &(struct route){.on = ON_BUCKET}, err) < 0)
		return -1;
	return call_allow(call, action, NULL, err);
}
