/*
 * Reading and changing single objects. A change that returns 0 is durable. One
 * that fails has changed nothing, unless its message says that it is, or may be, committed.
 * An `out` info must be zeroed or hold an earlier result, and may be NULL.
 */
#pragma once

#include <objctl/bucket.h>
#include <objctl/reader.h>

/* One version of an object, open for reading on one thread. Its bucket must outlive it. */
struct object;

/* Fails with ERR_NO_OBJECT, or ERR_DAMAGED if its metadata cannot be read. */
MUST_CHECK int object_open(struct object **out, struct bucket *bucket, const char *key,
			   struct error *err);
void object_free(struct object *object);
DEFINE_OWNED(object)

const struct object_info *object_info(const struct object *object);

/*
 * The object's own reader, set to a range that must lie within it. It gives the
 * bytes of the version that was opened, or fails (ERR_CHANGED). A read of the
 * whole object is checked against its CRC, and fails with ERR_DAMAGED before
 * giving the last bytes.
 */
struct reader *object_read(struct object *object, uint64_t offset, uint64_t length);

MUST_CHECK int object_stat(struct bucket *bucket, const char *key, struct object_info *out,
			   struct error *err);

/*
 * What a body must hash to; `{0}` is anything. Failing it is ERR_BAD_DIGEST.
 * The two digests are looked at only after the body's end, so a reader may fill
 * them in from a trailer.
 */
struct digests {
	struct digest md5;
	enum digest_kind keep;	/* a checksum to compute and keep with the object */
	struct digest checksum; /* what that must be, if known */
};

struct put_request {
	const char *key;
	struct reader *body;
	const struct meta *meta;      /* may be NULL */
	const struct digests *expect; /* may be NULL */
	struct condition only_if;
	const char *version_name; /* write that named version, and leave the object alone */
	bool no_wait;		  /* ERR_BUSY if another writer is sending a body for this key */
};

MUST_CHECK int object_put(struct bucket *bucket, const struct put_request *put,
			  struct object_info *out, struct error *err);

struct delete_request {
	const char *key;
	struct condition only_if;
	bool must_exist; /* fail with ERR_NO_OBJECT, where a missing key would succeed */
	/* One version, for good. Without one, a versioned bucket keeps the object and adds a
	 * marker. */
	struct version_ref version;
	bool bypass_governance;
	/*
	 * May be NULL. Asked under the writer lock, perhaps on another thread, about the
	 * version that would go or be hidden. False, or none, is ERR_ETAG_MISMATCH.
	 */
	bool (*confirm)(void *context, const struct object_info *found, bool is_latest);
	void *context;
};

MUST_CHECK int object_delete(struct bucket *bucket, const struct delete_request *request,
			     struct error *err);

struct copy_request {
	struct object *source; /* of any bucket; the caller checks conditions on it */
	const char *key;
	const struct meta *meta;   /* NULL: the source's */
	enum digest_kind checksum; /* DIGEST_NONE: the source's */
	struct condition only_if;
	const char *version_name; /* as for a put */
};

/* Keeps the ETag, but no lock. Shares blocks with the source where the filesystem can. */
MUST_CHECK int object_copy(struct bucket *bucket, const struct copy_request *copy,
			   struct object_info *out, struct error *err);

struct move_request {
	const char *key;
	const char *to;
	struct condition source_if;
	struct condition only_if; /* on `to` */
	enum access_level access; /* ACCESS_INHERIT: as it was */
	/* If `to` was made by a move with this token, succeed and do nothing. May be NULL. */
	const char *token;
};

/*
 * Keeps the metadata, time and checksums. Atomic inside one bucket; between two
 * it is a durable copy, then a delete of the version that was copied. In a
 * versioned bucket the source keeps its history, so the bytes are copied.
 */
MUST_CHECK int object_move(struct bucket *from, struct bucket *to, const struct move_request *move,
			   struct object_info *out, struct error *err);

/* Changes the access level alone, in place. */
MUST_CHECK int object_set_access(struct bucket *bucket, const char *key, enum access_level access,
				 struct object_info *out, struct error *err);
