/* Reading records that nobody vouches for, and applying them again. Needs the writer lock. */
#pragma once

#include "store/apply.h"

struct log_end {
	struct position at;
	struct tip last;
};

/*
 * Moves `end` on to where the last whole transaction of its segment ends. What follows
 * a bad record is a torn tail if it was flushed together with it, and otherwise
 * proves that the bad record was once durable: that is damage, and is passed over.
 */
MUST_CHECK int replay_find_end(struct bucket *bucket, struct log_end *end, struct error *err);
/* Sets `last_tablet` by the segments themselves, unless it is set. */
MUST_CHECK int replay_find_tablets(struct bucket *bucket, struct state *state, struct error *err);

struct replay {
	struct position from;
	struct position until;
	enum apply_mode mode;
	/* No earlier replay touched the files, so one that is not ours was changed from outside. */
	bool first;
};

/*
 * Leaves the fence raised. What is lost, or cannot be applied, is warned of and put in doubt;
 * the caller syncs that.
 */
MUST_CHECK int replay_run(struct bucket *bucket, struct state *state, const struct replay *replay,
			  struct error *err);
