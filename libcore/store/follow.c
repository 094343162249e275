#include "store/follow.h"

#include "store/doubt.h"
#include "store/foreign.h"
#include "store/handle.h"
#include "store/observer.h"
#include "store/segment.h"
#include "store/sharing.h"
#include "store/tablet.h"
#include "store/walk.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

#define TRIES_MAX 8

struct follower {
	struct walk walk;
	struct index *index;
	struct progress progress;
	const struct observer *observer;
	bool packed_only;	     /* in a rebuild, the files speak for themselves */
	const struct tablet *tablet; /* that a rebuild is reading, or NULL */
	bool lost_track;
	uint64_t seen;
};

static int forget_row(struct follower *follower, const struct row *old, struct error *err)
{
	uint64_t tablet = old->at.segment.first;

	follower->progress.bytes -= old->entry.size;
	follower->progress.sum -= follower->progress.sum ? index_row_sum(old) : 0;
	if (!row_is_packed(old))
		return 0;
	if (index_tablet_add(follower->index, tablet, -(int64_t)old->length, err) < 0)
		return -1;
	return index_dead_add(follower->index, old->entry.key, tablet, err);
}

static int add_row(struct follower *follower, const struct row *row, struct error *err)
{
	follower->progress.bytes += row->entry.size;
	follower->progress.sum += follower->progress.sum ? index_row_sum(row) : 0;
	if (row_is_packed(row) &&
	    index_tablet_add(follower->index, row->at.segment.first, (int64_t)row->length, err) < 0)
		return -1;
	return index_put(follower->index, row, err);
}

static uint64_t stamp_of(struct bucket *bucket, const struct segment *segment)
{
	char name[SEGMENT_NAME_SIZE];
	struct stat status;

	if (sys_stat(bucket->log_dir, segment_name(name, segment, ""), &status) < 0)
		return 0;
	return (uint64_t)stat_changed(&status) * 31 + (uint64_t)status.st_size + status.st_ino;
}

/* Nothing keeps segments for a temporary index. Whether that record's has been let go: 1 or 0. */
static int was_released(struct bucket *bucket, uint64_t sequence, enum tablet_status status,
			struct error *err)
{
	SCOPED(manifest) manifest = {0};
	struct state state;

	if (state_peek(bucket, &state, err) < 0 ||
	    manifest_read(&manifest, bucket, &state, err) < 0)
		return -1;
	for (size_t i = 0; i < manifest.count; i++) {
		const struct tablet *tablet = &manifest.tablets[i];

		if (tablet->segment.first <= sequence && tablet->status == status &&
		    (tablet->until == UINT64_MAX ? tablet->segment.first == sequence
						 : sequence < tablet->until))
			return 0;
	}
	return sequence < state.checkpoint.segment.first;
}

static int changed_too_fast(const struct bucket *bucket, struct error *err)
{
	return error_set(err, ERR_BUSY, "the bucket %s changed too fast to be indexed",
			 bucket->name);
}

/* Any packed object that came before may have been replaced or deleted there. */
static int note_gap(struct follower *follower, const struct entry *entry, struct error *err)
{
	struct bucket *bucket = follower->walk.bucket;
	struct progress *progress = &follower->progress;
	const struct tablet *tablet = follower->tablet;
	int released = 0;

	if (index_is_temporary(follower->index))
		released = tablet ? was_released(bucket, tablet->segment.first, tablet->status, err)
				  : was_released(bucket, entry->row.at.sequence, TABLET_KEPT, err);
	if (released != 0)
		return released < 0 ? -1 : changed_too_fast(bucket, err);
	if (tablet && !progress->gap.first) {
		progress->gap = tablet->segment;
		progress->gap_stamp = stamp_of(bucket, &tablet->segment);
	}
	progress->gaps++;
	return index_doubt_packed(follower->index, err);
}

