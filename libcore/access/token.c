/*
 * Every credential but a user's is the root token, or an HMAC-SHA256 under it:
 *
 *   bucket token, S3 secret   of  NAME
 *   upload token              of  "upload" NUL BUCKET NUL KEY NUL EXPIRES
 *
 * No name holds a NUL, so the two kinds of message never meet. Signatures over text that a
 * client chooses are made under an S3 secret and never under the root token, so none of them
 * is a token. An upload token is the key to nothing, so nothing can be derived from it.
 */
#include <objctl/access.h>

#include <inttypes.h>
#include <objctl/clock.h>
#include <stdio.h>
#include <string.h>

/* An upload token reads UPLOAD_MARK, the expiry in decimal, a dot, and the HMAC. */
#define UPLOAD_MARK "up."

static void sign(const char *root, const void *message, size_t length, char out[TOKEN_SIZE])
{
	struct digest mac = digest_hmac(DIGEST_SHA256, root, strlen(root), message, length);

	digest_hex(out, &mac);
}

int token_derive(struct store *store, const char *name, char out[TOKEN_SIZE], struct error *err)
{
	char root[ROOT_TOKEN_SIZE];

	if ((strcmp(name, ACCESS_KEY_ROOT) != 0 && bucket_name_check(name, err) < 0) ||
	    store_root_token(store, root, err) < 0)
		return -1;
	sign(root, name, strlen(name), out);
	return 0;
}

int token_for_upload(struct store *store, const char *bucket, const char *key, int64_t expires,
		     char out[UPLOAD_TOKEN_SIZE], struct error *err)
{
	SCOPED(buffer) message = {0};
	char root[ROOT_TOKEN_SIZE];
	char mac[TOKEN_SIZE];

	if (bucket_name_check(bucket, err) < 0 || key_check(key, err) < 0 ||
	    store_root_token(store, root, err) < 0)
		return -1;
	buffer_printf(&message, "upload%c%s%c%s%c%" PRId64, 0, bucket, 0, key, 0, expires);
	if (buffer_check(&message, err) < 0)
		return -1;
	sign(root, message.data, message.length, mac);
	snprintf(out, UPLOAD_TOKEN_SIZE, UPLOAD_MARK "%" PRId64 ".%s", expires, mac);
	return 0;
}

/* Reserved names have none, so the S3 secret of `root` is no bearer token. */
static bool has_own_token(const char *bucket)
{
	struct error ignored;

	return strcmp(bucket, BUCKET_DEFAULT) != 0 && bucket_name_check(bucket, &ignored) == 0;
}

static int identify(struct caller *out, enum caller_kind kind, const char *bucket, const char *key)
{
	*out = (struct caller){.kind = kind, .key = key};
	text_copy(out->bucket, sizeof(out->bucket), bucket);
	return 0;
}

/* Sets `secret`, which whoever claims to be the user must prove to have. */
static int identify_user(struct store *store, const char *access_key, char secret[TOKEN_SIZE],
			 struct caller *out, struct error *err)
{
	struct user user;

	if (user_find_by_access_key(store, access_key, &user, err) < 0) {
		if (err->code != ERR_NO_USER)
			return -1;
		error_set(err, ERR_UNAUTHORIZED, "there is no such access key");
		return error_hint(err, "`objctl token --json` on the server prints S3 credentials");
	}
	*out = (struct caller){.kind = CALLER_USER, .since = user.since};
	text_copy(out->id, sizeof(out->id), user.id);
	text_copy(secret, TOKEN_SIZE, user.secret_key);
	return 0;
}

static int check_user_token(struct store *store, const char *token, struct caller *out,
			    struct error *err)
{
	size_t length = strcspn(token, ":");
	char access_key[ACCESS_KEY_SIZE + 1], secret[TOKEN_SIZE];
	struct caller claimed;

	text_copy(access_key, smaller(sizeof(access_key), length + 1), token);
	if (identify_user(store, access_key, secret, &claimed, err) < 0)
		return -1;
	if (!secret_equal(token + length + 1, secret))
		return error_set(err, ERR_UNAUTHORIZED, "the token's secret key is wrong");
	*out = claimed;
	return 0;
}

static int refuse_token(const char *bucket, struct error *err)
{
	if (bucket && has_own_token(bucket))
		return error_set(err, ERR_UNAUTHORIZED, "the token is not valid for bucket %s",
				 bucket);
	error_set(err, ERR_UNAUTHORIZED,
		  "the token is not the root token, which this request needs");
	return error_hint(err, "`objctl token` on the server prints the root token");
}

static int refuse_upload_token(const char *why, struct error *err)
{
	error_set(err, ERR_UNAUTHORIZED, "the upload token %s", why);
	return error_hint(err, "an upload token allows a PUT of one key, until it expires");
}

static bool expiry_of(const char *token, int64_t *expires)
{
	char digits[UPLOAD_TOKEN_SIZE];
	uint64_t number;

	text_copy(digits, sizeof(digits), token + strlen(UPLOAD_MARK));
	digits[strcspn(digits, ".")] = '\0';
	if (!number_parse(digits, &number) || number > INT64_MAX)
		return false;
	*expires = (int64_t)number;
	return true;
}

static int check_upload_token(struct store *store, const char *token, const char *bucket,
			      const char *key, struct error *err)
{
	char expected[UPLOAD_TOKEN_SIZE];
	int64_t expires;

	if (!bucket || !key || bucket_name_check(bucket, err) < 0 || key_check(key, err) < 0 ||
	    !expiry_of(token, &expires))
		return refuse_upload_token("is not valid for this request", err);
	if (token_for_upload(store, bucket, key, expires, expected, err) < 0)
		return -1;
	if (!secret_equal(token, expected))
		return refuse_upload_token("is not valid for this key", err);
	if (time_seconds(clock_now()) > expires)
		return refuse_upload_token("has expired", err);
	return 0;
}

int caller_from_token(struct store *store, const char *token, const char *bucket, const char *key,
		      struct caller *out, struct error *err)
{
	char root[ROOT_TOKEN_SIZE];
	char expected[TOKEN_SIZE];

	identify(out, CALLER_NOBODY, "", NULL);
	if (store_root_token(store, root, err) < 0)
		return -1;
	if (secret_equal(token, root))
		return identify(out, CALLER_ROOT, "", NULL);
	if (strchr(token, ':'))
		return check_user_token(store, token, out, err);
	if (text_starts_with(token, UPLOAD_MARK)) {
		if (check_upload_token(store, token, bucket, key, err) < 0)
			return -1;
		return identify(out, CALLER_UPLOADER, bucket, key);
	}
	if (!bucket || !has_own_token(bucket))
		return refuse_token(bucket, err);
	sign(root, bucket, strlen(bucket), expected);
	if (!secret_equal(token, expected))
		return refuse_token(bucket, err);
	return identify(out, CALLER_BUCKET, bucket, NULL);
}

int caller_from_access_key(struct store *store, const char *access_key, char secret[TOKEN_SIZE],
			   struct caller *out, struct error *err)
{
	bool is_root = strcmp(access_key, ACCESS_KEY_ROOT) == 0;

	identify(out, CALLER_NOBODY, "", NULL);
	if (!is_root && !has_own_token(access_key))
		return identify_user(store, access_key, secret, out, err);
	if (token_derive(store, access_key, secret, err) < 0)
		return -1;
	return is_root ? identify(out, CALLER_ROOT, "", NULL)
		       : identify(out, CALLER_BUCKET, access_key, NULL);
}
