/* Credentials, all derived from the root token, and the one decision that both APIs ask for. */
#pragma once

#include <objctl/bucket.h>

#define ACCESS_KEY_ROOT "root"
#define TOKEN_SIZE HEX_SIZE(32)
#define UPLOAD_TOKEN_SIZE 96

/*
 * The hex HMAC-SHA256 of `name` under the root token: a bucket's bearer token,
 * and the S3 secret of the access key `name`. Fails with ERR_INVALID_BUCKET
 * unless `name` is ACCESS_KEY_ROOT or a bucket name.
 */
MUST_CHECK int token_derive(struct store *store, const char *name, char out[TOKEN_SIZE],
			    struct error *err);

/* Good for a PUT of one key until `expires` (Unix seconds), and for nothing else. */
MUST_CHECK int token_for_upload(struct store *store, const char *bucket, const char *key,
				int64_t expires, char out[UPLOAD_TOKEN_SIZE], struct error *err);

enum caller_kind {
	CALLER_NOBODY,
	CALLER_UPLOADER, /* holds an upload token for `bucket` and `key` */
	CALLER_BUCKET,	 /* holds the token of `bucket` */
	CALLER_ROOT,
};

struct caller {
	enum caller_kind kind;
	char bucket[BUCKET_NAME_MAX + 1];
	const char *key; /* borrowed from the call that identified the caller */
};

/*
 * Who holds this bearer token, in a request for `bucket` and `key` (either may
 * be NULL). Fails with ERR_UNAUTHORIZED if it is wrong, expired or for another place.
 */
MUST_CHECK int caller_from_token(struct store *store, const char *token, const char *bucket,
				 const char *key, struct caller *out, struct error *err);

/*
 * The secret of an S3 access key, and who a request is from if it proves to be
 * signed with that. Fails with ERR_UNAUTHORIZED if there is no such key.
 */
MUST_CHECK int caller_from_access_key(struct store *store, const char *access_key,
				      char secret[TOKEN_SIZE], struct caller *out,
				      struct error *err);

/* New actions go at the end. */
enum action {
	ACTION_ADMINISTER,   /* the store itself, and the settings of buckets */
	ACTION_NONE,	     /* open to everybody */
	ACTION_LIST_BUCKETS, /* any holder of a key; show those on which it has ACTION_HEAD_BUCKET
			      */
	ACTION_CREATE_BUCKET,
	ACTION_DELETE_BUCKET,
	ACTION_HEAD_BUCKET,
	ACTION_LIST_OBJECTS,
	ACTION_LIST_UPLOADS,
	ACTION_ISSUE_UPLOAD_TOKEN,
	ACTION_GET_OBJECT,
	ACTION_PUT_OBJECT,    /* a whole body in one request: all that an upload token allows */
	ACTION_MODIFY_OBJECT, /* as a copy's or move's destination, by append, in parts, or its
				 access */
	ACTION_DELETE_OBJECT,
};

struct access_request {
	enum action action;
	const char *bucket; /* NULL for the store itself */
	const char *key;    /* NULL for a bucket */
	/*
	 * For ACTION_GET_OBJECT: the level in force (see access_effective) for the
	 * very version that will be sent. ACCESS_INHERIT, for unknown, is private.
	 */
	enum access_level level;
};

/* Denies by default: ERR_UNAUTHORIZED without a credential for the bucket, else ERR_FORBIDDEN. */
MUST_CHECK int access_check(const struct caller *caller, const struct access_request *request,
			    struct error *err);

/* An object's own level, or else its bucket's. */
enum access_level access_effective(enum access_level own, const struct bucket_settings *bucket);
