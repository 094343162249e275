#include "store/replay.h"

#include "base/keymap.h"
#include "store/cursor.h"
#include "store/doubt.h"
#include "store/handle.h"
#include "store/held.h"
#include "store/info.h"
#include "store/lookup.h"
#include "store/segment.h"
#include "store/sharing.h"

#include <errno.h>
#include <inttypes.h>
#include <objctl/clock.h>
#include <string.h>

/* Longer than a writer is likely to take from its flush to its last rename. */
#define APPLY_TIME_MAX (10 * NANOSECONDS)

int replay_find_end(struct bucket *bucket, struct log_end *end, struct error *err)
{
	SCOPED(cursor) cursor = CURSOR_INIT;
	struct log_end whole = *end; /* the last end of a transaction, bad records or not */
	uint64_t doubted = 0;	     /* the first bad record that may be a torn tail */
	struct record record;
	int more = 0;

	cursor_init_segment(&cursor, bucket, &end->at.segment, false);
	cursor.at = end->at;
	while ((more = cursor_next(&cursor, &record, err)) > 0) {
		if (record.type != RECORD_LOST && doubted && record.flush > doubted) {
			bool starts_flush = record.at.sequence == record.flush;

			doubted = starts_flush ? 0 : record.flush;
			*end = starts_flush ? (struct log_end){record.at, {0, 0}} : whole;
		}
		/* A head is written only once its record is durable. */
		if (!doubted &&
		    (record.type == RECORD_LOST || (record.body && !record_body_intact(&record))))
			doubted = record.at.sequence;
		if (record.flags & RECORD_LAST)
			whole = (struct log_end){record_end(&record), record_tip(&record)};
		if ((record.flags & RECORD_LAST) && !doubted)
			*end = whole;
	}
	return more;
}

int replay_find_tablets(struct bucket *bucket, struct state *state, struct error *err)
{
	SCOPED(segments) all = {0};
	int packed = segments_init(&all, bucket, "", err);

	for (size_t i = all.count; packed == 0 && !state->last_tablet && i-- > 0;) {
		packed = segment_may_exist(bucket, &all.items[i], SUMMARY_SUFFIX)
				 ? 1
				 : segment_holds(bucket, &all.items[i], RECORD_PACKED, err);
		if (packed > 0)
			state->last_tablet = all.items[i].first;
	}
	return packed < 0 ? -1 : 0;
}

/* Its maps count records from 1. */
struct run {
	struct placer placer;
	const struct replay *replay;
	struct keymap due;	/* key -> its first record that is to be applied */
	struct keymap appended; /* key -> 1, or one more than the number of its last abort */
	struct keymap unstaged; /* key -> its last record whose staged file is gone */
	struct keymap held;	/* key -> 1 */
	int64_t last_time;
	bool link_lost; /* a moved file has no staged name, so its old one may be its only one */
};

