#include "store/recover.h"

#include "store/cursor.h"
#include "store/handle.h"
#include "store/log.h"
#include "store/replay.h"
#include "store/segment.h"
#include "store/sharing.h"
#include "store/staged.h"

#include <errno.h>
#include <objctl/clock.h>
#include <unistd.h>

#define READER_PATIENCE (30 * NANOSECONDS)

static int find_tablets(struct bucket *bucket, const struct segments *all, struct state *state,
			struct error *err)
{
	for (size_t i = all->count; i-- > 0 && !state->last_tablet;) {
		SCOPED(cursor) cursor = CURSOR_INIT;
		struct record record;
		int more = 0;

		cursor_init_segment(&cursor, bucket, &all->items[i], false);
		while (!state->last_tablet && (more = cursor_next(&cursor, &record, err)) > 0)
			if (record.flags & RECORD_PACKED)
				state->last_tablet = all->items[i].first;
		if (more < 0)
			return -1;
	}
	return 0;
}

/* Without its checkpoint, nothing tells which records are safe to replay; so none is. */
static int adopt_log(struct bucket *bucket, const struct segments *all, struct state *state,
		     struct error *err)
{
	struct segment last = all->items[all->count - 1];
	struct position end;
	struct error warning;

	state->end = (struct position){last, 0, last.first};
	if (replay_find_end(bucket, state, &end, err) < 0 ||
	    find_tablets(bucket, all, state, err) < 0)
		return -1;
	state->end = end;
	if (end.sequence == 1)
		return 0;
	error_set(&warning, ERR_DAMAGED, "the state of the bucket %s was lost, and is made anew",
		  bucket->name);
	error_hint(&warning, "run `objctl reconcile` to check the index against the files");
	store_warn(bucket->store, &warning);
	return 0;
}

static int start_state(struct bucket *bucket, struct state *state, struct error *err)
{
	SCOPED(segments) all = {0};

	*state = (struct state){.created = (uint64_t)clock_now(), .end.sequence = 1};
	state->began = state->created;
	if (segments_init(&all, bucket, "", err) < 0)
		return -1;
	if (all.count > 0 ? adopt_log(bucket, &all, state, err) < 0
			  : segment_create(bucket, 1, false, &state->end.segment, &state->reserved,
					   err) < 0)
		return -1;
	state->checkpoint = state->end;
	/* The directories may be the work of a process that died before it synced them. */
	if (sys_fsync(bucket->private_dir) < 0 || sys_fsync(bucket->dir) < 0 ||
	    sys_fsync(bucket->store->dir) < 0)
		return bucket_errno(bucket, err, "start its log");
	return state_write_durably(bucket, state, err);
}

static int load_state(struct bucket *bucket, struct state *state, struct error *err)
{
	int whole = state_read(bucket, state, err);

	if (whole != 0)
		return whole < 0 ? -1 : 0;
	whole = state_read_spare(bucket, state, err);
	if (whole <= 0)
		return whole < 0 ? -1 : start_state(bucket, state, err);
	/* The spare copy is older, which only makes for a longer replay. */
	state->phase = PHASE_REDOING;
	return 0;
}

/* A rotation that did not finish leaves a segment that the state never came to name. */
static int remove_unborn_segments(struct bucket *bucket, const struct state *state,
				  struct error *err)
{
	SCOPED(segments) all = {0};
	bool removed = false;

	if (segments_init(&all, bucket, "", err) < 0)
		return -1;
	for (size_t i = 0; i < all.count; i++) {
		if (all.items[i].first < state->end.segment.first ||
		    segment_equal(&all.items[i], &state->end.segment))
			continue;
		if (segment_remove(bucket, &all.items[i], false, err) < 0)
			return -1;
		removed = true;
	}
	return removed && sys_fsync(bucket->log_dir) < 0 ? bucket_errno(bucket, err, "sync its log")
							 : 0;
}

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

