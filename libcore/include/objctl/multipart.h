/*
 * Objects that arrive in parts. Parts come in any order, from any number of
 * threads and processes, and are durable once acknowledged. A call that names
 * an upload which is unknown, finished or of another key fails with ERR_NO_UPLOAD.
 */
#pragma once

#include <objctl/object.h>

#define UPLOAD_ID_SIZE 33
#define PART_NUMBER_MAX 10000

struct upload_ref {
	struct bucket *bucket;
	const char *key;
	const char *id;
};

struct upload_checksum {
	enum digest_kind kind; /* kept for every part and for the object; may be DIGEST_NONE */
	bool full_object;      /* of the whole body (CRCs only), not of the parts' checksums */
};

struct upload_info {
	char key[KEY_MAX + 1];
	char id[UPLOAD_ID_SIZE]; /* ids sort by time of creation */
	int64_t created;
	struct upload_checksum checksum;
	char owner[OWNER_MAX + 1]; /* that the object will have; empty for the bucket's */
};

struct part_info {
	uint32_t number; /* 1 to PART_NUMBER_MAX */
	uint64_t size;
	int64_t modified;
	char etag[ETAG_SIZE];
	struct digest checksum;
};

/* `meta` and `checksum` may be NULL. */
MUST_CHECK int multipart_create(struct bucket *bucket, const char *key, const struct meta *meta,
				const struct upload_checksum *checksum, struct upload_info *out,
				struct error *err);
MUST_CHECK int multipart_stat(const struct upload_ref *upload, struct upload_info *out,
			      struct error *err);

/*
 * Stores or replaces a part; to copy one, pass object_read of the source.
 * `expect` may be NULL. A checksum of another kind than the upload's is ERR_INVALID.
 */
MUST_CHECK int multipart_put(const struct upload_ref *upload, uint32_t number, struct reader *body,
			     const struct digests *expect, struct part_info *out,
			     struct error *err);

/* Returns 0, or -1 to fail the call. */
typedef int part_visit(void *context, const struct part_info *part, struct error *err);

/* Visits up to `limit` (0: all) parts numbered above `after`, in order. `truncated` may be NULL. */
MUST_CHECK int multipart_parts(const struct upload_ref *upload, uint32_t after, uint32_t limit,
			       part_visit *visit, void *context, bool *truncated,
			       struct error *err);

/* Strings as in `struct list_query`. */
struct upload_query {
	const char *prefix;
	const char *delimiter;
	const char *after_key;
	const char *after_id; /* with it, later uploads of `after_key` itself are included */
	uint64_t limit;	      /* 0: all */
};

/* For a common prefix, only `upload->key` is set. */
typedef int upload_visit(void *context, const struct upload_info *upload, bool is_prefix,
			 struct error *err);

/* Visits unfinished uploads by key, then by id. `truncated` may be NULL. */
MUST_CHECK int multipart_list(struct bucket *bucket, const struct upload_query *query,
			      upload_visit *visit, void *context, bool *truncated,
			      struct error *err);

/* A part as the client remembers it. */
struct part_choice {
	uint32_t number;
	char etag[ETAG_SIZE];	/* without quotes; "" is any */
	struct digest checksum; /* DIGEST_NONE is any */
};

struct complete_request {
	const struct part_choice *parts; /* ascending (ERR_PART_ORDER); NULL: all that are there */
	size_t part_count;
	uint64_t min_part_size; /* for all but the last (ERR_PART_TOO_SMALL) */
	const uint64_t *size;	/* what the total must be (ERR_INVALID), or NULL */
	struct digest checksum; /* what the object's must be (ERR_BAD_DIGEST), or DIGEST_NONE */
	struct condition only_if;
	/*
	 * Called on this thread between steps of the copying, once the request has
	 * been found valid. Returns 0, or -1 to give up. May be NULL.
	 */
	int (*progress)(void *context, uint64_t done, uint64_t total, struct error *err);
	void *context;
};

/*
 * Makes the object from the parts without hashing them again, and ends the
 * upload; after a failure the upload is as it was. Repeating a completion
 * succeeds for as long as its object is the current one.
 */
MUST_CHECK int multipart_complete(const struct upload_ref *upload,
				  const struct complete_request *complete, struct object_info *out,
				  struct error *err);
MUST_CHECK int multipart_abort(const struct upload_ref *upload, struct error *err);

/*
 * Visits the parts that a finished object was made of, numbered from 1, with
 * their sizes and checksums. Visits nothing if it has none. With `visit` as
 * NULL, only checks the list: ERR_DAMAGED if it cannot be read.
 */
MUST_CHECK int object_parts(const struct object_info *info, part_visit *visit, void *context,
			    struct error *err);
