/* Getting, putting and deleting a bucket's CORS and lifecycle configurations. */
#include "s3/fault.h"
#include "s3/handlers.h"
#include "s3/xml_shape.h"

#include <objctl/ruleset.h>

struct resource {
	const char *root;
	const struct ruleset_kind *kind;
	enum s3_fault missing;
	enum s3_fault invalid;
};

static const struct resource cors = {"CORSConfiguration", &ruleset_cors, S3_NO_SUCH_CORS,
				     S3_INVALID_REQUEST};
static const struct resource lifecycle = {"LifecycleConfiguration", &ruleset_lifecycle,
					  S3_NO_SUCH_LIFECYCLE, S3_INVALID_ARGUMENT};

static int get(struct s3_call *call, const struct resource *resource, struct error *err)
{
	struct xml_form form = {resource->root, resource->kind->members};
	OWNED_JSON rules = NULL;

	if (ruleset_load(call->target.bucket, resource->kind, &rules, err) < 0)
		return -1;
	if (!rules)
		return s3_fail(err, resource->missing, "the bucket has no %s", resource->root);
	return xml_answer(call, &form, rules, err);
}

static int put(struct s3_call *call, const struct resource *resource, struct error *err)
{
	struct xml_form form = {resource->root, resource->kind->members};
	OWNED_JSON rules = NULL;

	if (xml_read_body(call, &form, &rules, err) < 0)
		return -1;
	if (ruleset_save(call->target.bucket, resource->kind, rules, err) == 0)
		return 0;
	s3_refine(err, ERR_TOO_LARGE, S3_DOCUMENT_TOO_LARGE);
	return s3_refine(err, ERR_INVALID, resource->invalid);
}

static int discard(struct s3_call *call, const struct resource *resource, struct error *err)
{
	call->response->status = 204;
	return ruleset_save(call->target.bucket, resource->kind, NULL, err);
}

int s3_get_bucket_cors(struct s3_call *call, struct error *err)
{
	return get(call, &cors, err);
}

int s3_put_bucket_cors(struct s3_call *call, struct error *err)
{
	return put(call, &cors, err);
}

int s3_delete_bucket_cors(struct s3_call *call, struct error *err)
{
	return discard(call, &cors, err);
}

int s3_get_bucket_lifecycle(struct s3_call *call, struct error *err)
{
	return get(call, &lifecycle, err);
}

int s3_put_bucket_lifecycle(struct s3_call *call, struct error *err)
{
	return put(call, &lifecycle, err);
}

int s3_delete_bucket_lifecycle(struct s3_call *call, struct error *err)
{
	return discard(call, &lifecycle, err);
}
