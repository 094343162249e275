/* Who an S3 request is from: Signature V4 or V2, in a header or in the URL. */
#pragma once

#include "s3/call.h"

/* How far a signed request's clock may be from ours. */
#define SKEW_MAX_SECONDS 900

/*
 * Sets the call's `caller`, which is nobody for a request with no signature.
 * `sent` is the request before it was widened.
 */
MUST_CHECK int s3_authenticate(struct s3_call *call, const struct request *sent, struct error *err);

/* Whether a query parameter is a part of a presigned URL's signature. */
bool s3_is_signature_parameter(const char *name);

/* The two versions. `authorization` is what follows the header's scheme, or NULL for a URL. */
MUST_CHECK int auth_v4(struct s3_call *call, const struct request *sent, const char *authorization,
		       struct error *err);
MUST_CHECK int auth_v2(struct s3_call *call, const char *authorization, struct error *err);

/* Fails if a V2 URL selects its operation by a parameter that its signature does not cover. */
MUST_CHECK int auth_v2_check_selector(const struct s3_call *call, const char *parameter,
				      struct error *err);

/* What they share. An access key's secret, and the caller that a right signature proves. */
struct claim {
	char secret[TOKEN_SIZE];
	struct caller caller;
};

MUST_CHECK int auth_look_up(const struct s3_call *call, const char *access_key, struct claim *out,
			    struct error *err);
/* Reads x-amz-date, or else Date, to seconds, and checks it against the clock. */
MUST_CHECK int auth_request_time(const struct s3_call *call, int64_t *out, struct error *err);
/* `expires` is in seconds. */
MUST_CHECK int auth_check_expiry(int64_t expires, struct error *err);
int auth_mismatch(struct error *err);

#define SIGV2_NAME "AWS"
#define AUTH_BY_HEADER "REST-HEADER"
#define AUTH_BY_URL "REST-QUERY-STRING"
#define AUTH_BY_FORM "POST"

/* Makes the claim's caller the call's, and notes how it was proved. `signed_at` may be 0. */
void auth_accept(struct s3_call *call, const struct claim *claim, const char *type,
		 const char *version, int64_t signed_at);