/* A segment that somebody removed is made again empty; the replay then reports what it held. */
static int require_last_segment(struct bucket *bucket, const struct state *state, struct error *err)
{
	char name[SEGMENT_NAME_SIZE];
	SCOPED_FD fd = fs_open_or_create(
		bucket->log_dir, segment_name(name, &state->end.segment, ""), &bucket->owner);

	if (fd < 0 || sys_fsync(fd) < 0 || sys_fsync(bucket->log_dir) < 0)
		return bucket_errno(bucket, err, "sync its log");
	return 0;
}

/* Until this has succeeded, the phase on disk tells the next holder of the lock to do it again. */
static int repair(struct bucket *bucket, struct state *state, bool from_checkpoint,
		  struct error *err)
{
	struct replay replay = {
		.from = from_checkpoint ? state->checkpoint : state->end,
		.until = state->end,
		.mode = state->phase == PHASE_REDOING ? APPLY_REWRITE : APPLY_REPLAY,
		/* Only times tell an edit by hand, and those of two hosts do not compare. */
		.first = state->replays == state->replays_checkpointed && !is_shared(bucket),
	};

	/* The last writer may live on, on a host that only lost its locks. */
	if (is_shared(bucket) && staging_remove_writer_files(bucket, err) < 0)
		return -1;
	/* The sync also makes durable whatever a dead writer did not get to flush. */
	if (require_last_segment(bucket, state, err) < 0 ||
	    remove_unborn_segments(bucket, state, err) < 0 ||
	    (state->phase == PHASE_CUTTING && recover_cut(bucket, state, err) < 0) ||
	    replay_find_end(bucket, state, &replay.until, err) < 0)
		return -1;
	if (replay.until.sequence > replay.from.sequence) {
		state->replays++;
		state->phase = state->phase == PHASE_IDLE ? PHASE_WRITING : state->phase;
		if (state_write_durably(bucket, state, err) < 0 ||
		    replay_run(bucket, state, &replay, err) < 0)
			return error_prefix(err, "cannot finish an earlier write");
	}
	state->logged += replay.until.offset - state->end.offset;
	state->end = replay.until;
	state->phase = PHASE_IDLE;
	fence_lower(state);
	return log_truncate(bucket, state, err) < 0 ? -1 : state_write_durably(bucket, state, err);
}

int recover_catch_up(struct bucket *bucket, struct state *state, struct error *err)
{
	if (load_state(bucket, state, err) < 0)
		return -1;
	if (state->phase == PHASE_IDLE)
		return 0;
	return repair(bucket, state, state->phase == PHASE_REDOING, err);
}

int writer_lock(struct lock *lock, struct bucket *bucket, struct state *state, struct error *err)
{
	if (lock_take(lock, bucket, LOCK_WRITER, err) < 0)
		return -1;
	if (!handle_is_current(bucket))
		return handle_gone(bucket, err);
	return recover_catch_up(bucket, state, err);
}

int recover_is_clean(struct bucket *bucket, const struct state *state, struct error *err)
{
	uint64_t size = 0;

	if (state->phase != PHASE_IDLE || !position_equal(&state->checkpoint, &state->end))
		return 0;
	int there = segment_size(bucket, &state->end.segment, &size, err);

	return there <= 0 ? there : size == state->end.offset;
}

static int recover_as_first(struct bucket *bucket, struct state *state, struct error *err)
{
	int clean = load_state(bucket, state, err) < 0 ? -1 : recover_is_clean(bucket, state, err);

	if (clean != 0)
		return clean < 0 ? -1 : 0;
	return repair(bucket, state, true, err);
}

int recover_on_open(struct bucket *bucket, struct error *err)
{
	SCOPED(lock) lock = {0};
	struct state state;
	/* Any holder proves that recovery has been done since the power came on. */
	int others = holder_others(bucket, err);
	int whole = others > 0 ? state_read(bucket, &state, err) : others;

	if (whole == 0) {
		others = lock_take(&lock, bucket, LOCK_WRITER, err) < 0
				 ? -1
				 : holder_others_locked(bucket, err);
		if (others < 0)
			return -1;
		whole = others ? recover_catch_up(bucket, &state, err)
			       : recover_as_first(bucket, &state, err);
	}
	if (whole < 0)
		return -1;
	bucket->created = (int64_t)state.created;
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
