/* Credentials, and the one decision that both APIs ask for. */
#pragma once

#include <objctl/guard.h>
#include <objctl/object.h>
#include <objctl/user.h>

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
	CALLER_USER,
};

struct caller {
	enum caller_kind kind;
	char bucket[BUCKET_NAME_MAX + 1];
	const char *key;       /* borrowed from the call that identified the caller */
	char id[USER_ID_SIZE]; /* a user's */
	int64_t since;	       /* likewise */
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

/* What a route needs. libcore/access/actions.c says who has each. New ones go at the end. */
enum action {
	ACTION_ADMINISTER,   /* the store itself, and a bucket's storage settings: root alone */
	ACTION_NONE,	     /* open to everybody */
	ACTION_LIST_BUCKETS, /* any holder of a key */
	ACTION_CREATE_BUCKET,
	ACTION_DELETE_BUCKET,
	ACTION_HEAD_BUCKET,
	ACTION_LIST_OBJECTS,
	ACTION_LIST_UPLOADS,
	ACTION_ISSUE_UPLOAD_TOKEN,
	ACTION_GET_OBJECT,
	ACTION_PUT_OBJECT,    /* a whole body in one request: all that an upload token allows */
	ACTION_MODIFY_OBJECT, /* as a copy's or move's destination, by append, or in parts */
	ACTION_DELETE_OBJECT,

	ACTION_LIST_PARTS,
	ACTION_ABORT_UPLOAD,
	ACTION_GET_OBJECT_ACL,
	ACTION_PUT_OBJECT_ACL,
	ACTION_GET_OBJECT_TAGGING,
	ACTION_PUT_OBJECT_TAGGING,
	ACTION_DELETE_OBJECT_TAGGING,
	ACTION_GET_OBJECT_RETENTION,
	ACTION_PUT_OBJECT_RETENTION,
	ACTION_GET_OBJECT_LEGAL_HOLD,
	ACTION_PUT_OBJECT_LEGAL_HOLD,
	ACTION_BYPASS_GOVERNANCE, /* besides the action that it is for */

	/* Removing one of a bucket's configurations is putting it, but for the policy. */
	ACTION_LIST_VERSIONS,
	ACTION_GET_BUCKET_LOCATION,
	ACTION_GET_BUCKET_ACL,
	ACTION_PUT_BUCKET_ACL,
	ACTION_GET_BUCKET_POLICY,
	ACTION_PUT_BUCKET_POLICY,
	ACTION_DELETE_BUCKET_POLICY,
	ACTION_GET_BUCKET_POLICY_STATUS,
	ACTION_GET_PUBLIC_ACCESS_BLOCK,
	ACTION_PUT_PUBLIC_ACCESS_BLOCK,
	ACTION_GET_BUCKET_OWNERSHIP,
	ACTION_PUT_BUCKET_OWNERSHIP,
	ACTION_GET_BUCKET_VERSIONING,
	ACTION_PUT_BUCKET_VERSIONING,
	ACTION_GET_BUCKET_TAGGING,
	ACTION_PUT_BUCKET_TAGGING,
	ACTION_GET_BUCKET_CORS,
	ACTION_PUT_BUCKET_CORS,
	ACTION_GET_BUCKET_LIFECYCLE,
	ACTION_PUT_BUCKET_LIFECYCLE,
	ACTION_GET_BUCKET_OBJECT_LOCK,
	ACTION_PUT_BUCKET_OBJECT_LOCK,

	ACTION_GET_STATS,
	ACTION_READ_EVENTS,
	ACTION_EXPORT, /* every object of a bucket */
	ACTION_IMPORT, /* likewise; its settings and documents need ACTION_ADMINISTER */

	ACTION_COUNT
};

/* What the decisions of one request have come to. It starts as `{0}`, and is the library's. */
struct access_tally {
	uint64_t rulings; /* of a policy */
	uint64_t steps;
	bool goes_by_object; /* one of them was by a policy that asks about objects */
};

/* How a request arrived, for the conditions of a policy. */
struct access_context {
	const char *address; /* the client's */
	bool secure;
	const char *auth_type;	       /* "REST-HEADER", "REST-QUERY-STRING", "POST" or NULL */
	const char *signature_version; /* "AWS", "AWS4-HMAC-SHA256" or NULL */
	int64_t signed_at;	       /* seconds; 0 if the request does not say */
	const char *copied_bucket;     /* the source of a copy, or NULL */
	const char *copied_key;
	/* Each gives NULL for what is absent. A header's name is in lower case. */
	const char *(*header)(const void *source, const char *name);
	const char *(*parameter)(const void *source, const char *name);
	const void *source;
	struct access_tally *tally; /* if NULL, nothing bounds the decisions together */
};

struct access_request {
	enum action action;
	const char *bucket;    /* NULL for the store itself */
	struct bucket *handle; /* that bucket; NULL only if it does not exist */
	/* NULL with an action on objects is every key. With a listing it is the prefix, if set. */
	const char *key;
	struct version_ref version; /* the one that the request names */
	const char *upload_id;	    /* likewise */
	/* Of the very version that was opened. If it is NULL and matters, it is looked up. */
	const struct meta *object;
	const struct meta *written; /* the level, tags and lock that it sets; may be NULL */
	const struct access_context *context; /* may be NULL */
	/* These two pass what might be allowed. The request must be decided again before it acts.
	 */
	bool written_later;
	bool preliminary; /* its keys are yet to come */
	int64_t time;	  /* that a policy goes by; 0 is now */
};

/* Denies by default: ERR_UNAUTHORIZED without a credential for the bucket, else ERR_FORBIDDEN. */
MUST_CHECK int access_check(const struct caller *caller, const struct access_request *request,
			    struct error *err);

/*
 * A change is decided before its body is read, and its key may have another object by the
 * commit. This guard decides it again there, on that object. It owns no memory.
 */
struct access_guard {
	struct guard guard;
	const struct caller *caller;
	struct access_request request;
	struct meta written;
};

/*
 * For a request that was allowed; what that points to must last until the commit. It can guard
 * many changes, since each tells its own key and kind, and its `written` if the request has none.
 * Returns NULL where no object could change the answer, so that such a write costs no more.
 */
const struct guard *access_guard_init(struct access_guard *guard, const struct caller *caller,
				      const struct access_request *request);
/* The same for a move, which its source's owner and list decide too. */
const struct guard *access_guard_init_move(struct access_guard *guard, const struct caller *caller,
					   const struct access_request *request);

/* As bucket_open, before the request is decided: no stranger makes the default bucket. */
MUST_CHECK int access_open_bucket(struct bucket **out, struct store *store,
				  const struct caller *caller, const char *name,
				  enum bucket_use use, struct error *err);
/*
 * Opens the version that the request names, and decides the request on that very
 * one. Only a caller who may list the key learns that it is missing.
 */
MUST_CHECK int access_open_object(struct object **out, const struct caller *caller,
				  const struct access_request *request, struct error *err);

/* An object's own level, or else its bucket's. */
enum access_level access_effective(enum access_level own, const struct bucket_settings *bucket);
