/*
 * Writing a bucket's log. Everything here needs the writer lock, and works on
 * the caller's copy of the state.
 */
#pragma once

#include "store/record.h"

/* Records on their way to the end of the log, to be flushed together. */
struct log_writer {
	struct bucket *bucket;
	struct state *state;
	struct position at;   /* after the last record added */
	struct position last; /* of that record */
	struct buffer unwritten;
	uint64_t unwritten_offset;
	bool spilled; /* some of it may have reached the file */
};

void log_writer_init(struct log_writer *log, struct bucket *bucket, struct state *state);
void log_writer_release(struct log_writer *log);

/* Gives the record its place and time. */
MUST_CHECK int log_add(struct log_writer *log, struct record *record, struct error *err);
/* Ends a transaction with the last record added. */
void log_end_transaction(struct log_writer *log);
/* The bytes of an added record if they are still in memory, else NULL. */
const char *log_unwritten(const struct log_writer *log, uint64_t offset);
/* Forgets the records from `to` on. After a failure the log must be cut. */
MUST_CHECK int log_rewind(struct log_writer *log, const struct position *to, struct error *err);
/*
 * Allocates room for what was added and some more, which is left to deletions
 * when the disk is full.
 */
MUST_CHECK int log_reserve(struct log_writer *log, struct error *err);
/* The commit point. After a failure the log must be cut. */
MUST_CHECK int log_flush(struct log_writer *log, struct error *err);

/* Makes all that is in the last segment durable. */
MUST_CHECK int log_sync(struct bucket *bucket, const struct state *state, struct error *err);
/* Durably drops whatever lies after `state->end`. */
MUST_CHECK int log_truncate(struct bucket *bucket, struct state *state, struct error *err);

enum log_verdict {
	LOG_AGREES,
	LOG_GOES_ON,	 /* a record follows the state's end */
	LOG_FALLS_SHORT, /* the last segment is missing, or lacks the record at the state's end */
};

/* Looks at the last segment by its name, whatever is open. Returns a verdict. */
MUST_CHECK int log_compare(struct bucket *bucket, const struct state *state, struct error *err);
/*
 * Removes the empty segments that do not come before the last, as a rotation leaves that did not
 * finish. Any other such is no part of this log, and is kept as damaged.
 */
MUST_CHECK int log_remove_strays(struct bucket *bucket, const struct state *state,
				 struct error *err);
/*
 * Seals the last segment and starts another; `reuse` is as for segment_create.
 * The phase must be PHASE_WRITING, and after a failure must stay that.
 */
MUST_CHECK int log_rotate(struct bucket *bucket, struct state *state, bool reuse,
			  struct error *err);
