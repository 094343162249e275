#include "s3/acl.h"
#include "s3/fault.h"
#include "s3/handlers.h"
#include "s3/payload.h"
#include "s3/xml_write.h"

#include <objctl/controls.h>

#include <string.h>

struct creation {
	struct new_bucket bucket;
	struct acl acl;
	bool object_lock;
	bool in_other_region;
};

/* A store has one location, and takes any region's name for it. */
static int visit_configuration(void *context, const char *path, char *text, struct error *err)
{
	struct creation *creation = context;

	if (strcmp(path, "LocationConstraint") == 0) {
		text = text_trim(text);
		creation->in_other_region = *text && strcmp(text, SIGV4_DEFAULT_REGION) != 0;
		return 0;
	}
	if (text_starts_with(path, "Tags/") || text_starts_with(path, "Location/") ||
	    text_starts_with(path, "Bucket/"))
		return s3_fail(err, S3_NOT_IMPLEMENTED,
			       "%s in a bucket's configuration is not implemented", path);
	return strcmp(path, "Tags") == 0 ? 0 : xml_unexpected(path, err);
}

static int read_headers(const struct s3_call *call, struct creation *creation, struct error *err)
{
	const char *ownership = s3_header(call, "x-amz-object-ownership");
	const char *lock = s3_header(call, "x-amz-bucket-object-lock-enabled");
	int has_acl = s3_read_acl(call, &creation->acl, err);

	if (has_acl < 0 ||
	    (ownership && ownership_parse(ownership, &creation->bucket.ownership, err) < 0))
		return -1;
	if (lock && !boolean_parse(lock, &creation->object_lock))
		return s3_fail(err, S3_INVALID_ARGUMENT,
			       "x-amz-bucket-object-lock-enabled must be true or false");
	creation->bucket.acl = has_acl ? &creation->acl : NULL;
	return 0;
}

/* A bucket's keys may make it, but not decide who else gets in or what can never be deleted. */
static int check_choices(const struct s3_call *call, const struct creation *creation,
			 struct error *err)
{
	if (call->caller.kind == CALLER_USER ||
	    (acl_is_private(&creation->acl, ACCESS_KEY_ROOT) && !creation->bucket.ownership &&
	     !creation->object_lock))
		return 0;
	return s3_allow(call, ACTION_ADMINISTER, call->target.bucket_name, NULL, err);
}

/*
 * In its default region S3 lets an owner create a bucket again. That must change
 * nothing, nor claim anything that the bucket lacks. `err` says that it exists.
 */
static int accept_repetition(struct s3_call *call, const struct creation *creation,
			     struct error *err)
{
	const struct new_bucket *wanted = &creation->bucket;
	struct bucket_settings settings;
	struct controls controls;
	struct error ignored;

	if (s3_open_bucket(call, &call->target, BUCKET_READ, &ignored) < 0 ||
	    controls_read(call->target.bucket, &controls, &ignored) < 0 ||
	    (wanted->owner && strcmp(wanted->owner, controls.owner) != 0))
		return s3_refine(err, ERR_BUCKET_EXISTS, S3_BUCKET_TAKEN);
	if (creation->in_other_region ||
	    bucket_settings(call->target.bucket, &settings, &ignored) < 0 ||
	    (creation->object_lock && !settings.object_lock) ||
	    (wanted->ownership && wanted->ownership != controls.ownership))
		return -1;
	return !wanted->acl || acl_is_of_bucket(call->target.bucket, wanted->acl, &ignored) > 0
		       ? 0
		       : -1;
}

int s3_create_bucket(struct s3_call *call, struct error *err)
{
	const char *name = call->target.bucket_name;
	SCOPED(pairs) settings = {0};
	struct creation creation = {.bucket = {.name = name, .settings = &settings}};
	struct document document = {"CreateBucketConfiguration", visit_configuration, &creation,
				    false};

	creation.bucket.owner = call->caller.kind == CALLER_USER ? call->caller.id : NULL;
	if (read_headers(call, &creation, err) < 0 || check_choices(call, &creation, err) < 0 ||
	    payload_read_document(call, &document, err) < 0 ||
	    (creation.object_lock && pairs_set(&settings, "object_lock", "true", err) < 0))
		return -1;
	if (controls_create_bucket(call->server->store, &creation.bucket, err) < 0 &&
	    (err->code != ERR_BUCKET_EXISTS || accept_repetition(call, &creation, err) < 0))
		return s3_refine(err, ERR_ACLS_DISABLED, S3_ACL_WITH_OWNERSHIP);
	response_header_printf(call->response, "Location", "/%s", name);
	return 0;
}

int s3_delete_bucket(struct s3_call *call, struct error *err)
{
	call->response->status = 204;
	return bucket_delete_opened(call->target.bucket, err);
}

int s3_head_bucket(struct s3_call *call, struct error *err)
{
	(void)err;
	response_header(call->response, "x-amz-bucket-region", SIGV4_DEFAULT_REGION);
	return 0;
}

/* An empty constraint is the default region. */
int s3_get_bucket_location(struct s3_call *call, struct error *err)
{
	(void)err;
	xml_close(xml_begin(call->response, "LocationConstraint"), "LocationConstraint");
	return 0;
}
