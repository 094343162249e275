/* Bringing a bucket's files up to its log, after a writer died or the power went. */
#pragma once

#include "store/lock.h"
#include "store/state.h"

/*
 * Joins the bucket's holders, and gives the state. The first one starts the log of a new
 * bucket, or replays from the checkpoint if the last one did not close cleanly.
 */
MUST_CHECK int recover_on_open(struct bucket *bucket, struct state *state, struct error *err);
/* For a handle that may not write: fails if the bucket needs a recovery that nobody has done. */
MUST_CHECK int recover_check_readable(struct bucket *bucket, struct error *err);

/* Takes the writer lock, finishes what a dead writer left, and reads the state, which is idle. */
MUST_CHECK int writer_lock(struct lock *lock, struct bucket *bucket, struct state *state,
			   struct error *err);
/* Reads the state and finishes whatever it says is unfinished. Needs the writer lock. */
MUST_CHECK int recover_catch_up(struct bucket *bucket, struct state *state, struct error *err);
/* Durably drops the records after `state->end`, which must not count, and makes the state idle. */
MUST_CHECK int recover_cut(struct bucket *bucket, struct state *state, struct error *err);

/*
 * After a sync of live files failed, when the kernel will not report that again:
 * has them written anew from the log. Needs the writer lock.
 */
MUST_CHECK int recover_order_redo(struct bucket *bucket, struct error *err);

/* Applies the held steps that can be, if `seen`, a recent state, says that there may be any. */
MUST_CHECK int recover_retry_held(struct bucket *bucket, const struct state *seen,
				  struct error *err);
/* Makes every check of the state that a writer does, and retries held steps, if this process may.
 */
MUST_CHECK int recover_thoroughly(struct bucket *bucket, struct error *err);

/* Waits until whatever was being written is applied, and gives a state from no earlier. */
MUST_CHECK int recover_settle(struct bucket *bucket, struct state *state, struct error *err);
/* Whether the log has nothing after its checkpoint, not even blocks to reuse: 1 or 0. */
MUST_CHECK int recover_is_clean(struct bucket *bucket, const struct state *state,
				struct error *err);
