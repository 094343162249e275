/* Access levels, seen as the ACLs "private" and "public-read". */
#include "s3/fault.h"
#include "s3/handlers.h"
#include "s3/meta.h"
#include "s3/payload.h"
#include "s3/xml_write.h"

#define GRANTEE(type) \
	"<Grantee xmlns:xsi=\"http://www.w3.org/2001/XMLSchema-instance\" xsi:type=\"" type "\">"

static const char owner_grant[] =
	"<Grant>" GRANTEE("CanonicalUser") "<ID>" S3_OWNER "</ID>"
					   "<DisplayName>" S3_OWNER "</DisplayName></Grantee>"
					   "<Permission>FULL_CONTROL</Permission></Grant>";
static const char public_grant[] = "<Grant>" GRANTEE(
	"Group") "<URI>http://acs.amazonaws.com/groups/global/AllUsers</URI></Grantee>"
		 "<Permission>READ</Permission></Grant>";

static int answer_acl(struct s3_call *call, enum access_level own, struct error *err)
{
	struct buffer *out = xml_begin(call->response, "AccessControlPolicy");
	struct bucket_settings settings;

	if (bucket_settings(call->target.bucket, &settings, err) < 0)
		return -1;
	xml_user(out, "Owner", S3_OWNER);
	xml_open(out, "AccessControlList");
	if (access_effective(own, &settings) == ACCESS_PUBLIC)
		buffer_add_text(out, public_grant);
	buffer_add_text(out, owner_grant);
	xml_close(out, "AccessControlList");
	xml_close(out, "AccessControlPolicy");
	return 0;
}

int s3_get_bucket_acl(struct s3_call *call, struct error *err)
{
	return answer_acl(call, ACCESS_INHERIT, err);
}

int s3_get_object_acl(struct s3_call *call, struct error *err)
{
	return answer_acl(call, object_info(call->target.object)->meta.access, err);
}

static int read_canned(struct s3_call *call, enum access_level *out, struct error *err)
{
	bool has_grants;

	*out = ACCESS_INHERIT;
	if (s3_read_access(call, out, err) < 0 || payload_is_present(call, &has_grants, err) < 0)
		return -1;
	if (has_grants || *out == ACCESS_INHERIT)
		return s3_fail(
			err, S3_NOT_IMPLEMENTED,
			"grants are not implemented; send x-amz-acl: private or public-read");
	return 0;
}

int s3_put_bucket_acl(struct s3_call *call, struct error *err)
{
	SCOPED(pairs) changes = {0};
	enum access_level level;

	if (read_canned(call, &level, err) < 0 ||
	    pairs_set(&changes, "access", access_level_name(level), err) < 0)
		return -1;
	return bucket_configure(call->target.bucket, &changes, err);
}

int s3_put_object_acl(struct s3_call *call, struct error *err)
{
	enum access_level level;

	if (read_canned(call, &level, err) < 0)
		return -1;
	return object_set_access(call->target.bucket, call->target.key, level, NULL, err);
}
