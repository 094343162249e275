#include "store/recover.h"

#include "store/audit.h"
#include "store/clock_watch.h"
#include "store/doubt.h"
#include "store/handle.h"
#include "store/held.h"
#include "store/log.h"
#include "store/replay.h"
#include "store/segment.h"
#include "store/sharing.h"
#include "store/staged.h"

#include <errno.h>
#include <objctl/clock.h>
#include <unistd.h>

#define READER_PATIENCE (30 * NANOSECONDS)

int recover_cut(struct bucket *bucket, struct state *state, struct error *err)
{
	struct error ignored;

	state->phase = PHASE_CUTTING;
	bool noted = state_write(bucket, state, &ignored) == 0;

	if (log_truncate(bucket, state, err) < 0)
		return -1;
	/* Durably, or a power cut could bring back an order to cut what is written next. */
	state->phase = PHASE_IDLE;
	fence_lower(state);
	if (state_write_durably(bucket, state, err) == 0)
		return 0;
	state->phase = PHASE_CUTTING;
	if (noted && state_write(bucket, state, &ignored) < 0)
		errno = 0;
	return -1;
}

int recover_order_redo(struct bucket *bucket, struct error *err)
{
	struct state state;

	if (state_peek(bucket, &state, err) < 0 ||
	    (state.phase == PHASE_CUTTING && recover_cut(bucket, &state, err) < 0))
		return -1;
	state.phase = PHASE_REDOING;
	state.replays++;
	return state_write_durably(bucket, &state, err);
}

/* An empty one that somebody removed is made again. Returns 1, or 0 if it has been harmed. */
static int require_last_segment(struct bucket *bucket, const struct state *state, struct error *err)
{
	char name[SEGMENT_NAME_SIZE];
	int verdict = state->end.offset > 0 ? log_compare(bucket, state, err) : LOG_AGREES;

	if (verdict < 0 || verdict == LOG_FALLS_SHORT)
		return verdict < 0 ? -1 : 0;
	SCOPED_FD fd = fs_open_or_create(
		bucket->log_dir, segment_name(name, &state->end.segment, ""), &bucket->owner);

	/* The sync also makes durable whatever a dead writer did not get to flush. */
	if (fd < 0 || sys_fsync(fd) < 0 || sys_fsync(bucket->log_dir) < 0)
		return bucket_errno(bucket, err, "sync its log");
	return 1;
}

static int replay_to_end(struct bucket *bucket, struct state *state, struct replay *replay,
			 struct error *err)
{
	struct log_end end = {state->end, state->last};

	if (state->phase != PHASE_CUTTING && replay_find_end(bucket, &end, err) < 0)
		return -1;
	replay->until = end.at;
	if (replay->until.sequence > replay->from.sequence) {
		state->replays++;
		state->phase = state->phase == PHASE_IDLE ? PHASE_WRITING : state->phase;
		if (state_write_durably(bucket, state, err) < 0 ||
		    replay_run(bucket, state, replay, err) < 0)
			return error_prefix(err, "cannot finish an earlier write");
	}
	state->logged += end.at.offset - state->end.offset;
	state->end = end.at;
	state->last = end.last;
	return doubts_sync(bucket, state, err);
}

/* Until this has succeeded, the phase on disk tells the next holder of the lock to do it again. */
static int repair(struct bucket *bucket, struct state *state, bool from_checkpoint,
		  enum apply_mode mode, struct error *err)
{
	struct replay replay = {
		.from = from_checkpoint ? state->checkpoint : state->end,
		.mode = mode,
		/* Only times tell an edit by hand, and those of two hosts do not compare. */
		.first = state->replays == state->replays_checkpointed && !is_shared(bucket),
	};

	/* The last writer may live on, on a host that only lost its locks. */
	if (is_shared(bucket) && staging_remove_writer_files(bucket, err) < 0)
		return -1;
	int intact = require_last_segment(bucket, state, err);

	if (intact < 0 || log_remove_strays(bucket, state, err) < 0 ||
	    (intact && state->phase == PHASE_CUTTING && recover_cut(bucket, state, err) < 0) ||
	    replay_to_end(bucket, state, &replay, err) < 0)
		return -1;
	state->phase = PHASE_WRITING;
	if ((intact ? log_truncate(bucket, state, err) : log_rotate(bucket, state, false, err)) < 0)
		return -1;
	state->phase = PHASE_IDLE;
	fence_lower(state);
	return state_write_durably(bucket, state, err);
}

static int repair_unaudited(struct bucket *bucket, struct state *state, bool whole, bool is_first,
			    struct error *err)
{
	/* The shadow goes by the name, which may have passed to another bucket. */
	int chosen = handle_is_current(bucket) ? audit_choose_state(bucket, state, whole, err)
					       : handle_gone(bucket, err);
	int moved = chosen < 0 ? -1 : audit_follow_segments(bucket, state, err);
	bool redoing = state->phase == PHASE_REDOING;

	if (moved < 0 || audit_finish(bucket, state, moved, err) < 0)
		return -1;
	/* A new bucket has nothing to repair. */
	if (!whole && !chosen && !redoing && state->end.sequence == 1 && !state->flags)
		return state_write_durably(bucket, state, err);
	/* Or one who took over from this process would not go back to the checkpoint. */
	if (moved)
		state->phase = PHASE_REDOING;
	return repair(bucket, state, is_first || chosen || moved || redoing,
		      redoing ? APPLY_REWRITE : APPLY_REPLAY, err);
}

