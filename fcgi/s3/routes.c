#include "s3/routes.h"

#include "http/condition.h"
#include "s3/auth.h"
#include "s3/fault.h"

#include <string.h>
#include <strings.h>

#define LISTING "prefix delimiter encoding-type "
#define GRANTING                                                                         \
	"x-amz-grant-read x-amz-grant-write x-amz-grant-read-acp x-amz-grant-write-acp " \
	"x-amz-grant-full-control"
#define VERSION "versionId x-object-version"
#define LABELS                                                                      \
	"x-amz-tagging x-amz-object-lock-mode x-amz-object-lock-retain-until-date " \
	"x-amz-object-lock-legal-hold"
#define READING                                                                    \
	VERSION " partNumber response-cache-control response-content-disposition " \
		"response-content-encoding response-content-language response-content-type response-expires"

/* The first that matches is taken. */
/* clang-format off */
static const struct route routes[] = {
	{"ListBuckets", HTTP_GET, ON_SERVICE,
	 .takes = "prefix max-buckets continuation-token bucket-region",
	 .needs = ACTION_LIST_BUCKETS, .handle = s3_list_buckets},

	{"GetBucketPolicy", HTTP_GET, ON_BUCKET, .query = "policy",
	 .needs = ACTION_GET_BUCKET_POLICY, .opens = OPENS_BUCKET, .handle = s3_get_bucket_policy},
	{"PutBucketPolicy", HTTP_PUT, ON_BUCKET, .query = "policy",
	 .needs = ACTION_PUT_BUCKET_POLICY, .opens = OPENS_BUCKET_TO_WRITE,
	 .handle = s3_put_bucket_policy},
	{"DeleteBucketPolicy", HTTP_DELETE, ON_BUCKET, .query = "policy",
	 .needs = ACTION_DELETE_BUCKET_POLICY, .opens = OPENS_BUCKET_TO_WRITE,
	 .handle = s3_delete_bucket_policy},
	{"GetBucketPolicyStatus", HTTP_GET, ON_BUCKET, .query = "policyStatus",
	 .needs = ACTION_GET_BUCKET_POLICY_STATUS, .opens = OPENS_BUCKET,
	 .handle = s3_get_bucket_policy_status},
	{"GetPublicAccessBlock", HTTP_GET, ON_BUCKET, .query = "publicAccessBlock",
	 .needs = ACTION_GET_PUBLIC_ACCESS_BLOCK, .opens = OPENS_BUCKET,
	 .handle = s3_get_public_access_block},
	{"PutPublicAccessBlock", HTTP_PUT, ON_BUCKET, .query = "publicAccessBlock",
	 .needs = ACTION_PUT_PUBLIC_ACCESS_BLOCK, .opens = OPENS_BUCKET_TO_WRITE,
	 .handle = s3_put_public_access_block},
	{"DeletePublicAccessBlock", HTTP_DELETE, ON_BUCKET, .query = "publicAccessBlock",
	 .needs = ACTION_PUT_PUBLIC_ACCESS_BLOCK, .opens = OPENS_BUCKET_TO_WRITE,
	 .handle = s3_delete_public_access_block},
	{"GetBucketOwnershipControls", HTTP_GET, ON_BUCKET, .query = "ownershipControls",
	 .needs = ACTION_GET_BUCKET_OWNERSHIP, .opens = OPENS_BUCKET,
	 .handle = s3_get_bucket_ownership},
	{"PutBucketOwnershipControls", HTTP_PUT, ON_BUCKET, .query = "ownershipControls",
	 .needs = ACTION_PUT_BUCKET_OWNERSHIP, .opens = OPENS_BUCKET_TO_WRITE,
	 .handle = s3_put_bucket_ownership},
	{"DeleteBucketOwnershipControls", HTTP_DELETE, ON_BUCKET, .query = "ownershipControls",
	 .needs = ACTION_PUT_BUCKET_OWNERSHIP, .opens = OPENS_BUCKET_TO_WRITE,
	 .handle = s3_delete_bucket_ownership},

	{"GetBucketAcl", HTTP_GET, ON_BUCKET, .query = "acl",
	 .needs = ACTION_GET_BUCKET_ACL, .opens = OPENS_BUCKET, .handle = s3_get_bucket_acl},
	{"GetBucketLocation", HTTP_GET, ON_BUCKET, .query = "location",
	 .needs = ACTION_GET_BUCKET_LOCATION, .opens = OPENS_BUCKET, .handle = s3_get_bucket_location},
	{"GetBucketVersioning", HTTP_GET, ON_BUCKET, .query = "versioning",
	 .needs = ACTION_GET_BUCKET_VERSIONING, .opens = OPENS_BUCKET, .handle = s3_get_bucket_versioning},
	{"PutBucketVersioning", HTTP_PUT, ON_BUCKET, .query = "versioning",
	 .needs = ACTION_PUT_BUCKET_VERSIONING, .opens = OPENS_BUCKET_TO_WRITE,
	 .handle = s3_put_bucket_versioning},
	{"GetBucketTagging", HTTP_GET, ON_BUCKET, .query = "tagging",
	 .needs = ACTION_GET_BUCKET_TAGGING, .opens = OPENS_BUCKET,
	 .handle = s3_get_bucket_tagging},
	{"PutBucketTagging", HTTP_PUT, ON_BUCKET, .query = "tagging",
	 .needs = ACTION_PUT_BUCKET_TAGGING, .opens = OPENS_BUCKET_TO_WRITE,
	 .handle = s3_put_bucket_tagging},
	{"DeleteBucketTagging", HTTP_DELETE, ON_BUCKET, .query = "tagging",
	 .needs = ACTION_PUT_BUCKET_TAGGING, .opens = OPENS_BUCKET_TO_WRITE,
	 .handle = s3_delete_bucket_tagging},
	{"GetBucketCors", HTTP_GET, ON_BUCKET, .query = "cors",
	 .needs = ACTION_GET_BUCKET_CORS, .opens = OPENS_BUCKET,
	 .handle = s3_get_bucket_cors},
	{"PutBucketCors", HTTP_PUT, ON_BUCKET, .query = "cors",
	 .needs = ACTION_PUT_BUCKET_CORS, .opens = OPENS_BUCKET_TO_WRITE,
	 .handle = s3_put_bucket_cors},
	{"DeleteBucketCors", HTTP_DELETE, ON_BUCKET, .query = "cors",
	 .needs = ACTION_PUT_BUCKET_CORS, .opens = OPENS_BUCKET_TO_WRITE,
	 .handle = s3_delete_bucket_cors},
	{"GetBucketLifecycleConfiguration", HTTP_GET, ON_BUCKET, .query = "lifecycle",
	 .needs = ACTION_GET_BUCKET_LIFECYCLE, .opens = OPENS_BUCKET,
	 .handle = s3_get_bucket_lifecycle},
	{"PutBucketLifecycleConfiguration", HTTP_PUT, ON_BUCKET, .query = "lifecycle",
	 .needs = ACTION_PUT_BUCKET_LIFECYCLE, .opens = OPENS_BUCKET_TO_WRITE,
	 .handle = s3_put_bucket_lifecycle},
	{"DeleteBucketLifecycle", HTTP_DELETE, ON_BUCKET, .query = "lifecycle",
	 .needs = ACTION_PUT_BUCKET_LIFECYCLE, .opens = OPENS_BUCKET_TO_WRITE,
	 .handle = s3_delete_bucket_lifecycle},
	{"GetObjectLockConfiguration", HTTP_GET, ON_BUCKET, .query = "object-lock",
	 .needs = ACTION_GET_BUCKET_OBJECT_LOCK, .opens = OPENS_BUCKET,
	 .handle = s3_get_bucket_lock},
	{"PutObjectLockConfiguration", HTTP_PUT, ON_BUCKET, .query = "object-lock",
	 .needs = ACTION_PUT_BUCKET_OBJECT_LOCK, .opens = OPENS_BUCKET_TO_WRITE,
	 .handle = s3_put_bucket_lock},
	{"ListMultipartUploads", HTTP_GET, ON_BUCKET, .query = "uploads",
	 .takes = LISTING "max-uploads key-marker upload-id-marker",
	 .needs = ACTION_LIST_UPLOADS, .opens = OPENS_BUCKET, .handle = s3_list_uploads},
	{"ListObjectVersions", HTTP_GET, ON_BUCKET, .query = "versions",
	 .takes = LISTING "max-keys key-marker version-id-marker",
	 .needs = ACTION_LIST_VERSIONS, .opens = OPENS_BUCKET, .handle = s3_list_object_versions},
	{"ListObjectsV2", HTTP_GET, ON_BUCKET, .query = "list-type",
	 .takes = LISTING "max-keys start-after continuation-token fetch-owner",
	 .needs = ACTION_LIST_OBJECTS, .opens = OPENS_BUCKET, .handle = s3_list_objects_v2},
	{"ListObjects", HTTP_GET, ON_BUCKET,
	 /* The last three mean nothing: a form's redirection adds them to any address. */
	 .takes = LISTING "max-keys marker bucket key etag",
	 .needs = ACTION_LIST_OBJECTS, .opens = OPENS_BUCKET, .handle = s3_list_objects},
	{"HeadBucket", HTTP_HEAD, ON_BUCKET,
	 .needs = ACTION_HEAD_BUCKET, .opens = OPENS_BUCKET, .handle = s3_head_bucket},
	{"PutBucketAcl", HTTP_PUT, ON_BUCKET, .query = "acl", .takes_acl = true,
	 .needs = ACTION_PUT_BUCKET_ACL, .opens = OPENS_BUCKET_TO_WRITE, .handle = s3_put_bucket_acl},
	{"CreateBucket", HTTP_PUT, ON_BUCKET,
	 .takes = "x-amz-object-ownership x-amz-bucket-object-lock-enabled", .takes_acl = true,
	 .needs = ACTION_CREATE_BUCKET, .handle = s3_create_bucket},
	{"DeleteObjects", HTTP_POST, ON_BUCKET, .query = "delete", .decided = DECIDED_BY_KEY,
	 .needs = ACTION_DELETE_OBJECT, .opens = OPENS_BUCKET, .handle = s3_delete_objects},
	{"PostObject", HTTP_POST, ON_BUCKET, .decided = DECIDED_BY_FORM,
	 .takes = LABELS, .takes_acl = true,
	 .needs = ACTION_PUT_OBJECT, .handle = s3_post_object},
	{"DeleteBucket", HTTP_DELETE, ON_BUCKET,
	 .needs = ACTION_DELETE_BUCKET, .handle = s3_delete_bucket},

	{"GetObjectAcl", HTTP_GET, ON_OBJECT, .query = "acl",
	 .takes = VERSION,
	 .needs = ACTION_GET_OBJECT_ACL, .opens = OPENS_OBJECT, .handle = s3_get_object_acl},
	{"GetObjectAttributes", HTTP_GET, ON_OBJECT, .query = "attributes",
	 .takes = VERSION,
	 .needs = ACTION_GET_OBJECT, .opens = OPENS_OBJECT, .handle = s3_get_object_attributes},
	{"GetObjectTagging", HTTP_GET, ON_OBJECT, .query = "tagging",
	 .takes = VERSION,
	 .needs = ACTION_GET_OBJECT_TAGGING, .opens = OPENS_OBJECT,
	 .handle = s3_get_object_tagging},
	{"PutObjectTagging", HTTP_PUT, ON_OBJECT, .query = "tagging",
	 .takes = VERSION,
	 .needs = ACTION_PUT_OBJECT_TAGGING, .opens = OPENS_BUCKET,
	 .handle = s3_put_object_tagging},
	{"GetObjectRetention", HTTP_GET, ON_OBJECT, .query = "retention",
	 .takes = VERSION,
	 .needs = ACTION_GET_OBJECT_RETENTION, .opens = OPENS_OBJECT,
	 .handle = s3_get_object_retention},
	{"PutObjectRetention", HTTP_PUT, ON_OBJECT, .query = "retention",
	 .takes = VERSION,
	 .needs = ACTION_PUT_OBJECT_RETENTION, .opens = OPENS_BUCKET,
	 .handle = s3_put_object_retention},
	{"GetObjectLegalHold", HTTP_GET, ON_OBJECT, .query = "legal-hold",
	 .takes = VERSION,
	 .needs = ACTION_GET_OBJECT_LEGAL_HOLD, .opens = OPENS_OBJECT,
	 .handle = s3_get_object_legal_hold},
	{"PutObjectLegalHold", HTTP_PUT, ON_OBJECT, .query = "legal-hold",
	 .takes = VERSION,
	 .needs = ACTION_PUT_OBJECT_LEGAL_HOLD, .opens = OPENS_BUCKET,
	 .handle = s3_put_object_legal_hold},
	{"DeleteObjectTagging", HTTP_DELETE, ON_OBJECT, .query = "tagging",
	 .takes = VERSION,
	 .needs = ACTION_DELETE_OBJECT_TAGGING, .opens = OPENS_BUCKET,
	 .handle = s3_delete_object_tagging},
	{"ListParts", HTTP_GET, ON_OBJECT, .query = "uploadId",
	 .takes = "max-parts part-number-marker encoding-type",
	 .needs = ACTION_LIST_PARTS, .opens = OPENS_BUCKET, .handle = s3_list_parts},
	{"GetObject", HTTP_GET, ON_OBJECT,
	 .takes = READING, .ignores_labels = true,
	 .needs = ACTION_GET_OBJECT, .opens = OPENS_OBJECT, .handle = s3_get_object},
	{"HeadObject", HTTP_HEAD, ON_OBJECT,
	 .takes = READING, .ignores_labels = true,
	 .needs = ACTION_GET_OBJECT, .opens = OPENS_OBJECT, .handle = s3_get_object},
	{"PutObjectAcl", HTTP_PUT, ON_OBJECT, .query = "acl",
	 .takes = VERSION, .takes_acl = true,
	 .needs = ACTION_PUT_OBJECT_ACL, .opens = OPENS_BUCKET, .handle = s3_put_object_acl},
	{"RenameObject", HTTP_PUT, ON_OBJECT, .query = "renameObject",
	 .takes = "x-amz-rename-source", .source = SOURCE_RENAMED,
	 .conditional = true,
	 .needs = ACTION_MODIFY_OBJECT, .opens = OPENS_BUCKET, .handle = s3_rename_object},
	{"UploadPartCopy", HTTP_PUT, ON_OBJECT, .query = "uploadId", .header = "x-amz-copy-source",
	 .takes = "partNumber x-amz-copy-source-range", .source = SOURCE_COPIED,
	 .needs = ACTION_MODIFY_OBJECT, .opens = OPENS_BUCKET, .handle = s3_upload_part_copy},
	{"UploadPart", HTTP_PUT, ON_OBJECT, .query = "uploadId",
	 .takes = "partNumber",
	 .needs = ACTION_MODIFY_OBJECT, .opens = OPENS_BUCKET, .handle = s3_upload_part},
	{"CopyObject", HTTP_PUT, ON_OBJECT, .header = "x-amz-copy-source",
	 .takes = LABELS " x-object-version", .source = SOURCE_COPIED, .takes_acl = true,
	 .conditional = true,
	 .needs = ACTION_MODIFY_OBJECT, .opens = OPENS_BUCKET_TO_WRITE, .handle = s3_copy_object},
	{"PutObject", HTTP_PUT, ON_OBJECT, .header = "x-amz-append-action",
	 .takes = "x-amz-object-append",
	 .conditional = true,
	 .needs = ACTION_MODIFY_OBJECT, .opens = OPENS_BUCKET, .handle = s3_finish_append},
	{"PutObject", HTTP_PUT, ON_OBJECT, .header = "x-amz-object-append",
	 .takes = LABELS " x-amz-append-position", .takes_acl = true,
	 .conditional = true,
	 .needs = ACTION_MODIFY_OBJECT, .opens = OPENS_BUCKET_TO_WRITE, .handle = s3_append_pending},
	{"PutObject", HTTP_PUT, ON_OBJECT, .header = "x-amz-write-offset-bytes",
	 .takes = LABELS, .takes_acl = true,
	 .conditional = true,
	 .needs = ACTION_MODIFY_OBJECT, .opens = OPENS_BUCKET_TO_WRITE, .handle = s3_append_at_offset},
	{"PutObject", HTTP_PUT, ON_OBJECT,
	 .takes = LABELS " x-object-version", .takes_acl = true,
	 .conditional = true,
	 .needs = ACTION_PUT_OBJECT, .opens = OPENS_BUCKET_TO_WRITE, .handle = s3_put_object},
	{"CreateMultipartUpload", HTTP_POST, ON_OBJECT, .query = "uploads",
	 .takes = LABELS, .takes_acl = true,
	 .needs = ACTION_MODIFY_OBJECT, .opens = OPENS_BUCKET_TO_WRITE, .handle = s3_create_upload},
	{"CompleteMultipartUpload", HTTP_POST, ON_OBJECT, .query = "uploadId",
	 .takes = "x-amz-mp-object-size", .conditional = true,
	 .needs = ACTION_MODIFY_OBJECT, .opens = OPENS_BUCKET, .handle = s3_complete_upload},
	{"AbortMultipartUpload", HTTP_DELETE, ON_OBJECT, .query = "uploadId",
	 .takes = "x-amz-if-match-initiated-time",
	 .needs = ACTION_ABORT_UPLOAD, .opens = OPENS_BUCKET, .handle = s3_abort_upload},
	{"DeleteObject", HTTP_DELETE, ON_OBJECT,
	 .takes = VERSION " x-amz-if-match-size x-amz-if-match-last-modified-time",
	 .conditional = true,
	 .needs = ACTION_DELETE_OBJECT, .opens = OPENS_BUCKET, .handle = s3_delete_object},
};
/* clang-format on */

