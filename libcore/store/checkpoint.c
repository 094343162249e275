#include "store/checkpoint.h"

#include "filesystem/sync_set.h"
#include "store/apply.h"
#include "store/ballast.h"
#include "store/catalog.h"
#include "store/chronicle.h"
#include "store/cursor.h"
#include "store/handle.h"
#include "store/log.h"
#include "store/manifest.h"
#include "store/recover.h"
#include "store/segment.h"
#include "store/sharing.h"
#include "store/space.h"

#include <errno.h>
#include <objctl/clock.h>

#define DUE_BYTES (16 * MIB)
#define DUE_TIME (2 * NANOSECONDS)
/* These bound the time and the memory that a replay takes. */
#define OVERDUE_BYTES (128 * MIB)
#define OVERDUE_RECORDS 250000
/* On a cluster filesystem each record takes a hundred times as long to sync or to replay. */
#define OVERDUE_RECORDS_SHARED 10000
#define IDLE_TIME (3 * NANOSECONDS)
#define IDLE_SEGMENT_MAX (256 * KIB)
#define TRIES_MAX 16

static bool is_checkpointed(const struct state *state)
{
	return position_equal(&state->checkpoint, &state->end);
}

static bool is_worth_sealing(const struct state *state, unsigned flags)
{
	if (flags & CHECKPOINT_SEAL)
		return state->end.offset > 0;
	return (flags & CHECKPOINT_TRIM) && state->end.offset > IDLE_SEGMENT_MAX &&
	       state->last_tablet != state->end.segment.first;
}

static int shape_log(struct bucket *bucket, struct state *state, unsigned flags, struct error *err)
{
	uint64_t size = 0;

	/* A shared log keeps only so many segments for other hosts, so they had better be full. */
	if (is_worth_sealing(state, is_shared(bucket) ? flags & CHECKPOINT_SEAL : flags)) {
		state->phase = PHASE_WRITING;
		if (state_write(bucket, state, err) < 0)
			return -1;
		/* On a full disk, the checkpoint matters more than the new segment. */
		if (log_rotate(bucket, state, false, err) < 0)
			return err->code == ERR_NO_SPACE ? recover_catch_up(bucket, state, err)
							 : -1;
		state->phase = PHASE_IDLE;
		return state_write(bucket, state, err);
	}
	if (!(flags & CHECKPOINT_TRIM))
		return 0;
	if (segment_size(bucket, &state->end.segment, &size, err) < 0)
		return -1;
	if (size <= state->end.offset)
		return 0;
	return log_truncate(bucket, state, err) < 0 ? -1 : state_write(bucket, state, err);
}

static int choose_target(struct bucket *bucket, unsigned flags, struct state *target,
			 struct error *err)
{
	SCOPED(lock) lock = {0};

	if (writer_lock(&lock, bucket, target, err) < 0)
		return -1;
	return shape_log(bucket, target, flags, err);
}

struct debts {
	struct sync_set unsynced;
	bool has_staged;
};

static void debts_release(struct debts *debts)
{
	sync_set_release(&debts->unsynced);
}

static bool names_staged_file(const struct record *record)
{
	return record->staged[0] && !(record->flags & RECORD_INLINE);
}

static int find_debts(struct bucket *bucket, const struct state *target, struct debts *debts,
		      struct error *err)
{
	SCOPED(cursor) cursor = CURSOR_INIT;
	struct record record;
	struct stat status;
	bool has_extras = sys_stat(bucket->dir, SIDECAR_DIR, &status) == 0 || errno != ENOENT;
	int more = 0;

	cursor_init(&cursor, bucket, &target->checkpoint, &target->end);
	while ((more = cursor_next(&cursor, &record, err)) > 0) {
		debts->has_staged = debts->has_staged || names_staged_file(&record);
		if (record.type == RECORD_LOST)
			debts->unsynced.everything = true;
		else if (record.type != RECORD_TOMBSTONE && !(record.flags & RECORD_CARRIED))
			apply_note_paths(&debts->unsynced, &record, has_extras);
	}
	return more;
}

/* Takes the lock without catching up, so that nothing can keep the order from being noted. */
static int order_redo(struct bucket *bucket, struct error *err)
{
	SCOPED(lock) lock = {0};
	struct error later;

	bucket_errno(bucket, err, "sync its files");
	if (lock_take(&lock, bucket, LOCK_WRITER, &later) < 0 ||
	    recover_order_redo(bucket, &later) < 0)
		error_prefix(err, "%s", later.message);
	return -1;
}

/* Returns 1, or 0 if a replay wrote files again after they were synced. */
static int record_checkpoint(struct bucket *bucket, const struct state *target, uint64_t listed,
			     struct error *err)
{
	SCOPED(lock) lock = {0};
	struct state state;

	if (writer_lock(&lock, bucket, &state, err) < 0)
		return -1;
	if (state.replays != target->replays)
		return 0;
	state.checkpoint = target->end;
	state.checkpointed = target->logged;
	state.replays_checkpointed = target->replays;
	state.listed = larger(state.listed, listed);
	return state_write_durably(bucket, &state, err) < 0 ? -1 : 1;
}

static int remove_staged(struct bucket *bucket, const struct state *target, struct error *err)
{
	SCOPED(cursor) cursor = CURSOR_INIT;
	struct record record;
	int more = 0;

	cursor_init(&cursor, bucket, &target->checkpoint, &target->end);
	while ((more = cursor_next(&cursor, &record, err)) > 0)
		if (names_staged_file(&record))
			(void)sys_unlink(bucket->tmp_dir, record.staged);
	return more;
}

