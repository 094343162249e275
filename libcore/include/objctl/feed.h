/*
 * A bucket's change feed: every committed change, in the order of the commits,
 * whichever process made it. Reading it takes no lock.
 *
 * Sequence numbers rise, with holes, and stay below 2^53. They count on from the
 * microsecond at which the bucket was made, so that a cursor of an earlier bucket
 * of the same name is never mistaken for one of this. A cursor is the number of
 * the last change that has been seen; 0 stands before a bucket's first change.
 */
#pragma once

#include <objctl/bucket.h>

/* Stored by number: new kinds go at the end. */
enum event_kind {
	EVENT_PUT,
	EVENT_DELETE,
	EVENT_APPEND,
	EVENT_TRUNCATE, /* pending bytes were dropped */
	EVENT_UPDATE,	/* the bytes are as they were */
	EVENT_DELETE_MARKER,
	EVENT_DELETE_VERSION, /* one that is not current */
	EVENT_KINDS,
};

/* "put", "delete", "append", "truncate", "update", "delete_marker", "delete_version". */
const char *event_kind_name(enum event_kind kind);

/* It owns no memory. */
struct event {
	uint64_t sequence;
	int64_t time;
	enum event_kind kind;
	bool external; /* made from outside, and found later */
	uint64_t size;
	char etag[ETAG_SIZE]; /* empty, and `size` 0, if the change leaves no bytes */
	char key[KEY_MAX + 1];
	char version_id[VERSION_ID_SIZE];	 /* or empty */
	char version_name[VERSION_NAME_MAX + 1]; /* or empty */
};

enum feed_start {
	FEED_OLDEST, /* at the oldest event that is kept */
	FEED_AFTER,
	FEED_NOW,
};

struct feed_query {
	const char *bucket;
	const char *prefix; /* of the keys that are wanted; may be NULL */
	enum feed_start start;
	uint64_t after; /* the cursor, for FEED_AFTER */
	/* If not NULL, `bucket` must still name this one (ERR_NO_BUCKET). Borrowed. */
	const struct bucket *meant;
};

/* For one thread at a time. */
struct feed;

/* Borrows the query's strings. Fails with ERR_NO_BUCKET, or as feed_next. */
MUST_CHECK int feed_new(struct feed **out, struct store *store, const struct feed_query *query,
			struct error *err);
void feed_free(struct feed *feed);
DEFINE_OWNED(feed)

/*
 * Returns 1, or 0 after the last event that feed_new or feed_wait knew of. Fails
 * with ERR_CURSOR_EXPIRED if the next events are no longer kept or the cursor is
 * not this bucket's; `err->size` is then the cursor from which reading can go on.
 */
MUST_CHECK int feed_next(struct feed *feed, struct event *event, struct error *err);

/*
 * Waits up to `nanoseconds` for changes after the cursor: 1 if there are some,
 * which need not be events, else 0. Fails with ERR_NO_BUCKET once the bucket is gone.
 */
MUST_CHECK int feed_wait(struct feed *feed, int64_t nanoseconds, struct error *err);

/* Where another reader would go on from. It also passes what the prefix leaves out. */
uint64_t feed_cursor(const struct feed *feed);

/* A cursor that is kept in a file, as a line of text, and that one process has at a time. */
struct bookmark;

/* Makes the file if need be. Fails with ERR_BUSY if another process has it. */
MUST_CHECK int bookmark_open(struct bookmark **out, const char *path, struct error *err);
/* The same for one that the store keeps for a bucket, under any name. It outlives the bucket. */
MUST_CHECK int bookmark_open_in_store(struct bookmark **out, struct store *store,
				      const char *bucket, const char *name, struct error *err);
void bookmark_free(struct bookmark *bookmark);
DEFINE_OWNED(bookmark)

/* False if none has been saved. */
bool bookmark_get(const struct bookmark *bookmark, uint64_t *cursor);
/* A power cut may bring back an earlier cursor, but never leaves none. */
MUST_CHECK int bookmark_save(struct bookmark *bookmark, uint64_t cursor, struct error *err);