/* The first holder since the power came on cannot count on anything that was not synced. */
static int catch_up(struct bucket *bucket, struct state *state, bool opening, bool is_first,
		    struct error *err)
{
	int whole = state_read_any(bucket, state, err);
	int sound = whole > 0 ? audit_passes(bucket, state, opening, err) : whole;

	if (sound <= 0)
		return sound < 0 ? -1 : repair_unaudited(bucket, state, whole, is_first, err);
	int done = is_first ? recover_is_clean(bucket, state, err) : state->phase == PHASE_IDLE;
	bool redoing = state->phase == PHASE_REDOING;

	if (done != 0)
		return done < 0 ? -1 : 0;
	return repair(bucket, state, is_first || redoing, redoing ? APPLY_REWRITE : APPLY_REPLAY,
		      err);
}

int recover_catch_up(struct bucket *bucket, struct state *state, struct error *err)
{
	return catch_up(bucket, state, false, false, err);
}

int writer_lock(struct lock *lock, struct bucket *bucket, struct state *state, struct error *err)
{
	if (lock_take(lock, bucket, LOCK_WRITER, err) < 0)
		return -1;
	if (!handle_is_current(bucket))
		return handle_gone(bucket, err);
	if (recover_catch_up(bucket, state, err) < 0)
		return -1;
	clock_watch(state);
	return 0;
}

int recover_retry_held(struct bucket *bucket, const struct state *seen, struct error *err)
{
	SCOPED(lock) lock = {0};
	struct state state;
	struct error refusal;

	if (!held_exists(bucket, seen))
		return 0;
	if (writer_lock(&lock, bucket, &state, err) < 0)
		return -1;
	return bucket_admit_write(bucket, &refusal) < 0 ? 0 : held_retry(bucket, &state, err);
}

int recover_thoroughly(struct bucket *bucket, struct error *err)
{
	SCOPED(lock) lock = {0};
	struct state state = {0};

	if (bucket->denied)
		return 0;
	if (writer_lock(&lock, bucket, &state, err) < 0)
		return -1;
	/* Once the last note has gone, lookups need not ask any more. */
	if ((state.flags & STATE_HAS_DOUBTS) && sys_rmdir(bucket->private_dir, DOUBTS_DIR) == 0 &&
	    (doubts_sync(bucket, &state, err) < 0 || state_write(bucket, &state, err) < 0))
		return -1;
	lock_release(&lock);
	return recover_retry_held(bucket, &state, err);
}

int recover_is_clean(struct bucket *bucket, const struct state *state, struct error *err)
{
	uint64_t size = 0;

	if (state->phase != PHASE_IDLE || !position_equal(&state->checkpoint, &state->end))
		return 0;
	int there = segment_size(bucket, &state->end.segment, &size, err);

	return there <= 0 ? there : size == state->end.offset;
}

int recover_on_open(struct bucket *bucket, struct state *state, struct error *err)
{
	SCOPED(lock) lock = {0};
	/* Any holder proves that recovery has been done since the power came on. */
	int others = holder_others(bucket, err);
	int sound = others > 0 ? state_read_any(bucket, state, err) : others;

	if (sound > 0)
		sound = audit_passes(bucket, state, true, err);
	if (sound == 0) {
		others = lock_take(&lock, bucket, LOCK_WRITER, err) < 0
				 ? -1
				 : holder_others_locked(bucket, err);
		sound = others < 0 ? -1 : catch_up(bucket, state, true, !others, err);
	}
	if (sound < 0)
		return -1;
	bucket->created = (int64_t)state->created;
	return holder_join(bucket, err);
}

static int needs_a_writer(struct bucket *bucket, struct error *err)
{
	error_set(err, ERR_READ_ONLY,
		  "the bucket %s has unfinished writes, and this process may not write to it",
		  bucket->name);
	return error_hint(err,
			  "run any objctl command on it as its owner, on a writable filesystem");
}

int recover_check_readable(struct bucket *bucket, struct error *err)
{
	struct state state;

	if (bucket->state_file < 0)
		return 0;
	int usable = state_peek(bucket, &state, err) < 0 ? -1 : holder_others(bucket, err);

	if (usable == 0)
		usable = state_peek(bucket, &state, err) < 0
				 ? -1
				 : recover_is_clean(bucket, &state, err);
	if (usable == 0)
		usable = holder_others(bucket, err);
	if (usable <= 0)
		return usable < 0 ? -1 : needs_a_writer(bucket, err);
	bucket->created = (int64_t)state.created;
	return 0;
}

static int wait_for_fence(struct bucket *bucket, struct state *state, struct error *err)
{
	for (int64_t start = clock_steady(); clock_steady() - start < READER_PATIENCE;
	     usleep(1000)) {
		if (state_peek(bucket, state, err) < 0)
			return -1;
		if (state->generation % 2 == 0)
			return 0;
	}
	return needs_a_writer(bucket, err);
}

int recover_settle(struct bucket *bucket, struct state *state, struct error *err)
{
	SCOPED(lock) lock = {0};
	int whole = state_read(bucket, state, err);

	if (whole < 0 || (whole && state->phase == PHASE_IDLE))
		return whole < 0 ? -1 : 0;
	if (bucket->denied)
		return wait_for_fence(bucket, state, err);
	return writer_lock(&lock, bucket, state, err);
}