/* Returns 1, or 0 if it has to be done again. */
static int reach(struct bucket *bucket, const struct state *target, struct error *err)
{
	SCOPED(debts) debts = {.unsynced.one_by_one = !bucket->filesystem.syncs_whole};

	if (find_debts(bucket, target, &debts, err) < 0)
		return -1;
	if (sync_set_flush(&debts.unsynced, bucket->dir) < 0)
		return order_redo(bucket, err);
	chronicle_keep(bucket, target);
	bool lists = target->last_tablet &&
		     !segment_equal(&target->checkpoint.segment, &target->end.segment);
	int reached = lists && manifest_add_passed(bucket, target, err) < 0
			      ? -1
			      : record_checkpoint(bucket, target,
						  lists ? target->end.segment.first : 0, err);

	if (reached > 0 && debts.has_staged && remove_staged(bucket, target, err) < 0)
		return -1;
	return reached;
}

int checkpoint(struct bucket *bucket, unsigned flags, struct error *err)
{
	SCOPED(lock) lock = {0};
	struct state target;
	int reached = lock_take(&lock, bucket, LOCK_CHECKPOINT, err);

	for (int tries = 0; reached == 0; tries++) {
		if (tries == TRIES_MAX)
			return error_set(err, ERR_BUSY, "the writers of the bucket %s keep dying",
					 bucket->name);
		if (choose_target(bucket, flags, &target, err) < 0)
			return -1;
		reached = is_checkpointed(&target) && flags == CHECKPOINT_TRIM
				  ? 1
				  : reach(bucket, &target, err);
	}
	if (reached < 0)
		return -1;
	/* A short-lived writer leaves the index alone until there is a segment to release. */
	bool crossed = !segment_equal(&target.checkpoint.segment, &target.end.segment);

	if ((crossed || !(flags & CHECKPOINT_TRIM)) &&
	    catalog_release_segments(bucket, &target, err) < 0)
		return -1;
	if ((flags & CHECKPOINT_TRIM) || space_is_short(bucket))
		segment_remove_spares(bucket);
	if (flags & CHECKPOINT_TRIM)
		catalog_close_idle(bucket);
	ballast_keep(bucket, &target);
	return 0;
}

void checkpoint_if_behind(struct bucket *bucket, const struct state *state)
{
	uint64_t bytes = state->logged - state->checkpointed;
	struct error err;

	if (bytes < OVERDUE_BYTES &&
	    state->end.sequence - state->checkpoint.sequence <
		    (is_shared(bucket) ? OVERDUE_RECORDS_SHARED : OVERDUE_RECORDS)) {
		if (bytes >= DUE_BYTES && bucket->store->tending)
			registry_poke(bucket->store);
	} else if (checkpoint(bucket, 0, &err) < 0) {
		store_warn(bucket->store, &err);
	}
}

void checkpoint_if_due(struct bucket *bucket)
{
	struct state state;
	struct error err;

	if (!bucket->store->tending && state_peek(bucket, &state, &err) == 0 &&
	    state.logged - state.checkpointed >= DUE_BYTES && checkpoint(bucket, 0, &err) < 0)
		store_warn(bucket->store, &err);
}

int checkpoint_tend(struct bucket *bucket, struct error *err)
{
	int64_t now = clock_steady();
	struct state state;

	if (recover_settle(bucket, &state, err) < 0 || recover_retry_held(bucket, &state, err) < 0)
		return -1;
	if (state.end.sequence != bucket->tended_sequence) {
		bucket->tended_sequence = state.end.sequence;
		bucket->quiet_since = now;
		bucket->trimmed = false;
	}
	if (is_checkpointed(&state))
		bucket->dirty_since = now;
	if (state.logged - state.checkpointed >= DUE_BYTES ||
	    now - bucket->dirty_since >= DUE_TIME) {
		bucket->dirty_since = now;
		return checkpoint(bucket, 0, err);
	}
	if (bucket->trimmed || now - bucket->quiet_since < IDLE_TIME)
		return 0;
	bucket->trimmed = true;
	return checkpoint(bucket, CHECKPOINT_TRIM, err);
}

/* Under the lock, so that of two that close together, the second knows that it is the last. */
static int try_to_leave(struct bucket *bucket, struct error *err)
{
	SCOPED(lock) lock = {0};
	struct state state;
	int free_to_go = lock_take(&lock, bucket, LOCK_WRITER, err) < 0
				 ? -1
				 : holder_others_locked(bucket, err);

	if (free_to_go == 0)
		free_to_go = recover_catch_up(bucket, &state, err) < 0
				     ? -1
				     : recover_is_clean(bucket, &state, err);
	if (free_to_go > 0)
		holder_leave(bucket);
	return free_to_go;
}

int checkpoint_on_close(struct bucket *bucket, struct error *err)
{
	struct state state;

	/* A reader of a clean bucket owes nothing, and need not wait for a writer's lock. */
	if (state_read(bucket, &state, err) > 0 && recover_is_clean(bucket, &state, err) > 0)
		return 0;
	for (int tries = 0; tries < TRIES_MAX; tries++) {
		int left = try_to_leave(bucket, err);

		if (left != 0)
			return left < 0 ? -1 : 0;
		if (checkpoint(bucket, CHECKPOINT_TRIM, err) < 0)
			return -1;
	}
	return 0;
}
