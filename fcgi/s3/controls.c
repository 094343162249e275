/* A bucket's ?policy, ?policyStatus, ?publicAccessBlock and ?ownershipControls. */
#include "s3/fault.h"
#include "s3/handlers.h"
#include "s3/payload.h"
#include "s3/xml_write.h"

#include <objctl/controls.h>

#include <string.h>

#define BLOCK_ROOT "PublicAccessBlockConfiguration"

static const char *const block_elements[BLOCK_COUNT] = {
	[BLOCK_PUBLIC_ACLS] = "BlockPublicAcls",
	[IGNORE_PUBLIC_ACLS] = "IgnorePublicAcls",
	[BLOCK_PUBLIC_POLICY] = "BlockPublicPolicy",
	[RESTRICT_PUBLIC_BUCKETS] = "RestrictPublicBuckets",
};

int s3_get_bucket_policy(struct s3_call *call, struct error *err)
{
	response_header(call->response, "Content-Type", "application/json");
	return controls_policy(call->target.bucket, &call->response->body, err);
}

int s3_put_bucket_policy(struct s3_call *call, struct error *err)
{
	SCOPED(buffer) text = {0};

	if (payload_collect(call, &text, POLICY_MAX, err) < 0)
		return s3_refine(err, ERR_TOO_LARGE, S3_MALFORMED_POLICY);
	if (controls_set_policy(call->target.bucket, buffer_text(&text), text.length, err) < 0)
		return s3_refine(err, ERR_INVALID, S3_MALFORMED_POLICY);
	call->response->status = 204;
	return 0;
}

int s3_delete_bucket_policy(struct s3_call *call, struct error *err)
{
	call->response->status = 204;
	return controls_set_policy(call->target.bucket, NULL, 0, err);
}

int s3_get_bucket_policy_status(struct s3_call *call, struct error *err)
{
	struct buffer *out = xml_begin(call->response, "PolicyStatus");
	int is_public = controls_is_public(call->target.bucket, err);

	xml_boolean(out, "IsPublic", is_public > 0);
	xml_close(out, "PolicyStatus");
	return is_public < 0 ? -1 : 0;
}

int s3_get_public_access_block(struct s3_call *call, struct error *err)
{
	struct buffer *out = xml_begin(call->response, BLOCK_ROOT);
	struct controls controls;

	if (controls_read(call->target.bucket, &controls, err) < 0)
		return -1;
	if (!controls.block.present)
		return s3_fail(err, S3_NO_PUBLIC_ACCESS_BLOCK,
			       "the bucket %s has no public access block",
			       call->target.bucket_name);
	for (enum block each = 0; each < BLOCK_COUNT; each++)
		xml_boolean(out, block_elements[each], controls.block.on[each]);
	xml_close(out, BLOCK_ROOT);
	return 0;
}

static int visit_block(void *context, const char *path, char *text, struct error *err)
{
	struct public_block *block = context;

	block->present = true;
	for (enum block each = 0; each < BLOCK_COUNT; each++)
		if (strcmp(path, block_elements[each]) == 0 &&
		    boolean_parse(text_trim(text), &block->on[each]))
			return 0;
	return xml_unexpected(path, err);
}

int s3_put_public_access_block(struct s3_call *call, struct error *err)
{
	struct public_block block = {0};
	struct document document = {.root = BLOCK_ROOT, .visit = visit_block, .context = &block};

	if (payload_read_document(call, &document, err) < 0)
		return -1;
	if (!block.present)
		return s3_fail(err, S3_MALFORMED_XML, "the request must set at least one block");
	return controls_set_block(call->target.bucket, &block, err);
}

int s3_delete_public_access_block(struct s3_call *call, struct error *err)
{
	call->response->status = 204;
	return controls_set_block(call->target.bucket, &(struct public_block){0}, err);
}

int s3_get_bucket_ownership(struct s3_call *call, struct error *err)
{
	struct buffer *out = xml_begin(call->response, "OwnershipControls");
	struct controls controls;

	if (controls_read(call->target.bucket, &controls, err) < 0)
		return -1;
	if (controls.ownership == OWNERSHIP_UNSET)
		return s3_fail(err, S3_NO_OWNERSHIP_CONTROLS,
			       "the bucket %s has no ownership controls", call->target.bucket_name);
	xml_open(out, "Rule");
	xml_text(out, "ObjectOwnership", ownership_name(controls.ownership));
	xml_close(out, "Rule");
	xml_close(out, "OwnershipControls");
	return 0;
}

static int visit_ownership(void *context, const char *path, char *text, struct error *err)
{
	enum ownership *ownership = context;

	if (strcmp(path, "Rule") == 0)
		return 0;
	if (strcmp(path, "Rule/ObjectOwnership") != 0 || *ownership != OWNERSHIP_UNSET ||
	    ownership_parse(text_trim(text), ownership, err) < 0)
		return xml_unexpected(path, err);
	return 0;
}

int s3_put_bucket_ownership(struct s3_call *call, struct error *err)
{
	enum ownership ownership = OWNERSHIP_UNSET;
	struct document document = {
		.root = "OwnershipControls", .visit = visit_ownership, .context = &ownership};

	if (payload_read_document(call, &document, err) < 0)
		return -1;
	if (ownership == OWNERSHIP_UNSET)
		return s3_fail(err, S3_MALFORMED_XML,
			       "the request needs a Rule with ObjectOwnership");
	if (controls_set_ownership(call->target.bucket, ownership, err) < 0)
		return s3_refine(err, ERR_ACLS_DISABLED, S3_ACL_WITH_OWNERSHIP);
	return 0;
}

int s3_delete_bucket_ownership(struct s3_call *call, struct error *err)
{
	call->response->status = 204;
	return controls_set_ownership(call->target.bucket, OWNERSHIP_UNSET, err);
}
