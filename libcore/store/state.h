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
};

bool segment_equal(const struct segment *a, const struct segment *b);
bool position_equal(const struct position *a, const struct position *b);

/*
 * Returns 1, or 0 if the state is missing or torn, which without the writer
 * lock may only mean that it is being written. Fails with ERR_FORMAT.
 */
MUST_CHECK int state_read(struct bucket *bucket, struct state *state, struct error *err);
/* The copy that state_write_durably keeps, for when the first is lost. */
MUST_CHECK int state_read_spare(struct bucket *bucket, struct state *state, struct error *err);
/* For a caller that need not wait for writers: rereads a torn state, and fails on a lost one. */
MUST_CHECK int state_peek(struct bucket *bucket, struct state *state, struct error *err);

MUST_CHECK int state_write(struct bucket *bucket, const struct state *state, struct error *err);
MUST_CHECK int state_write_durably(struct bucket *bucket, const struct state *state,
				   struct error *err);
