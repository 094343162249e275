/* Reading records that nobody vouches for, and applying them again. Needs the writer lock. */
#pragma once

#include "store/apply.h"

/*
 * Finds where the last whole transaction after `state->end` ends. What follows
 * a bad record is a torn tail if it was flushed together with it, and otherwise
 * proves that the bad record was once durable: that is damage, and is passed over.
 */
MUST_CHECK int replay_find_end(struct bucket *bucket, const struct state *state,
			       struct position *end, struct error *err);

struct replay {
	struct position from;
	struct position until;
	enum apply_mode mode;
	/* No earlier replay touched the files, so one that is not ours was changed from outside. */
	bool first;
};

/* Leaves the fence raised. Damage is reported as a warning, and its segment kept. */
MUST_CHECK int replay_run(struct bucket *bucket, struct state *state, const struct replay *replay,
			  struct error *err);
