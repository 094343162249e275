/*
 * What every process must agree on about a bucket's log. It is read without a
 * lock and written only under the writer lock, and it is synced only where a
 * stale copy would mislead recovery.
 *
 * 1. Every record before `end` is durable, and applied unless the phase says not.
 * 2. What the records before `checkpoint` did is durable.
 * 3. `generation` is odd while the files show a state that readers must not see.
 */
#pragma once

#include <objctl/bucket.h>

struct segment {
	uint64_t first; /* the sequence number of its first record */
	uint64_t salt;
};

/* A place between two records. */
struct position {
	struct segment segment;
	uint64_t offset;
	uint64_t sequence; /* of the record that comes next */
};

/* The record that ends at some place, by which one history is told from another. */
struct tip {
	uint64_t offset;
	uint64_t time; /* 0 at the start of a segment, or if it is not known */
};

enum state_flag {
	STATE_HAS_DOUBTS = 1,  /* see doubt.h */
	STATE_COPIED = 2,      /* see copy_check.h */
	STATE_COPIED_BUSY = 4, /* likewise, and its log was not all checkpointed */
};

enum phase {
	PHASE_IDLE,
	PHASE_WRITING, /* there may be records after `end`, applied in part */
	PHASE_CUTTING, /* what lies after `end` has failed, and must go */
	PHASE_REDOING, /* a checkpoint's sync failed: the files must be written again */
};

/* Stored as it stands: every member is 64 bits, and new ones go at the end. */
struct state {
	uint64_t created;
	uint64_t phase;
	uint64_t generation;
	uint64_t replays; /* rises whenever records are applied by anybody but their writer */
	struct position end;
	struct position checkpoint;
	uint64_t logged;	       /* bytes of records, ever */
	uint64_t checkpointed;	       /* `logged` as it was at the checkpoint */
	uint64_t replays_checkpointed; /* `replays` likewise */
	uint64_t reserved;    /* blocks are allocated up to this offset of the last segment */
	uint64_t last_tablet; /* `first` of the latest segment that got a packed object, or 0 */
	uint64_t last_order;  /* of any version */
	uint64_t began;	      /* when this log did; unlike `created`, no import brings it */

	/* The first release knows none of these, and writes them as 0. */
	uint64_t home;	 /* see audit_home */
	uint64_t serial; /* rises whenever the state is synced */
	uint64_t flags;
	struct tip last;     /* at `end` */
	uint64_t heads_size; /* of the last segment */
	uint64_t listed;     /* the manifest has reached this segment */
	uint64_t rebuilds;   /* changes when no index may be trusted any more */
	uint64_t boot;	     /* these three are clock_watch's, and the last two in seconds */
	uint64_t booted;
	uint64_t clock_gain;
};

bool segment_equal(const struct segment *a, const struct segment *b);
bool position_equal(const struct position *a, const struct position *b);
/* Moves the end to the start of that segment. */
void state_enter_segment(struct state *state, const struct segment *segment);

/*
 * Returns 1, or 0 if the state is missing, torn, or older than one that this handle has seen.
 * Without the writer lock that may only mean that it is being written. Fails with ERR_FORMAT.
 */
MUST_CHECK int state_read(struct bucket *bucket, struct state *state, struct error *err);
/* The same, however old it is. For the holder of the writer lock, who then asks state_went_back. */
MUST_CHECK int state_read_any(struct bucket *bucket, struct state *state, struct error *err);
bool state_went_back(const struct bucket *bucket, const struct state *state);
/* Whether there is a whole copy in the bucket's shadow. */
bool state_read_shadow(struct bucket *bucket, struct state *state);
/* The copy that state_write_durably keeps, for when the first is lost. */
MUST_CHECK int state_read_spare(struct bucket *bucket, struct state *state, struct error *err);
/* For a caller that need not wait for writers: rereads a torn state, and fails on a lost one. */
MUST_CHECK int state_peek(struct bucket *bucket, struct state *state, struct error *err);

MUST_CHECK int state_write(struct bucket *bucket, const struct state *state, struct error *err);
MUST_CHECK int state_write_durably(struct bucket *bucket, struct state *state, struct error *err);
