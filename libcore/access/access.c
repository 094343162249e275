#include <objctl/access.h>

#include <string.h>

/* Who, besides root, may do a thing. */
enum grant {
	EVERYBODY = 1 << 0,
	EVERYBODY_IF_PUBLIC = 1 << 1,
	ANY_BUCKET_KEY = 1 << 2,
	OWN_BUCKET_KEY = 1 << 3,
	UPLOAD_TOKEN = 1 << 4,
};

/* An action that is not here is for root alone. */
static const unsigned grants[] = {
	[ACTION_NONE] = EVERYBODY,
	[ACTION_LIST_BUCKETS] = ANY_BUCKET_KEY,
	/* Clients create or probe their bucket before they upload to it. */
	[ACTION_CREATE_BUCKET] = OWN_BUCKET_KEY,
	[ACTION_HEAD_BUCKET] = OWN_BUCKET_KEY,
	[ACTION_LIST_OBJECTS] = OWN_BUCKET_KEY,
	[ACTION_LIST_UPLOADS] = OWN_BUCKET_KEY,
	[ACTION_ISSUE_UPLOAD_TOKEN] = OWN_BUCKET_KEY,
	[ACTION_GET_OBJECT] = OWN_BUCKET_KEY | EVERYBODY_IF_PUBLIC,
	[ACTION_PUT_OBJECT] = OWN_BUCKET_KEY | UPLOAD_TOKEN,
	[ACTION_MODIFY_OBJECT] = OWN_BUCKET_KEY,
	[ACTION_DELETE_OBJECT] = OWN_BUCKET_KEY,
	[ACTION_LIST_PARTS] = OWN_BUCKET_KEY,
	[ACTION_ABORT_UPLOAD] = OWN_BUCKET_KEY,
	[ACTION_GET_OBJECT_ACL] = OWN_BUCKET_KEY,
	[ACTION_PUT_OBJECT_ACL] = OWN_BUCKET_KEY,
	[ACTION_GET_OBJECT_TAGGING] = OWN_BUCKET_KEY,
	[ACTION_PUT_OBJECT_TAGGING] = OWN_BUCKET_KEY,
	[ACTION_DELETE_OBJECT_TAGGING] = OWN_BUCKET_KEY,
	[ACTION_GET_OBJECT_RETENTION] = OWN_BUCKET_KEY,
	[ACTION_PUT_OBJECT_RETENTION] = OWN_BUCKET_KEY,
	[ACTION_GET_OBJECT_LEGAL_HOLD] = OWN_BUCKET_KEY,
	[ACTION_PUT_OBJECT_LEGAL_HOLD] = OWN_BUCKET_KEY,
	[ACTION_LIST_VERSIONS] = OWN_BUCKET_KEY,
	[ACTION_GET_BUCKET_LOCATION] = OWN_BUCKET_KEY,
	[ACTION_GET_BUCKET_ACL] = OWN_BUCKET_KEY,
	[ACTION_GET_BUCKET_VERSIONING] = OWN_BUCKET_KEY,
	[ACTION_GET_BUCKET_TAGGING] = OWN_BUCKET_KEY,
	[ACTION_GET_BUCKET_CORS] = OWN_BUCKET_KEY,
	[ACTION_GET_BUCKET_LIFECYCLE] = OWN_BUCKET_KEY,
	[ACTION_GET_BUCKET_OBJECT_LOCK] = OWN_BUCKET_KEY,
	[ACTION_GET_STATS] = OWN_BUCKET_KEY,
	[ACTION_READ_EVENTS] = OWN_BUCKET_KEY,
	[ACTION_EXPORT] = OWN_BUCKET_KEY,
	[ACTION_IMPORT] = OWN_BUCKET_KEY,
};

static bool same(const char *a, const char *b)
{
	return a && b && strcmp(a, b) == 0;
}

/* The grants that this caller meets, for this bucket and key. */
static unsigned standing(const struct caller *caller, const struct access_request *request)
{
	bool in_bucket = same(caller->bucket, request->bucket);
	unsigned met = EVERYBODY;

	if (request->level == ACCESS_PUBLIC)
		met |= EVERYBODY_IF_PUBLIC;
	if (caller->kind == CALLER_BUCKET)
		met |= ANY_BUCKET_KEY;
	if (caller->kind == CALLER_BUCKET && in_bucket && !same(request->bucket, BUCKET_DEFAULT))
		met |= OWN_BUCKET_KEY;
	if (caller->kind == CALLER_UPLOADER && in_bucket && same(caller->key, request->key))
		met |= UPLOAD_TOKEN;
	return met;
}

static int deny(const struct caller *caller, const struct access_request *request, unsigned met,
		struct error *err)
{
	if (caller->kind == CALLER_NOBODY)
		return error_set(err, ERR_UNAUTHORIZED, "this request needs credentials");
	if (caller->kind == CALLER_UPLOADER)
		return error_set(err, ERR_UNAUTHORIZED,
				 "an upload token allows nothing but a PUT of its own key");
	if (request->bucket && !(met & OWN_BUCKET_KEY))
		return error_set(err, ERR_UNAUTHORIZED,
				 "the credentials of bucket %s are not valid for another bucket",
				 caller->bucket);
	error_set(err, ERR_FORBIDDEN, "the credentials of bucket %s do not allow this",
		  caller->bucket);
	return error_hint(err,
			  "use the root credentials, which `objctl token` on the server prints");
}

int access_check(const struct caller *caller, const struct access_request *request,
		 struct error *err)
{
	unsigned granted = (size_t)request->action < COUNT_OF(grants) ? grants[request->action] : 0;
	unsigned met = standing(caller, request);

	if (caller->kind == CALLER_ROOT || (granted & met))
		return 0;
	return deny(caller, request, met, err);
}

enum access_level access_effective(enum access_level own, const struct bucket_settings *bucket)
{
	return own == ACCESS_INHERIT ? bucket->access : own;
}
