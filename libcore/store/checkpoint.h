/*
 * Making what was applied durable, so that the log can let go of it. Writers go
 * on meanwhile. If a sync fails, the checkpoint stays where it was and the files
 * are written again from the log; the sync is never just retried.
 */
#pragma once

#include "store/state.h"

enum checkpoint_flag {
	CHECKPOINT_TRIM = 1, /* the bucket is going idle: give back the log's spare room */
	CHECKPOINT_SEAL = 2, /* start a new segment first, so that the last can be compacted */
};

/* When it returns, every record that was committed before the call is checkpointed. */
MUST_CHECK int checkpoint(struct bucket *bucket, unsigned flags, struct error *err);

/* For a writer, with the state that it left: pokes the tender, or does the work if far behind. */
void checkpoint_if_behind(struct bucket *bucket, const struct state *state);
/* For a long run of writes where there is no tender. A failure is only a warning. */
void checkpoint_if_due(struct bucket *bucket);
/* For the tender, about once a second. */
MUST_CHECK int checkpoint_tend(struct bucket *bucket, struct error *err);
/* Leaves the bucket's holders. The last one leaves the log clean. */
MUST_CHECK int checkpoint_on_close(struct bucket *bucket, struct error *err);
