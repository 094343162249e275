#include "s3/fault.h"

#include "s3/cors.h"
#include "s3/version.h"
#include "s3/xml_write.h"

#include <stdio.h>

struct fault {
	const char *name;
	int status;
	enum error_code code;
};

static const struct fault faults[] = {
	[S3_INTERNAL_ERROR] = {"InternalError", 500, ERR_IO},
	[S3_ACCESS_DENIED] = {"AccessDenied", 403, ERR_FORBIDDEN},
	[S3_ACLS_DISABLED] = {"AccessControlListNotSupported", 400, ERR_ACLS_DISABLED},
	[S3_ACL_WITH_OWNERSHIP] = {"InvalidBucketAclWithObjectOwnership", 400, ERR_ACLS_DISABLED},
	[S3_BUCKET_TAKEN] = {"BucketAlreadyExists", 409, ERR_BUCKET_EXISTS},
	[S3_INVALID_POLICY_DOCUMENT] = {"InvalidPolicyDocument", 400, ERR_INVALID},
	[S3_MALFORMED_ACL] = {"MalformedACLError", 400, ERR_INVALID},
	[S3_MALFORMED_POLICY] = {"MalformedPolicy", 400, ERR_INVALID},
	[S3_MALFORMED_POST] = {"MalformedPOSTRequest", 400, ERR_INVALID},
	[S3_MISSING_SECURITY_HEADER] = {"MissingSecurityHeader", 400, ERR_INVALID},
	[S3_NO_OWNERSHIP_CONTROLS] = {"OwnershipControlsNotFoundError", 404, ERR_NO_POLICY},
	[S3_NO_PUBLIC_ACCESS_BLOCK] = {"NoSuchPublicAccessBlockConfiguration", 404, ERR_NO_POLICY},
	[S3_NO_SUCH_POLICY] = {"NoSuchBucketPolicy", 404, ERR_NO_POLICY},
	[S3_POST_FIELDS_TOO_LARGE] = {"MaxPostPreDataLengthExceededError", 400, ERR_TOO_LARGE},
	[S3_UNEXPECTED_CONTENT] = {"UnexpectedContent", 400, ERR_INVALID},
	[S3_UNRESOLVABLE_EMAIL] = {"UnresolvableGrantByEmailAddress", 400, ERR_NO_USER},
	[S3_BAD_AUTHORIZATION_HEADER] = {"AuthorizationHeaderMalformed", 400, ERR_INVALID},
	[S3_BAD_AUTHORIZATION_QUERY] = {"AuthorizationQueryParametersError", 400, ERR_INVALID},
	[S3_BAD_DIGEST] = {"BadDigest", 400, ERR_BAD_DIGEST},
	[S3_BUCKET_EXISTS] = {"BucketAlreadyOwnedByYou", 409, ERR_BUCKET_EXISTS},
	[S3_BUCKET_NOT_EMPTY] = {"BucketNotEmpty", 409, ERR_BUCKET_NOT_EMPTY},
	[S3_ENTITY_TOO_LARGE] = {"EntityTooLarge", 400, ERR_TOO_LARGE},
	[S3_ENTITY_TOO_SMALL] = {"EntityTooSmall", 400, ERR_PART_TOO_SMALL},
	[S3_TOKEN_REUSED] = {"IdempotencyParameterMismatch", 400, ERR_INVALID},
	[S3_INCOMPLETE_BODY] = {"IncompleteBody", 400, ERR_INCOMPLETE},
	[S3_INSUFFICIENT_STORAGE] = {"InsufficientStorage", 507, ERR_NO_SPACE},
	[S3_INVALID_ACCESS_KEY_ID] = {"InvalidAccessKeyId", 403, ERR_UNAUTHORIZED},
	[S3_INVALID_ARGUMENT] = {"InvalidArgument", 400, ERR_INVALID},
	[S3_INVALID_BUCKET_NAME] = {"InvalidBucketName", 400, ERR_INVALID_BUCKET},
	[S3_INVALID_DIGEST] = {"InvalidDigest", 400, ERR_INVALID},
	[S3_INVALID_PART] = {"InvalidPart", 400, ERR_INVALID_PART},
	[S3_INVALID_PART_ORDER] = {"InvalidPartOrder", 400, ERR_PART_ORDER},
	[S3_INVALID_RANGE] = {"InvalidRange", 416, ERR_RANGE},
	[S3_INVALID_REQUEST] = {"InvalidRequest", 400, ERR_INVALID},
	[S3_INVALID_URI] = {"InvalidURI", 400, ERR_INVALID},
	[S3_INVALID_WRITE_OFFSET] = {"InvalidWriteOffset", 400, ERR_WRONG_POSITION},
	[S3_KEY_TOO_LONG] = {"KeyTooLongError", 400, ERR_KEY_TOO_LONG},
	[S3_MALFORMED_TRAILER] = {"MalformedTrailerError", 400, ERR_INVALID},
	[S3_MALFORMED_XML] = {"MalformedXML", 400, ERR_INVALID},
	[S3_DOCUMENT_TOO_LARGE] = {"MaxMessageLengthExceeded", 400, ERR_TOO_LARGE},
	[S3_METADATA_TOO_LARGE] = {"MetadataTooLarge", 400, ERR_METADATA_TOO_LARGE},
	[S3_METHOD_NOT_ALLOWED] = {"MethodNotAllowed", 405, ERR_INVALID},
	[S3_MISSING_CONTENT_LENGTH] = {"MissingContentLength", 411, ERR_INVALID},
	[S3_NO_SUCH_BUCKET] = {"NoSuchBucket", 404, ERR_NO_BUCKET},
	[S3_NO_SUCH_KEY] = {"NoSuchKey", 404, ERR_NO_OBJECT},
	[S3_NO_SUCH_UPLOAD] = {"NoSuchUpload", 404, ERR_NO_UPLOAD},
	[S3_ACCESS_FORBIDDEN] = {"AccessForbidden", 403, ERR_FORBIDDEN},
	[S3_BAD_REQUEST] = {"BadRequest", 400, ERR_INVALID},
	[S3_INVALID_BUCKET_STATE] = {"InvalidBucketState", 409, ERR_INVALID},
	[S3_INVALID_RETENTION_PERIOD] = {"InvalidRetentionPeriod", 400, ERR_INVALID},
	[S3_INVALID_TAG] = {"InvalidTag", 400, ERR_INVALID},
	[S3_NO_BUCKET_LOCK] = {"ObjectLockConfigurationNotFoundError", 404, ERR_NO_RULES},
	[S3_NO_OBJECT_LOCK] = {"NoSuchObjectLockConfiguration", 404, ERR_NO_RULES},
	[S3_NO_SUCH_CORS] = {"NoSuchCORSConfiguration", 404, ERR_NO_RULES},
	[S3_NO_SUCH_LIFECYCLE] = {"NoSuchLifecycleConfiguration", 404, ERR_NO_RULES},
	[S3_NO_SUCH_TAG_SET] = {"NoSuchTagSet", 404, ERR_NO_RULES},
	[S3_NO_SUCH_VERSION] = {"NoSuchVersion", 404, ERR_NO_VERSION},
	[S3_NOT_IMPLEMENTED] = {"NotImplemented", 501, ERR_NOT_IMPLEMENTED},
	[S3_PRECONDITION_FAILED] = {"PreconditionFailed", 412, ERR_ETAG_MISMATCH},
	[S3_QUOTA_EXCEEDED] = {"QuotaExceeded", 403, ERR_QUOTA},
	[S3_REQUEST_TIME_TOO_SKEWED] = {"RequestTimeTooSkewed", 403, ERR_UNAUTHORIZED},
	[S3_SIGNATURE_DOES_NOT_MATCH] = {"SignatureDoesNotMatch", 403, ERR_UNAUTHORIZED},
	[S3_SERVICE_UNAVAILABLE] = {"ServiceUnavailable", 503, ERR_SAFE_MODE},
	[S3_SLOW_DOWN] = {"SlowDown", 503, ERR_BUSY},
	[S3_CONTENT_SHA256_MISMATCH] = {"XAmzContentSHA256Mismatch", 400, ERR_BAD_DIGEST},
};

