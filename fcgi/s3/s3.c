/* The dispatcher: finds out who asks for what, decides whether they may, and opens it. */
#include "s3/s3.h"

#include "s3/auth.h"
#include "s3/fault.h"
#include "s3/routes.h"

#include <string.h>

static int open_bucket(const struct s3_call *call, struct place *place, enum bucket_use use,
		       struct error *err)
{
	return bucket_open(&place->bucket, call->server->store, place->bucket_name, use, err);
}

static int allow_at(const struct s3_call *call, const struct place *place, enum action action,
		    struct error *err)
{
	return s3_allow(call, action, place->bucket_name, place->key, err);
}

/*
 * For a caller without a key to the bucket. The level is that of the very
 * version that is opened. Only a public bucket admits that a key is missing.
 */
static int open_if_public(const struct s3_call *call, struct place *place, struct error *err)
{
	struct access_request request = {
		.action = ACTION_GET_OBJECT,
		.bucket = place->bucket_name,
		.key = place->key,
	};
	struct bucket_settings settings;
	int opened;

	if (bucket_settings(place->bucket, &settings, err) < 0)
		return -1;
	opened = object_open(&place->object, place->bucket, place->key, err);
	if (opened == 0)
		request.level =
			access_effective(object_info(place->object)->meta.access, &settings);
	else if (err->code == ERR_NO_OBJECT)
		request.level = settings.access;
	return access_check(&call->caller, &request, err) < 0 ? -1 : opened;
}

static int open_readable(const struct s3_call *call, struct place *place, struct error *err)
{
	if (open_bucket(call, place, BUCKET_READ, err) < 0)
		return -1;
	if (allow_at(call, place, ACTION_GET_OBJECT, err) < 0)
		return open_if_public(call, place, err);
	return object_open(&place->object, place->bucket, place->key, err);
}

/* S3 tells anybody that a bucket is missing. Else `err`, a denial, stands. */
static int deny(const struct s3_call *call, struct place *place, struct error *err)
{
	struct error failure;

	if (open_bucket(call, place, BUCKET_READ, &failure) < 0 && failure.code == ERR_NO_BUCKET)
		*err = failure;
	return -1;
}

static int open_target(struct s3_call *call, const struct route *route, struct error *err)
{
	struct place *target = &call->target;

	if (route->opens == OPENS_PUBLIC_OBJECT)
		return open_readable(call, target, err);
	if (allow_at(call, target, route->needs, err) < 0)
		return route->opens == OPENS_NOTHING ? -1 : deny(call, target, err);
	if (route->opens == OPENS_OBJECT)
		return open_readable(call, target, err);
	if (route->opens == OPENS_NOTHING)
		return 0;
	return open_bucket(call, target,
			   route->opens == OPENS_BUCKET_TO_WRITE ? BUCKET_WRITE : BUCKET_READ, err);
}

static int open_source(struct s3_call *call, const struct route *route, struct error *err)
{
	if (route->source == SOURCE_NONE)
		return 0;
	if (route->source == SOURCE_COPIED)
		return s3_locate_copy_source(call, err) < 0
			       ? -1
			       : open_readable(call, &call->source, err);
	if (s3_locate_rename_source(call, err) < 0 ||
	    allow_at(call, &call->source, ACTION_GET_OBJECT, err) < 0)
		return -1;
	return allow_at(call, &call->source, ACTION_DELETE_OBJECT, err);
}

static int check_owner(const struct s3_call *call, const char *header, struct error *err)
{
	const char *owner = s3_header(call, header);

	if (owner && strcmp(owner, S3_OWNER) != 0)
		return s3_fail(err, S3_ACCESS_DENIED, "the bucket's owner is not \"%s\"", owner);
	return 0;
}

static int dispatch(struct s3_call *call, const struct request *sent, struct error *err)
{
	const struct route *route;

	if (s3_locate_target(call, err) < 0 || s3_authenticate(call, sent, err) < 0 ||
	    route_find(call, &route, err) < 0 ||
	    check_owner(call, "x-amz-expected-bucket-owner", err) < 0 ||
	    check_owner(call, "x-amz-source-expected-bucket-owner", err) < 0 ||
	    s3_check_version(s3_query(call, "versionId"), err) < 0 ||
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
	if (dispatch(&call, request, &err) < 0)
		s3_answer_failure(&call, &err);
}
