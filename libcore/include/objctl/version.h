/*
 * A key's other bodies: its history, in a bucket with versioning, and its named
 * versions, in any bucket. `out` is as in object.h.
 */
#pragma once

#include <objctl/list.h>
#include <objctl/object.h>

/*
 * As object_open. A malformed id or name is ERR_INVALID and a missing one
 * ERR_NO_VERSION. A delete marker opens by its id, as an empty object.
 */
MUST_CHECK int object_open_version(struct object **out, struct bucket *bucket, const char *key,
				   const struct version_ref *version, struct error *err);
/* For a key that has no object: returns 1 and sets `marker` if a delete marker is why, else 0. */
MUST_CHECK int object_latest_marker(struct bucket *bucket, const char *key, struct version *marker,
				    struct error *err);

/*
 * As object_delete, which calls it, and sets `out` (if not NULL) to the version
 * that was removed or the marker that was added. Removing the newest version
 * makes the one before it current, unless that is a marker. A missing version
 * succeeds, unless `must_exist` (ERR_NO_VERSION). Fails with ERR_LOCKED. A
 * transaction cannot delete by id.
 */
MUST_CHECK int object_delete_version(struct bucket *bucket, const struct delete_request *request,
				     struct version *out, struct error *err);

struct update_request {
	const char *key;
	struct version_ref version;
	/* Changes the metadata. Runs under the writer lock, perhaps on another thread, perhaps
	 * twice. */
	int (*change)(void *context, struct meta *meta, struct error *err);
	void *context;
	bool bypass_governance;
	const struct guard *guard; /* may be NULL */
};

/*
 * Changes a version's metadata in place: its tags, grants, access or lock. Fails
 * with ERR_LOCKED if that would weaken a retention that is in force.
 */
MUST_CHECK int object_update(struct bucket *bucket, const struct update_request *update,
			     struct object_info *out, struct error *err);

struct version_query {
	struct list_query keys;
	/* An id, or "~" and a name. With it, the rest of the versions of `keys.after` are included.
	 */
	const char *after_id;
	bool named; /* include named versions, after each key's others */
};

struct version_entry {
	struct list_entry entry;
	const char *name; /* of a named version, else NULL */
	bool is_latest;	  /* the current object, or the marker that stands in its place */
};

/* Returns 0, or -1 to fail the listing. It may read and change the bucket. */
typedef int version_visit(void *context, const struct version_entry *entry, struct error *err);

/* As object_list, with each key's versions newest first. */
MUST_CHECK int object_list_versions(struct bucket *bucket, const struct version_query *query,
				    version_visit *visit, void *context, bool *truncated,
				    struct error *err);