/* For the library's errors. One that is not here is an internal error. */
static const enum s3_fault usual_faults[] = {
	[ERR_ACLS_DISABLED] = S3_ACLS_DISABLED,
	[ERR_BAD_DIGEST] = S3_BAD_DIGEST,
	[ERR_BUCKET_EXISTS] = S3_BUCKET_EXISTS,
	[ERR_BUCKET_NOT_EMPTY] = S3_BUCKET_NOT_EMPTY,
	[ERR_BUSY] = S3_SLOW_DOWN,
	[ERR_CHANGED] = S3_SLOW_DOWN,
	[ERR_ETAG_MISMATCH] = S3_PRECONDITION_FAILED,
	[ERR_FORBIDDEN] = S3_ACCESS_DENIED,
	[ERR_INCOMPLETE] = S3_INCOMPLETE_BODY,
	[ERR_INVALID] = S3_INVALID_ARGUMENT,
	[ERR_INVALID_BUCKET] = S3_INVALID_BUCKET_NAME,
	[ERR_INVALID_KEY] = S3_INVALID_ARGUMENT,
	[ERR_INVALID_PART] = S3_INVALID_PART,
	[ERR_KEY_TOO_LONG] = S3_KEY_TOO_LONG,
	[ERR_LOCKED] = S3_ACCESS_DENIED,
	[ERR_METADATA_TOO_LARGE] = S3_METADATA_TOO_LARGE,
	[ERR_OVERLOADED] = S3_SLOW_DOWN,
	[ERR_NOTHING_TO_MATCH] = S3_NO_SUCH_KEY,
	[ERR_NOT_IMPLEMENTED] = S3_NOT_IMPLEMENTED,
	[ERR_NO_BUCKET] = S3_NO_SUCH_BUCKET,
	[ERR_NO_OBJECT] = S3_NO_SUCH_KEY,
	[ERR_NO_SPACE] = S3_INSUFFICIENT_STORAGE,
	[ERR_NO_UPLOAD] = S3_NO_SUCH_UPLOAD,
	[ERR_NO_POLICY] = S3_NO_SUCH_POLICY,
	[ERR_NO_VERSION] = S3_NO_SUCH_VERSION,
	[ERR_NO_USER] = S3_INVALID_ARGUMENT,
	[ERR_OBJECT_EXISTS] = S3_PRECONDITION_FAILED,
	[ERR_PART_ORDER] = S3_INVALID_PART_ORDER,
	[ERR_PART_TOO_SMALL] = S3_ENTITY_TOO_SMALL,
	[ERR_QUOTA] = S3_QUOTA_EXCEEDED,
	[ERR_RANGE] = S3_INVALID_RANGE,
	[ERR_READ_ONLY] = S3_ACCESS_DENIED,
	[ERR_SAFE_MODE] = S3_SERVICE_UNAVAILABLE,
	[ERR_TOO_LARGE] = S3_ENTITY_TOO_LARGE,
	[ERR_UNAUTHORIZED] = S3_ACCESS_DENIED,
	[ERR_WRONG_POSITION] = S3_INVALID_WRITE_OFFSET,
};