/* Headers that change what a request means. Only a route that names one may be sent it. */
static const struct telling_header {
	const char *prefix;
	const char *harmless; /* a value that asks for what is done anyway, or NULL */
} telling_headers[] = {
	{"content-range", NULL},
	{"x-amz-append-", NULL},
	{"x-amz-bucket-namespace", "global"},
	{"x-amz-bucket-object-lock-", "false"},
	{"x-amz-copy-source", NULL},
	{"x-amz-grant-", ""},
	{"x-amz-mfa", NULL},
	{"x-amz-object-append", NULL},
	{"x-amz-object-lock-", NULL},
	{"x-amz-object-ownership", NULL},
	{"x-amz-rename-source", NULL},
	{"x-amz-server-side-encryption", NULL},
	{"x-amz-storage-class", "STANDARD"},
	{"x-amz-tagging", ""},
	{"x-amz-website-redirect-location", NULL},
	{"x-amz-write-offset-bytes", NULL},
	{"x-object-version", NULL},
};

/* Subresources of Amazon's that no route has. With a value, they could pass for labels. */
static const char foreign_subresources[] = "encryption restore select select-type torrent";

static bool matches(const struct route *route, const struct s3_call *call)
{
	enum route_target target = call->target.key	      ? ON_OBJECT
				   : call->target.bucket_name ? ON_BUCKET
							      : ON_SERVICE;

	return route->method == call->request->method && route->on == target &&
	       (!route->query || s3_query(call, route->query)) &&
	       (!route->header || s3_header(call, route->header));
}