static void run_release(struct run *run)
{
	placer_release(&run->placer);
	keymap_release(&run->due);
	keymap_release(&run->appended);
	keymap_release(&run->unstaged);
	keymap_release(&run->held);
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

/* An adopted file may have yet to get its stamp, or have lost that to a power cut. */
static bool is_file_of(struct bucket *bucket, const struct record *record)
{
	SCOPED(found) found = FOUND_INIT;
	SCOPED(object_info) info = {0};
	struct error ignored;

	if (!record_has_info(record) || lookup_file(bucket, record->key, &found, &ignored) <= 0 ||
	    found.place != PLACE_FILE || record_info(record, &info, &ignored) < 0)
		return false;
	if (record->flags & RECORD_ADOPTED)
		return (uint64_t)found.status.st_size == info.content.size &&
		       stat_modified(&found.status) == info.modified;
	return !found.foreign && info_equal(&found.info, &info);
}

/*
 * No record is due that would take a file back to before bytes that the log does not hold: those
 * of an edit that was adopted, or of a staged file that a later checkpoint has removed.
 */
static int skip_what_is_overtaken(struct run *run, const struct record *record, struct error *err)
{
	struct bucket *bucket = run->placer.bucket;
	uint32_t number = number_of(run, record);
	struct stat status;

	if (record->staged[0] && !(record->flags & RECORD_INLINE) &&
	    sys_stat(bucket->tmp_dir, record->staged, &status) < 0 && errno == ENOENT) {
		run->link_lost = run->link_lost || (record->flags & RECORD_LINKED);
		if (keymap_set(&run->unstaged, record->key, number, err) < 0)
			return -1;
	}
	uint32_t unstaged = run->unstaged.count ? keymap_get(&run->unstaged, record->key) : 0;
	uint32_t first = record->flags & RECORD_ADOPTED ? number : unstaged ? unstaged + 1 : 0;

	if (first == 0 || first <= keymap_get(&run->due, record->key) ||
	    !is_file_of(bucket, record))
		return 0;
	return keymap_set(&run->due, record->key, first, err);
}

static int survey(struct run *run, struct error *err)
{
	SCOPED(cursor) cursor = CURSOR_INIT;
	struct record record;
	int more = 0;

	cursor_init(&cursor, run->placer.bucket, &run->replay->from, &run->replay->until);
	while ((more = cursor_next(&cursor, &record, err)) > 0) {
		if (record.type == RECORD_LOST)
			continue;
		run->last_time = record.time > run->last_time ? record.time : run->last_time;
		/* An append that came before a replacement would land in the wrong file. */
		if ((record_replaces(&record) &&
		     keymap_set(&run->due, record.key, number_of(run, &record), err) < 0) ||
		    (record.type == RECORD_APPEND && note_append(run, &record, err) < 0) ||
		    skip_what_is_overtaken(run, &record, err) < 0)
			return -1;
	}
	return more;
}

/* Whether a file from outside was edited by hand after the crash, which no replay may undo. */
static bool edited_since(const struct run *run, const struct record *record,
			 const struct found *found)
{
	SCOPED(object_info) info = {0};
	int64_t changed = stat_changed(&found->status);
	struct error ignored;

	if (keymap_get(&run->appended, record->key))
		return false;
	/* A file of ours, however torn, has a time from before its record. */
	if (run->replay->first && found->status.st_size > 0 &&
	    changed > run->last_time + APPLY_TIME_MAX &&
	    stat_modified(&found->status) > run->last_time + APPLY_TIME_MAX)
		return true;
	/* It still has the attributes that this very record gave it, and a later time. */
	return record->type == RECORD_PUT && record_info(record, &info, &ignored) == 0 &&
	       strcmp(found->info.content.etag, info.content.etag) == 0 && !found->needs_sidecar &&
	       stat_modified(&found->status) > record->time && changed > record->time;
}

/* Times then tell nothing of which came first. */
static bool clock_went_back(const struct run *run, const struct found *found)
{
	int64_t now = clock_now() + FILE_TIME_SLACK;

	return !is_shared(run->placer.bucket) &&
	       (run->last_time > now || stat_changed(&found->status) > now);
}

/* In a copy whose log was taken before its files, or where the clock went back. */
static bool may_be_newer(const struct run *run, const struct record *record,
			 const struct found *found)
{
	if (!record_replaces(record) || record->type == RECORD_ABSENT ||
	    found->place != PLACE_FILE || found->status.st_size == 0)
		return false;
	if (found->foreign)
		return clock_went_back(run, found);
	/* A time in the future was given to it by hand. */
	return found->info.modified > run->last_time &&
	       (found->info.modified <= stat_changed(&found->status) + FILE_TIME_SLACK ||
		clock_went_back(run, found)) &&
	       !is_shared(run->placer.bucket) && !is_file_of(run->placer.bucket, record);
}

static int set_aside(struct run *run, const struct found *found, struct error *err)
{
	struct bucket *bucket = run->placer.bucket;
	struct doubt doubt;

	if (doubt_set_aside(bucket, bucket->dir, found->path, false) < 0)
		return object_errno(bucket, found->path, err, "set aside");
	doubt_init(
		&doubt, DOUBT_COPY, NULL, 0,
		"recovery replaced files that may be newer than the log, such as %.200s, and keeps "
		"them in " PRIVATE_DIR "/" SET_ASIDE_DIR
		"; this is a copy of a bucket that was in use, or the clock went back",
		found->path);
	return doubt_add(bucket, run->placer.state, &doubt, err);
}

/* Returns 1 if the record is to be applied, else 0. */
static int make_way(struct run *run, const struct record *record, struct error *err)
{
	SCOPED(found) found = FOUND_INIT;
	struct error ignored;

	if (number_of(run, record) < keymap_get(&run->due, record->key) ||
	    (run->link_lost && record->type == RECORD_DELETE && !(record->flags & RECORD_LAST)))
		return 0;
	if (lookup_file(run->placer.bucket, record->key, &found, &ignored) <= 0)
		return 1;
	if (may_be_newer(run, record, &found))
		return set_aside(run, &found, err) < 0 ? -1 : 1;
	return !found.foreign || !edited_since(run, record, &found);
}

static void report(struct bucket *bucket, const struct record *record, struct error *trouble)
{
	char name[SEGMENT_NAME_SIZE];
	char kept[SEGMENT_NAME_SIZE];

	if (trouble->code == ERR_DAMAGED)
		(void)sys_link(bucket->log_dir, segment_name(name, &record->at.segment, ""),
			       bucket->log_dir,
			       segment_name(kept, &record->at.segment, DAMAGED_SUFFIX));
	error_hint(trouble, trouble->code == ERR_DAMAGED
				    ? "later writes are intact; " SETTLE_HINT
				    : "the write is kept, and is applied once that is mended");
	store_warn(bucket->store, trouble);
}

/* `next` is the first record that can be read again. */
static int note_loss(struct run *run, const struct record *lost, uint64_t next, struct error *err)
{
	struct bucket *bucket = run->placer.bucket;
	struct error trouble;
	struct doubt doubt;

	error_set(&trouble, ERR_DAMAGED, "the log of the bucket %s is damaged at record %" PRIu64,
		  bucket->name, lost->at.sequence);
	report(bucket, lost, &trouble);
	doubt_init(&doubt, DOUBT_LOG, NULL, next,
		   "recovery could not read the changes %" PRIu64 " to %" PRIu64
		   ", nor their keys, so any object that was written before may be out of date",
		   lost->at.sequence, next - 1);
	return doubt_add(bucket, run->placer.state, &doubt, err);
}

/* A key's later records wait behind one that is held. */
static int apply_or_hold(struct run *run, const struct record *record, struct error *err)
{
	struct placer *placer = &run->placer;
	bool waits = run->held.count && keymap_get(&run->held, record->key);
	struct error cause;

	if (waits)
		error_set(&cause, ERR_DAMAGED, "an earlier write to it could not be applied");
	else if (apply_record(placer, record, run->replay->mode, &cause) == 0)
		return held_supersede(placer->bucket, placer->state, record, err);
	/* A file is rightly too short for an append that an abort went on to drop. */
	if (!waits && cause.code == ERR_DAMAGED && record->type == RECORD_APPEND &&
	    number_of(run, record) + 1 < keymap_get(&run->appended, record->key))
		return 0;
	if (!held_is_due(&cause)) {
		*err = cause;
		return -1;
	}
	if (held_add(placer->bucket, placer->state, record, &cause, err) < 0)
		return -1;
	if (!waits)
		report(placer->bucket, record, &cause);
	return keymap_set(&run->held, record->key, 1, err);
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
	note_in_state(run->placer.state, record);
	if ((record->flags & RECORD_INLINE) && record->staged[0])
		(void)sys_unlink(run->placer.bucket->tmp_dir, record->staged);
	int due = make_way(run, record, err);

	return due <= 0 ? due : apply_or_hold(run, record, err);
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
	if (doubts_exist(bucket))
		state->flags |= STATE_HAS_DOUBTS;
	if (survey(&run, err) < 0 || fence_raise(&run.placer, err) < 0)
		return -1;
	cursor_init(&cursor, bucket, &replay->from, &replay->until);
	while ((more = cursor_next(&cursor, &record, err)) > 0)
		if (record.type == RECORD_LOST
			    ? note_loss(&run, &record, cursor.at.sequence, err) < 0
			    : replay_record(&run, &record, err) < 0)
			return -1;
	return more;
}