static int note_loss(struct follower *follower, const struct entry *entry, struct error *err)
{
	struct bucket *bucket = follower->walk.bucket;
	char name[SEGMENT_NAME_SIZE];
	char path[sizeof(LOG_PATH) + SEGMENT_NAME_SIZE];
	char detail[80];

	if (follower->packed_only && note_gap(follower, entry, err) < 0)
		return -1;
	follower->lost_track = !follower->packed_only;
	(void)snprintf(path, sizeof(path), LOG_PATH "/%s",
		       segment_name(name, &entry->row.at.segment, ""));
	(void)snprintf(detail, sizeof(detail), "record %" PRIu64 " cannot be read, nor its key",
		       entry->row.at.sequence);
	error_set(err, ERR_DAMAGED, "%s/%s: %s", bucket->name, path, detail);
	if (follower->lost_track)
		return -1;
	error_hint(err, SETTLE_HINT);
	/* Whoever has an observer goes on to tell it of all that is in doubt. */
	if (!follower->observer)
		store_warn(bucket->store, err);
	return 0;
}

/*
 * Without a record that buries a packed object, a rebuild would bring that back: its segment
 * must stay. Where other hosts' indexes may count on a later record instead, so must that one's.
 */
static int keep_if_burial(struct follower *follower, const struct entry *entry, bool buries,
			  struct error *err)
{
	int needed = buries || entry->kind == ENTRY_TOMBSTONE;

	if (!needed && is_shared(follower->walk.bucket))
		needed = index_dead_elsewhere(follower->index, entry->row.entry.key, 0, 0, err);
	return needed <= 0 ? needed : index_tablet_add(follower->index, entry->segment, 0, err);
}

static int note_entry(void *context, const struct entry *entry, struct error *err)
{
	struct follower *follower = context;
	const struct row *row = &entry->row;
	bool sets = entry->kind == ENTRY_SET && (row_is_packed(row) || !follower->packed_only);
	struct row old;

	if (entry->kind == ENTRY_LOST)
		return note_loss(follower, entry, err);
	int had = index_get(follower->index, row->entry.key, &old, err);
	bool buries = had > 0 && row_is_packed(&old);

	if (had < 0 || observer_progress(follower->observer, follower->seen++, err) < 0)
		return -1;
	if (!row_is_packed(row) && keep_if_burial(follower, entry, buries, err) < 0)
		return -1;
	if (entry->kind == ENTRY_TOMBSTONE && !buries)
		return 0;
	if (had && forget_row(follower, &old, err) < 0)
		return -1;
	if (sets)
		return add_row(follower, row, err);
	return had ? index_remove(follower->index, row->entry.key, err) : 0;
}

/* A store that was restored goes on in the same segment, with the same numbers. */
static int has_last_record(struct bucket *bucket, const struct progress *progress,
			   struct error *err)
{
	SCOPED(cursor) cursor = CURSOR_INIT;
	struct record record;

	cursor_init_records(&cursor, bucket, &progress->at.segment,
			    progress->at.offset - progress->last.offset);
	int intact = cursor_read_at(&cursor, progress->last.offset, &record, err);

	if (intact <= 0)
		return intact < 0 && err->code != ERR_CHANGED ? -1 : 0;
	return (uint64_t)record.time == progress->last.time;
}

/* Whether the index stands somewhere in this very log: 1 or 0. */
static int is_on_log(struct bucket *bucket, const struct progress *progress,
		     const struct state *state, struct error *err)
{
	const struct position *at = &progress->at;
	uint64_t size = 0;

	if (at->sequence == 0 || at->sequence > state->end.sequence ||
	    progress->rebuilds != state->rebuilds ||
	    (progress->gap.first && progress->gap_stamp != stamp_of(bucket, &progress->gap)))
		return 0;
	if (position_equal(at, &state->end) && progress->last.time && state->last.time)
		return progress->last.time == state->last.time;
	return progress->last.time ? has_last_record(bucket, progress, err)
				   : segment_size(bucket, &at->segment, &size, err);
}

int follow_log(struct bucket *bucket, struct index *index, struct error *err)
{
	struct follower follower = {.walk.bucket = bucket, .index = index};
	struct position *at = &follower.progress.at;
	struct state state;

	if (index_progress(index, &follower.progress, err) < 0 ||
	    state_peek(bucket, &state, err) < 0)
		return -1;
	int leads_on = is_on_log(bucket, &follower.progress, &state, err);

	if (leads_on <= 0 || position_equal(at, &state.end))
		return leads_on;
	if (entries_between(bucket, at, &state.end, note_entry, &follower, err) < 0)
		return follower.lost_track ? 0 : -1;
	*at = state.end;
	follower.progress.last = state.last;
	return index_set_progress(index, &follower.progress, err) < 0 ? -1 : 1;
}