int s3_fail(struct error *err, enum s3_fault fault, const char *format, ...)
{
	va_list arguments;

	error_set(err, faults[fault].code, "%s", faults[fault].name);
	va_start(arguments, format);
	(void)vsnprintf(err->message, sizeof(err->message), format, arguments);
	va_end(arguments);
	err->reason = faults[fault].name;
	return -1;
}

int s3_refine(struct error *err, enum error_code code, enum s3_fault fault)
{
	if (err->code == code && !err->reason)
		err->reason = faults[fault].name;
	return -1;
}

static const struct fault *fault_of(const struct error *failure)
{
	for (size_t i = 0; i < COUNT_OF(faults); i++)
		if (failure->reason == faults[i].name)
			return &faults[i];
	if ((size_t)failure->code < COUNT_OF(usual_faults))
		return &faults[usual_faults[failure->code]];
	return &faults[S3_INTERNAL_ERROR];
}

void s3_add_failure(struct buffer *out, const struct error *failure)
{
	xml_text(out, "Code", fault_of(failure)->name);
	xml_label(out, "Message", failure->message);
}

static void add_document(const struct s3_call *call, const struct error *failure)
{
	struct buffer *out = &call->response->body;

	xml_open(out, "Error");
	s3_add_failure(out, failure);
	if (failure->code == ERR_RANGE || failure->code == ERR_WRONG_POSITION)
		xml_number(out, "ActualObjectSize", failure->size);
	if (call->target.bucket_name)
		xml_label(out, "BucketName", call->target.bucket_name);
	xml_label(out, "Resource", call->request->raw_path);
	xml_text(out, "RequestId", call->request->id);
	xml_close(out, "Error");
}

void s3_answer_failure(struct s3_call *call, const struct error *failure)
{
	struct response *response = call->response;

	if (call->answering_early) {
		response_log_failure(response, failure);
	} else {
		if (!response_fail(response, failure))
			return;
		response->status = fault_of(failure)->status;
		response_header(response, "x-amz-request-id", call->request->id);
		if (failure->code == ERR_WRONG_POSITION)
			response_header_number(response, "x-amz-object-size", failure->size);
		s3_add_marker(call, failure);
		s3_add_cors(call);
		xml_declare(response);
	}
	response->notes.error = fault_of(failure)->name;
	add_document(call, failure);
}
