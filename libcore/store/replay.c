#include "store/replay.h"

#include "base/keymap.h"
#include "store/cursor.h"
#include "store/handle.h"
#include "store/lookup.h"
#include "store/segment.h"

#include <errno.h>
#include <inttypes.h>
#include <objctl/clock.h>
#include <string.h>

/* Longer than a writer is likely to take from its flush to its last rename. */
#define APPLY_TIME_MAX (10 * NANOSECONDS)

int replay_find_end(struct bucket *bucket, const struct state *state, struct position *end,
		    struct error *err)
{
	SCOPED(cursor) cursor = CURSOR_INIT;
	struct position whole = state->end; /* the last end of a transaction, bad records or not */
	uint64_t doubted = 0;		    /* the first bad record that may be a torn tail */
	struct record record;
	int more = 0;

	*end = state->end;
	cursor_init_segment(&cursor, bucket, &state->end.segment, false);
	cursor.at = state->end;
	while ((more = cursor_next(&cursor, &record, err)) > 0) {
		if (record.type != RECORD_LOST && doubted && record.flush > doubted) {
			bool starts_flush = record.at.sequence == record.flush;

			doubted = starts_flush ? 0 : record.flush;
			*end = starts_flush ? record.at : whole;
		}
		if (!doubted && (record.type == RECORD_LOST || !record_body_intact(&record)))
			doubted = record.at.sequence;
		if (record.flags & RECORD_LAST)
			whole = record_end(&record);
		if ((record.flags & RECORD_LAST) && !doubted)
			*end = whole;
	}
	return more;
}

struct run {
	struct placer placer;
	const struct replay *replay;
	struct keymap replaced; /* key -> the last record that replaces it, counted from 1 */
	struct keymap appended; /* key -> 1, or one more than the number of its last abort */
	int64_t last_time;
	bool link_lost; /* a moved file has no staged name, so its old one may be its only one */
};

static void run_release(struct run *run)
{
	placer_release(&run->placer);
	keymap_release(&run->replaced);
	keymap_release(&run->appended);
}

static uint32_t number_of(const struct run *run, const struct record *record)
{
	return (uint32_t)(record->at.sequence - run->replay->from.sequence + 1);
}

static int note_append(struct run *run, const struct record *record, struct error *err)
{
	if (record->flags & RECORD_ABORTED)
		return keymap_set(&run->appended, record->key, number_of(run, record) + 1, err);
	return keymap_get(&run->appended, record->key)
		       ? 0
		       : keymap_set(&run->appended, record->key, 1, err);
}

static int survey(struct run *run, struct error *err)
{
	SCOPED(cursor) cursor = CURSOR_INIT;
	int tmp_dir = run->placer.bucket->tmp_dir;
	struct record record;
	struct stat status;
	int more = 0;

	cursor_init(&cursor, run->placer.bucket, &run->replay->from, &run->replay->until);
	while ((more = cursor_next(&cursor, &record, err)) > 0) {
		if (record.type == RECORD_LOST)
			continue;
		run->last_time = record.time > run->last_time ? record.time : run->last_time;
		if ((record.flags & RECORD_LINKED) &&
		    sys_stat(tmp_dir, record.staged, &status) < 0 && errno == ENOENT)
			run->link_lost = true;
		if (record_replaces(&record) &&
		    keymap_set(&run->replaced, record.key, number_of(run, &record), err) < 0)
			return -1;
		if (record.type == RECORD_APPEND && note_append(run, &record, err) < 0)
			return -1;
	}
	return more;
}

/* Whether the key's file was edited by hand after the crash, which no replay may undo. */
static bool edited_since(const struct run *run, const struct record *record)
{
	SCOPED(found) found = FOUND_INIT;
	SCOPED(object_info) info = {0};
	struct error ignored;

	if (keymap_get(&run->appended, record->key) ||
	    lookup_file(run->placer.bucket, record->key, &found, &ignored) <= 0 || !found.foreign)
		return false;
	int64_t changed = stat_changed(&found.status);

	/* A file of ours, however torn, has a time from before its record. */
	if (run->replay->first && found.status.st_size > 0 &&
	    changed > run->last_time + APPLY_TIME_MAX &&
	    stat_modified(&found.status) > run->last_time + APPLY_TIME_MAX)
		return true;
	/* It still has the attributes that this very record gave it, and a later time. */
	return record->type == RECORD_PUT && record_info(record, &info, &ignored) == 0 &&
	       strcmp(found.info.content.etag, info.content.etag) == 0 && !found.needs_sidecar &&
	       stat_modified(&found.status) > record->time && changed > record->time;
}

static void report_damage(struct bucket *bucket, const struct segment *segment,
			  struct error *damage)
{
	char name[SEGMENT_NAME_SIZE];
	char kept[SEGMENT_NAME_SIZE];

	(void)sys_link(bucket->log_dir, segment_name(name, segment, ""), bucket->log_dir,
		       segment_name(kept, segment, DAMAGED_SUFFIX));
	error_hint(damage, "later writes are intact; the damaged log is kept in " LOG_PATH "");
	store_warn(bucket->store, damage);
}

static bool is_due(const struct run *run, const struct record *record)
{
	/* An append that came before a replacement would land in the wrong file. */
	if (number_of(run, record) < keymap_get(&run->replaced, record->key))
		return false;
	if (run->link_lost && record->type == RECORD_DELETE && !(record->flags & RECORD_LAST))
		return false;
	return !edited_since(run, record);
}

static void note_in_state(struct state *state, const struct record *record)
{
	SCOPED(object_info) info = {0};
	struct error ignored;

	if (record->flags & RECORD_PACKED)
		state->last_tablet = record->at.segment.first;
	if (record->type == RECORD_PUT && record_info(record, &info, &ignored) == 0)
		state->last_order = larger(state->last_order, info.version.order);
}

static int replay_record(struct run *run, const struct record *record, struct error *err)
{
	struct bucket *bucket = run->placer.bucket;
	int result = 0;

	note_in_state(run->placer.state, record);
	if ((record->flags & RECORD_INLINE) && record->staged[0])
		(void)sys_unlink(bucket->tmp_dir, record->staged);
	if (record->type == RECORD_LOST)
		result = error_set(err, ERR_DAMAGED,
				   "the log of the bucket %s is damaged at record %" PRIu64,
				   bucket->name, record->at.sequence);
	else if (is_due(run, record))
		result = apply_record(&run->placer, record, run->replay->mode, err);
	/* A file is rightly too short for an append that an abort went on to drop. */
	if (result < 0 && err->code == ERR_DAMAGED && record->type == RECORD_APPEND &&
	    number_of(run, record) + 1 < keymap_get(&run->appended, record->key))
		return 0;
	if (result < 0 && err->code != ERR_DAMAGED)
		return -1;
	if (result < 0)
		report_damage(bucket, &record->at.segment, err);
	return 0;
}

int replay_run(struct bucket *bucket, struct state *state, const struct replay *replay,
	       struct error *err)
{
	SCOPED(run) run = {.replay = replay};
	SCOPED(cursor) cursor = CURSOR_INIT;
	struct record record;
	int more = 0;

	placer_init(&run.placer, bucket, state);
	run.placer.spares_space = replay->mode == APPLY_REPLAY;
	if (survey(&run, err) < 0 || fence_raise(&run.placer, err) < 0)
		return -1;
	cursor_init(&cursor, bucket, &replay->from, &replay->until);
	while ((more = cursor_next(&cursor, &record, err)) > 0)
		if (replay_record(&run, &record, err) < 0)
			return -1;
	return more;
}
