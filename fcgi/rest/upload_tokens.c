/* /v1/BUCKET/upload-tokens */
#include "rest/routes.h"

#include <objctl/clock.h>

#define TTL_DEFAULT 3600
#define TTL_MAX 86400

int rest_create_upload_token(struct call *call, struct error *err)
{
	json_t *body = call_document(call, "key ttl_secs", err);
	char token[UPLOAD_TOKEN_SIZE];
	uint64_t ttl = TTL_DEFAULT;
	const char *key;

	if (!body || member_required(body, "key", &key, err) < 0 || key_check(key, err) < 0 ||
	    member_number(body, "ttl_secs", &ttl, err) < 0 ||
	    call_allow(call, ACTION_PUT_OBJECT, key, err) < 0)
		return -1;
	if (ttl < 1 || ttl > TTL_MAX)
		return error_set(err, ERR_INVALID, "ttl_secs must be from 1 to %d", TTL_MAX);

	int64_t expires = time_seconds(clock_now()) + (int64_t)ttl;

	if (token_for_upload(call->server->store, call->bucket_name, key, expires, token, err) < 0)
		return -1;

	struct buffer *out = reply_json(call, 201);

	emit_open(out, NULL, '{');
	emit_text(out, "token", token);
	emit_number(out, "expires_at", (uint64_t)expires);
	emit_close(out, '}');
	return 0;
}