static int read_tablets(struct follower *follower, const struct state *state, struct error *err)
{
	SCOPED(manifest) manifest = {0};
	struct bucket *bucket = follower->walk.bucket;
	struct position rest = {state->checkpoint.segment, 0, state->checkpoint.segment.first};

	if (manifest_read(&manifest, bucket, state, err) < 0)
		return -1;
	for (size_t i = 0; i < manifest.count && manifest.tablets[i].segment.first < rest.sequence;
	     i++) {
		follower->tablet = &manifest.tablets[i];
		int result =
			follower->tablet->status == TABLET_OBSOLETE
				? 0
				: tablet_visit(bucket, follower->tablet, note_entry, follower, err);

		follower->tablet = NULL;
		if (result < 0)
			return -1;
	}
	if (entries_between(bucket, &rest, &state->end, note_entry, follower, err) < 0)
		return -1;
	return follower->progress.gaps ? index_sum(follower->index, &follower->progress.sum, err)
				       : 0;
}

/* One that may not be read is listed all the same, by what its directory tells. */
static int describe(struct follower *follower, const char *key, struct found *found,
		    struct error *err)
{
	struct bucket *bucket = follower->walk.bucket;
	int there = lookup_file(bucket, key, found, err);

	if (there > 0 && found->foreign)
		return foreign_identify(bucket, key, found, HASH_AT_ONCE_MAX, follower->observer,
					follower->seen, err) < 0
			       ? -1
			       : 1;
	if (there >= 0 || err->errnum != EACCES)
		return there;
	found_release(found);
	if (!key_is_path(key) || sys_stat(bucket->dir, key, &found->status) < 0)
		return 0;
	foreign_derive(&found->info, &found->status);
	return 1;
}

static int note_file(struct walk *walk, const struct walk_entry *entry, struct error *err)
{
	struct follower *follower = CONTAINER_OF(walk, struct follower, walk);
	SCOPED(found) found = FOUND_INIT;
	struct row row;

	if (entry->kind != WALK_FILE && entry->kind != WALK_ELSEWHERE)
		return 0;
	/* A packed row gives way only to a record, which its segment is then kept for. */
	int listed = index_get(follower->index, entry->path, &row, err);
	int there = listed == 0 ? describe(follower, entry->path, &found, err) : 0;

	if (listed < 0 || there < 0 ||
	    observer_progress(follower->observer, follower->seen++, err) < 0)
		return -1;
	if (!there)
		return 0;
	row = row_of(entry->path, &found.info);
	row.unadopted = row.unadopted || found.foreign;
	return add_row(follower, &row, err);
}

static int rebuild_once(struct bucket *bucket, struct index *index, const struct observer *observer,
			struct error *err)
{
	struct follower follower = {.walk = {bucket, note_file},
				    .index = index,
				    .progress.sum = 1,
				    .observer = observer,
				    .packed_only = true};
	SCOPED(segments_hold) hold = SEGMENTS_HOLD_INIT;
	struct state before;
	struct state after;

	if (segments_hold_to_read(&hold, bucket, err) < 0 || index_clear(index, err) < 0 ||
	    state_peek(bucket, &before, err) < 0 ||
	    (before.last_tablet && read_tablets(&follower, &before, err) < 0) ||
	    walk_keys(&follower.walk, err) < 0 || state_peek(bucket, &after, err) < 0)
		return -1;
	/* Records state results, so following from before the walk mends whatever it saw midway. */
	follower.progress.at = before.end;
	follower.progress.last = before.last;
	follower.progress.rebuilds = before.rebuilds;
	follower.progress.generation = after.generation + after.generation % 2;
	if (index_set_progress(index, &follower.progress, err) < 0)
		return -1;
	int followed = before.end.sequence ? follow_log(bucket, index, err) : 1;

	return followed == 0 ? changed_too_fast(bucket, err) : followed < 0 ? -1 : 0;
}

int follow_rebuild(struct bucket *bucket, struct index *index, const struct observer *observer,
		   struct error *err)
{
	for (int tries = 1;; tries++) {
		int result = rebuild_once(bucket, index, observer, err);

		if (result == 0 || err->code != ERR_BUSY || !index_is_temporary(index) ||
		    tries == TRIES_MAX)
			return result;
	}
}
