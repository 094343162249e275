/* Work on many versions, built on version.h. */
#pragma once

#include <objctl/clock.h>
#include <objctl/version.h>

/* Fails with ERR_INVALID if what object_open_version opened is a delete marker. */
MUST_CHECK int version_check_body(const struct object *object, const struct bucket *bucket,
				  const char *key, struct error *err);

/* The keys to work on: one, or with `is_prefix` all that start so. */
struct key_scope {
	const char *key;
	bool is_prefix;
};

struct past_version {
	const char *key;
	char id[VERSION_ID_SIZE];
	bool is_latest; /* it is the current object already */
};

/*
 * Visits, for each key, the version that a restore would bring back: the one that
 * was current in the second `*at`, or with NULL the newest that is no delete
 * marker. Keys that have none are left out. `visit` may change the bucket.
 */
MUST_CHECK int history_find(struct bucket *bucket, const struct key_scope *scope, const int64_t *at,
			    int (*visit)(void *context, const struct past_version *past,
					 struct error *err),
			    void *context, struct error *err);
/* The same for one key. `out->key` is `key`. Fails with ERR_NO_VERSION. */
MUST_CHECK int history_find_one(struct bucket *bucket, const char *key, const int64_t *at,
				struct past_version *out, struct error *err);

struct purge_request {
	struct key_scope scope;
	bool bypass_governance;
	bool dry_run;
	/*
	 * Told of each version, with the ERR_LOCKED that keeps it or with NULL. Returns
	 * 0, or -1 to stop.
	 */
	int (*visit)(void *context, const char *key, const struct version_ref *version,
		     const struct error *refusal, struct error *err);
	void *context;
};

/*
 * Removes every version, delete marker and named version for good. A key's newest
 * goes last, so that no older one shows meanwhile, and a delete marker stays while
 * a locked version lies under it.
 */
MUST_CHECK int history_purge(struct bucket *bucket, const struct purge_request *purge,
			     struct error *err);

/* These change one version in place, as object_update does, and ignore `update->change`. */

struct tag_change {
	const struct pairs *set;    /* may be NULL */
	const struct pairs *remove; /* by name; may be NULL */
	bool replace;		    /* drop all the others */
};

MUST_CHECK int tag_change_apply(const struct tag_change *change, struct pairs *tags,
				struct error *err);
MUST_CHECK int object_change_tags(struct bucket *bucket, const struct update_request *update,
				  const struct tag_change *change, struct object_info *out,
				  struct error *err);

struct lock_change {
	struct object_lock lock;
	bool sets_retention; /* `lock.mode` and `lock.until` */
	bool sets_hold;	     /* `lock.legal_hold` */
};

MUST_CHECK int object_change_lock(struct bucket *bucket, const struct update_request *update,
				  const struct lock_change *change, struct object_info *out,
				  struct error *err);

/* For a lock that somebody asks for: a mode and a time to come, or neither. ERR_INVALID. */
MUST_CHECK int lock_check_new(const struct object_lock *lock, struct error *err);
/* Fails with ERR_INVALID unless the bucket has `object_lock`. */
MUST_CHECK int bucket_check_lockable(struct bucket *bucket, struct error *err);
