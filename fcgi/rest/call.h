/* One request to the native API, as a route's handler gets it, and what handlers share. */
#pragma once

#include "http/json.h"
#include "http/labels.h"
#include "http/object.h"
#include "server.h"

#include <jansson.h>
#include <objctl/acl.h>

#define ACCESS_HEADER "x-beyond-access"
#define VERSION_ID_HEADER "x-object-version-id"
#define PAGE_MAX 1000

struct call {
	const struct server *server;
	const struct request *request;
	struct response *response;
	struct caller caller;
	struct access_context context;
	struct version_ref version;	 /* of `key`, as the request names it */
	const char *bucket_name;	 /* NULL unless the path has one */
	const char *key;		 /* likewise; checked */
	struct bucket *bucket;		 /* open, for a route on a bucket or an object */
	struct object *object;		 /* open, for a route that needs ACTION_GET_OBJECT */
	struct bucket_settings settings; /* the bucket's, when `object` is open */
	bool sends_bytes; /* a failure after the reply has begun must add nothing to it */

	struct buffer path; /* private from here on */
	json_t *document;
	struct access_tally tally;
	struct access_guard guard;
	int64_t silent_since;
};

/* Returns 0 with the response filled in, or -1 for the dispatcher to send the error. */
typedef int handler(struct call *call, struct error *err);

void call_release(struct call *call);

/* What to ask the access layer, about the call's bucket. `key` may be NULL. */
struct access_request call_request(const struct call *call, enum action action, const char *key);
/* Checks an action on another key than the route's, or a further one. `key` may be NULL. */
MUST_CHECK int call_allow(const struct call *call, enum action action, const char *key,
			  struct error *err);
/* Decides an action on the call's object again, in view of the tags or the lock that it sets. */
MUST_CHECK int call_allow_writing(const struct call *call, enum action action,
				  const struct meta *written, struct error *err);
/* The last step before any object is made; see acl_label. */
MUST_CHECK int call_label(const struct call *call, enum action action, const char *key,
			  struct meta *meta, struct error *err);
/*
 * For a change that has been allowed, as access_guard_init; a call has one at a time. A NULL
 * `written` leaves out of account what the change sets.
 */
const struct guard *call_guard(struct call *call, enum action action, const struct meta *written);
/* Opens a version in the call's bucket, if the caller may read it. */
MUST_CHECK int call_open_object(struct call *call, const char *key,
				const struct version_ref *version, struct object **out,
				struct error *err);

/* Likewise the source of a copy, which it then decides. */
MUST_CHECK int call_open_source(struct call *call, const char *key,
				const struct version_ref *version, struct object **out,
				struct error *err);
/* Checks an action on the call's key, as far as that can be before what it sets is known. */
MUST_CHECK int call_allow_later(const struct call *call, enum action action, struct error *err);

/* Each leaves `out` alone if the parameter is absent. A bare flag is true. */
MUST_CHECK int query_number(const struct call *call, const char *name, uint64_t *out,
			    struct error *err);
MUST_CHECK int query_flag(const struct call *call, const char *name, bool *out, struct error *err);
/* The flag `bypass_governance`, which fails for a caller who may not. */
MUST_CHECK int query_bypass(const struct call *call, bool *out, struct error *err);
/* The `limit` of a listing: PAGE_MAX, or less if asked. */
MUST_CHECK int query_limit(const struct call *call, uint64_t *out, struct error *err);

/*
 * The body as a JSON object, which the call owns; no body is an empty one. NULL
 * on failure. `members` is as for members_check, or NULL for any.
 */
MUST_CHECK json_t *call_document(struct call *call, const char *members, struct error *err);
/* Fails unless `value` is an object with no other members than those named, between spaces. */
MUST_CHECK int members_check(json_t *value, const char *members, struct error *err);
/* Each leaves `out` alone if the member is absent or null. */
MUST_CHECK int member_text(json_t *object, const char *name, const char **out, struct error *err);
MUST_CHECK int member_number(json_t *object, const char *name, uint64_t *out, struct error *err);
/* The same for one that must be there. */
MUST_CHECK int member_required(json_t *object, const char *name, const char **out,
			       struct error *err);

/* Whether `word` is one of `words`, which are between spaces. `words` may be NULL. */
bool is_among(const char *word, const char *words);

/* "public" or "private". NULL leaves `out` alone. */
MUST_CHECK int read_access(const char *text, enum access_level *out, struct error *err);
/* What the request's headers say about a new object. `meta` must be empty. */
MUST_CHECK int read_meta(const struct call *call, struct meta *meta, struct error *err);

/* Starts a JSON reply, and returns the buffer to write it into. */
struct buffer *reply_json(struct call *call, int status);
/* A 200 with `value`, which it takes over. */
MUST_CHECK int reply_tree(struct call *call, json_t *value, struct error *err);
/* In quotes, as in a header. */
void emit_etag(struct buffer *out, const char *etag);
/* The reply to a write: {key, etag, size}, the version, and the state of an appended object. */
void reply_written(struct call *call, int status, const struct object_info *info);

/*
 * For work that may take long, before its reply. Call it often: every few seconds
 * it sends a space, after the `status` of success, so that nothing on the way
 * times out. Fails if the client has gone.
 */
MUST_CHECK int reply_keep_alive(struct call *call, int status, struct error *err);
