#include "s3/fault.h"
#include "s3/handlers.h"
#include "s3/meta.h"
#include "s3/payload.h"
#include "s3/xml_write.h"

#include <string.h>

struct creation {
	enum access_level access;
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

/*
 * In its default region S3 lets an owner create a bucket again. That must not
 * change the bucket's access level, nor claim a level that the bucket lacks.
 */
static bool is_repetition(struct s3_call *call, const struct creation *creation)
{
	struct place *target = &call->target;
	struct bucket_settings settings;
	struct error ignored;

	return !creation->in_other_region &&
	       bucket_open(&target->bucket, call->server->store, target->bucket_name, BUCKET_READ,
			   &ignored) == 0 &&
	       bucket_settings(target->bucket, &settings, &ignored) == 0 &&
	       access_effective(creation->access, &settings) == settings.access;
}

int s3_create_bucket(struct s3_call *call, struct error *err)
{
	const char *name = call->target.bucket_name;
	SCOPED(pairs) settings = {0};
	struct creation creation = {0};
	struct document document = {"CreateBucketConfiguration", visit_configuration, &creation,
				    false};

	if (s3_read_access(call, &creation.access, err) < 0 ||
	    payload_read_document(call, &document, err) < 0)
		return -1;
	if (creation.access == ACCESS_PUBLIC &&
	    (s3_allow(call, ACTION_ADMINISTER, name, NULL, err) < 0 ||
	     pairs_set(&settings, "access", access_level_name(ACCESS_PUBLIC), err) < 0))
		return -1;
	if (bucket_create(call->server->store, name, &settings, err) < 0 &&
	    (err->code != ERR_BUCKET_EXISTS || !is_repetition(call, &creation)))
		return -1;
	response_header_printf(call->response, "Location", "/%s", name);
	return 0;
}

int s3_delete_bucket(struct s3_call *call, struct error *err)
{
	call->response->status = 204;
	return bucket_delete(call->server->store, call->target.bucket_name, err);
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

/* No status means that versioning has never been enabled. */
int s3_get_bucket_versioning(struct s3_call *call, struct error *err)
{
	(void)err;
	xml_close(xml_begin(call->response, "VersioningConfiguration"), "VersioningConfiguration");
	return 0;
}