/* Spelling counts: a handler would not find "VersionId". */
static bool names(const struct route *route, const char *name)
{
	return (route->query && strcmp(route->query, name) == 0) ||
	       (route->header && strcmp(route->header, name) == 0) ||
	       (s3_list_has(route->takes, " ", name) && strstr(route->takes, name));
}

static bool is_label(const struct field *parameter)
{
	for (const struct route *route = routes; route < routes + COUNT_OF(routes); route++)
		if (route->on == ON_OBJECT && (s3_list_has(route->query, " ", parameter->name) ||
					       s3_list_has(route->takes, " ", parameter->name)))
			return false;
	return *parameter->value && !s3_list_has(foreign_subresources, " ", parameter->name);
}

static int check_parameter(const struct route *route, const struct field *parameter,
			   struct error *err)
{
	const char *name = parameter->name;

	if (strcmp(name, "x-object-version") == 0)
		return s3_fail(err, S3_NOT_IMPLEMENTED, "%s works only as a header", name);
	/* x-amz-* are checked as headers. The rest are what SDKs leave in URLs for themselves. */
	if (names(route, name) || s3_is_signature_parameter(name) ||
	    strncasecmp(name, "x-amz-", strlen("x-amz-")) == 0 || !*name ||
	    s3_list_has("x-id content-type content-md5", " ", name) ||
	    (route->ignores_labels && is_label(parameter)))
		return 0;
	return s3_fail(err, S3_NOT_IMPLEMENTED,
		       "the subresource or parameter \"%s\" is not implemented for this request",
		       name);
}

