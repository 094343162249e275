/*
 * Notes of what a bucket cannot vouch for, one file each in .objctl/doubts. While there is that
 * directory the state says so, and lookups ask here.
 *
 * 1. A note about a key goes when the key is written or deleted. Any goes when it is settled.
 * 2. A note that cannot be read is a doubt all the same.
 */
#pragma once

#include "store/found.h"
#include "store/record.h"

#define DOUBTS_DIR "doubts"
#define HELD_DIR "held"
#define SET_ASIDE_DIR "set-aside"
#define METADATA_LOST \
	"its file has lost its attributes, and with them metadata, tags, grants or a lock"
#define SETTLE_HINT "`objctl verify` names all that is in doubt, and `objctl settle` gives it up"

enum doubt_kind {
	/* Of one key. */
	DOUBT_UNREADABLE, /* the note itself */
	DOUBT_HELD,	  /* its last write is committed, but could not be applied; see held.h */
	DOUBT_MISSING,	  /* its file is not the one that was stored */
	DOUBT_METADATA,	  /* its bytes may be read, but its tags and its lock are unknown */
	/* Of the bucket. */
	DOUBT_LOG, /* writes to unknown keys are lost, so every earlier object may be out of date */
	DOUBT_HISTORY, /* its own directory is not the one that it had */
	DOUBT_COPY,    /* its files are not all of one instant */
	DOUBT_KINDS,
};

struct doubt {
	enum doubt_kind kind;
	uint64_t sequence;	/* a record from this one on ends it */
	char key[KEY_SIZE];	/* empty for the bucket */
	char etag[ETAG_SIZE];	/* if not empty, it does not apply to an object that has this */
	struct position record; /* of a packed object that could not be read, or `{0}` */
	char detail[512];
};

/* Fills one in. `key` may be NULL. */
void doubt_init(struct doubt *doubt, enum doubt_kind kind, const char *key, uint64_t sequence,
		const char *format, ...) PRINTF_LIKE(5, 6);

/* These four need the writer lock. */

/* Replaces the key's note, or the bucket's of that kind. Nothing is synced. */
MUST_CHECK int doubt_add(struct bucket *bucket, struct state *state, const struct doubt *doubt,
			 struct error *err);
/* Makes all notes durable, and brings the state's flag into line. The caller writes the state. */
MUST_CHECK int doubts_sync(struct bucket *bucket, struct state *state, struct error *err);
/* After a record has replaced its key. Ends the key's doubt, unless that is a later one. */
MUST_CHECK int doubt_end(struct bucket *bucket, const char *key, uint64_t sequence,
			 struct error *err);
/* Gives the file a further name in .objctl/set-aside, or with `moves` its only one. Sets errno. */
MUST_CHECK int doubt_set_aside(struct bucket *bucket, int dir, const char *path, bool moves);

/* By the directory, whatever the state says. */
bool doubts_exist(const struct bucket *bucket);
/* The note of a key, or with NULL the bucket's of that kind. Returns 1, or 0 if there is none. */
MUST_CHECK int doubt_read(struct bucket *bucket, const char *key, enum doubt_kind kind,
			  struct doubt *out, struct error *err);
/* Whether the object that the note misses is back. */
bool doubt_has_lapsed(const struct doubt *doubt, const struct found *found);
/* Whether a note counts on a record of that segment: 1 or 0. */
MUST_CHECK int doubts_name_segment(struct bucket *bucket, const struct segment *segment,
				   struct error *err);
/* Corrects a lookup, which returned `there`, and returns as one does. */
MUST_CHECK int doubt_apply(struct bucket *bucket, const char *key, int there, struct found *found,
			   struct error *err);
/* Visits every note. `visit` returns 0, or -1 to fail the call. */
MUST_CHECK int doubts_each(struct bucket *bucket,
			   int (*visit)(void *context, const struct doubt *doubt,
					struct error *err),
			   void *context, struct error *err);
