/*
 * Holding a bucket's state against all else that knows of it: its shadow, its log and the
 * directory that it was written in. Any of these may be an older copy, or another bucket's.
 */
#pragma once

#include "store/state.h"

/* A number for the bucket's own directory that no copy of it has; 1 where there is none such. */
uint64_t audit_home(const struct bucket *bucket);

/* Whether the shadow, of the same log, was written after the state. */
bool audit_is_later(const struct state *shadow, const struct state *state);

/*
 * Whether a whole state agrees with them: 1 or 0. Without the writer lock, 0 may only mean that
 * a writer is at work. `opening` also makes the checks that cost a shared store too much.
 */
MUST_CHECK int audit_passes(struct bucket *bucket, const struct state *state, bool opening,
			    struct error *err);

/* The rest needs the writer lock, and changes only the caller's copy of the state. */

/*
 * Takes the best state there is, for one that failed or was not `whole`, and notes what is in
 * doubt. Returns 1 if the log must be replayed from its checkpoint, else 0.
 */
MUST_CHECK int audit_choose_state(struct bucket *bucket, struct state *state, bool whole,
				  struct error *err);
/* Moves the state's end to the last segment that follows from it. Returns 1 if it moved, else 0. */
MUST_CHECK int audit_follow_segments(struct bucket *bucket, struct state *state, struct error *err);
/* Brings the manifest, the shadow and the home into line, once the state is right. */
MUST_CHECK int audit_finish(struct bucket *bucket, struct state *state, bool moved,
			    struct error *err);
