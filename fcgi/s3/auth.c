#include "s3/auth.h"

#include "s3/fault.h"

#include <objctl/clock.h>

#include <stdlib.h>
#include <string.h>

bool s3_is_signature_parameter(const char *name)
{
	return s3_list_has("X-Amz-Algorithm X-Amz-Credential X-Amz-Date X-Amz-Expires "
			   "X-Amz-SignedHeaders X-Amz-Signature AWSAccessKeyId Expires Signature",
			   " ", name);
}

int auth_look_up(const struct s3_call *call, const char *access_key, struct claim *out,
		 struct error *err)
{
	if (caller_from_access_key(call->server->store, access_key, out->secret, &out->caller,
				   err) < 0)
		return s3_refine(err, ERR_UNAUTHORIZED, S3_INVALID_ACCESS_KEY_ID);
	return 0;
}

int auth_request_time(const struct s3_call *call, int64_t *out, struct error *err)
{
	const char *text = s3_header(call, "x-amz-date");
	int64_t now = clock_now();
	char shown[TIME_TEXT_SIZE];

	if (!text)
		text = s3_header(call, "date");
	if (!text || (!time_parse(text, TIME_COMPACT, out) && !time_parse(text, TIME_HTTP, out)) ||
	    *out < 0)
		return s3_fail(err, S3_ACCESS_DENIED,
			       "a signed request needs a valid x-amz-date or Date header");
	if (llabs(*out - time_seconds(now)) > SKEW_MAX_SECONDS)
		return s3_fail(
			err, S3_REQUEST_TIME_TOO_SKEWED,
			"the request is dated %s, over %d minutes from the server's time, %s", text,
			SKEW_MAX_SECONDS / 60, time_format(shown, TIME_COMPACT, now));
	return 0;
}

int auth_check_expiry(int64_t expires, struct error *err)
{
	if (time_seconds(clock_now()) > expires)
		return s3_fail(err, S3_ACCESS_DENIED, "Request has expired");
	return 0;
}

int auth_mismatch(struct error *err)
{
	return s3_fail(err, S3_SIGNATURE_DOES_NOT_MATCH,
		       "the signature does not match the request; check the secret key, and that "
		       "no proxy changes the Host header or the path");
}

void auth_accept(struct s3_call *call, const struct claim *claim, const char *type,
		 const char *version, int64_t signed_at)
{
	call->caller = claim->caller;
	call->context.auth_type = type;
	call->context.signature_version = version;
	call->context.signed_at = signed_at;
}

int s3_authenticate(struct s3_call *call, const struct request *sent, struct error *err)
{
	const char *header = s3_header(call, "authorization");
	bool in_header = header && *header;
	bool in_v4_url = s3_query(call, "X-Amz-Algorithm") || s3_query(call, "X-Amz-Credential") ||
			 s3_query(call, "X-Amz-Signature");
	bool in_v2_url = s3_query(call, "AWSAccessKeyId");

	if (in_header + in_v4_url + in_v2_url > 1)
		return s3_fail(err, S3_INVALID_ARGUMENT,
			       "a request may be signed in one way only: by header or by URL");
	if (in_v4_url)
		return auth_v4(call, sent, NULL, err);
	if (in_v2_url)
		return auth_v2(call, NULL, err);
	if (!in_header)
		return 0;
	if (text_starts_with(header, SIGV4_ALGORITHM " "))
		return auth_v4(call, sent, header + strlen(SIGV4_ALGORITHM " "), err);
	if (text_starts_with(header, "AWS "))
		return auth_v2(call, header + strlen("AWS "), err);
	return s3_fail(err, S3_INVALID_ARGUMENT,
		       "unsupported authorization type: S3 takes Signature V4 or V2, and bearer "
		       "tokens belong under /v1/");
}