static bool is_own_condition(const struct route *route, const char *name)
{
	return (route->conditional && http_is_condition(name, "")) ||
	       (route->source == SOURCE_COPIED && http_is_condition(name, "x-amz-copy-source-")) ||
	       (route->source == SOURCE_RENAMED && http_is_condition(name, "x-amz-rename-source-"));
}

static bool is_honoured(const struct route *route, const char *name)
{
	return names(route, name) || (route->takes_acl && s3_list_has(GRANTING, " ", name)) ||
	       (route->source == SOURCE_COPIED && strcmp(name, "x-amz-tagging-directive") == 0);
}

static bool is_telling(const struct route *route, const struct field *header)
{
	for (const struct telling_header *known = telling_headers;
	     known < telling_headers + COUNT_OF(telling_headers); known++)
		if (*header->name == *known->prefix &&
		    text_starts_with(header->name, known->prefix))
			return !known->harmless || strcasecmp(header->value, known->harmless) != 0;
	return route->method != HTTP_GET && route->method != HTTP_HEAD &&
	       http_header_steers_write(header->name);
}

static int check_header(const struct route *route, const struct field *header, struct error *err)
{
	if (is_own_condition(route, header->name))
		return http_condition_check_date(header, err) < 0
			       ? s3_refine(err, ERR_INVALID, S3_INVALID_ARGUMENT)
			       : 0;
	if (!is_telling(route, header) || is_honoured(route, header->name))
		return 0;
	return s3_fail(err, S3_NOT_IMPLEMENTED,
		       "the header %s asks for something that %s does not implement", header->name,
		       route->name);
}

static int check_request(const struct route *route, const struct request *request,
			 struct error *err)
{
	for (size_t i = 0; i < request->query_count; i++)
		if (check_parameter(route, &request->query[i], err) < 0)
			return -1;
	for (size_t i = 0; i < request->header_count; i++)
		if (check_header(route, &request->headers[i], err) < 0)
			return -1;
	return 0;
}

const struct route *s3_route_at(size_t position)
{
	return position < COUNT_OF(routes) ? &routes[position] : NULL;
}

int route_find(const struct s3_call *call, const struct route **out, struct error *err)
{
	const struct request *request = call->request;
	bool is_s3_method = request->method != HTTP_OTHER && request->method != HTTP_PATCH;

	for (*out = routes; *out < routes + COUNT_OF(routes); ++*out)
		if (matches(*out, call)) {
			call->response->notes.operation = (*out)->name;
			return check_request(*out, request, err);
		}
	if (!is_s3_method || !call->target.bucket_name)
		return s3_fail(err, S3_METHOD_NOT_ALLOWED, "%s is not allowed on this resource",
			       request->method_name);
	return s3_fail(err, S3_NOT_IMPLEMENTED, "this %s request is not implemented",
		       request->method_name);
}
