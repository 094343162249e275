/* S3's error codes and its error document. */
#pragma once

#include "s3/call.h"

enum s3_fault {
	S3_INTERNAL_ERROR,
	S3_ACCESS_DENIED,
	S3_ACLS_DISABLED,
	S3_ACL_WITH_OWNERSHIP,
	S3_BUCKET_TAKEN,
	S3_INVALID_POLICY_DOCUMENT,
	S3_MALFORMED_ACL,
	S3_MALFORMED_POLICY,
	S3_MALFORMED_POST,
	S3_MISSING_SECURITY_HEADER,
	S3_NO_OWNERSHIP_CONTROLS,
	S3_NO_PUBLIC_ACCESS_BLOCK,
	S3_NO_SUCH_POLICY,
	S3_POST_FIELDS_TOO_LARGE,
	S3_UNEXPECTED_CONTENT,
	S3_UNRESOLVABLE_EMAIL,
	S3_BAD_AUTHORIZATION_HEADER,
	S3_BAD_AUTHORIZATION_QUERY,
	S3_BAD_DIGEST,
	S3_BUCKET_EXISTS,
	S3_BUCKET_NOT_EMPTY,
	S3_ENTITY_TOO_LARGE,
	S3_ENTITY_TOO_SMALL,
	S3_TOKEN_REUSED,
	S3_INCOMPLETE_BODY,
	S3_INSUFFICIENT_STORAGE,
	S3_INVALID_ACCESS_KEY_ID,
	S3_INVALID_ARGUMENT,
	S3_INVALID_BUCKET_NAME,
	S3_INVALID_DIGEST,
	S3_INVALID_PART,
	S3_INVALID_PART_ORDER,
	S3_INVALID_RANGE,
	S3_INVALID_REQUEST,
	S3_INVALID_URI,
	S3_INVALID_WRITE_OFFSET,
	S3_KEY_TOO_LONG,
	S3_MALFORMED_TRAILER,
	S3_MALFORMED_XML,
	S3_DOCUMENT_TOO_LARGE,
	S3_METADATA_TOO_LARGE,
	S3_METHOD_NOT_ALLOWED,
	S3_MISSING_CONTENT_LENGTH,
	S3_NO_SUCH_BUCKET,
	S3_NO_SUCH_KEY,
	S3_NO_SUCH_UPLOAD,
	S3_NOT_IMPLEMENTED,
	S3_PRECONDITION_FAILED,
	S3_QUOTA_EXCEEDED,
	S3_REQUEST_TIME_TOO_SKEWED,
	S3_SIGNATURE_DOES_NOT_MATCH,
	S3_SLOW_DOWN,
	S3_CONTENT_SHA256_MISMATCH,
};

/* As error_set, for a failure that S3 has its own name for. */
int s3_fail(struct error *err, enum s3_fault fault, const char *format, ...) PRINTF_LIKE(3, 4);
/* Names an error that is already set, if it has that code and no name yet. Returns -1. */
int s3_refine(struct error *err, enum error_code code, enum s3_fault fault);

/* Adds the Code and Message elements. */
void s3_add_failure(struct buffer *out, const struct error *failure);
/* Logs the failure and makes the response its error document. */
void s3_answer_failure(struct s3_call *call, const struct error *failure);
