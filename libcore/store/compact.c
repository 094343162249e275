/*
 * 1. A record is carried forward as a change like any other, decided under the
 *    writer lock, so that nothing deleted or replaced meanwhile comes back.
 * 2. A record that buried a packed object is carried as a tombstone for as long
 *    as another tablet holds a dead copy of that object.
 * 3. A tablet is removed only once the index has passed all of that, has its
 *    rows as they were written, and knows of a later record for each object in
 *    it. Until then, being killed loses only the work.
 * 4. Nothing is carried while a part of the log is unreadable, since that may
 *    hold a later record.
 */
#include "store/compact.h"

#include "store/catalog.h"
#include "store/commit.h"
#include "store/cursor.h"
#include "store/handle.h"
#include "store/observer.h"
#include "store/segment.h"
#include "store/sharing.h"
#include "store/tablet.h"

#include <errno.h>
#include <linux/falloc.h>
#include <string.h>

/* How much one turn with the writer lock may carry. */
#define BATCH_BYTES MIB
#define BATCH_RECORDS 2048
#define BATCH_BYTES_TIGHT (128 * KIB)

struct item {
	uint64_t offset;
	uint64_t length; /* 0 for a tombstone */
	bool damaged;
	char key[KEY_SIZE];
};

struct compaction {
	struct change change;
	struct bucket *bucket;
	const struct gc_options *options;
	struct gc_report *report;
	struct tablet tablet;
	uint64_t oldest;     /* no earlier tablet is left */
	struct index *index; /* while it is lent */
	struct plan *plan;
	struct cursor *cursor;
	bool only_measuring;
	uint64_t needed;
	struct buffer items;
	uint64_t batch_bytes;
	uint64_t
		passed; /* all that is needed from before this offset is in the batch, or carried */
	uint64_t seen;
	bool is_tight; /* the disk */
	bool stays;    /* something in it cannot be carried */
	bool removed;
};

static void compaction_release(struct compaction *it)
{
	change_release(&it->change);
	buffer_release(&it->items);
}

static int is_needed(const struct compaction *it, struct index *index, const struct item *item,
		     struct error *err)
{
	struct row row;
	int there = index_get(index, item->key, &row, err);

	if (there < 0)
		return -1;
	if (there && row_is_packed(&row))
		return item->length && row.at.segment.first == it->tablet.segment.first &&
		       row.at.offset == item->offset;
	return item->length ? 0
			    : index_dead_elsewhere(index, item->key, it->tablet.segment.first,
						   it->oldest, err);
}

static int carry_object(struct compaction *it, struct item *item, struct error *err)
{
	SCOPED(object_info) info = {0};
	struct record record;
	int intact = cursor_read_at(it->cursor, item->offset, &record, err);

	item->damaged = intact == 0 || (intact > 0 && !record_body_intact(&record));
	if (intact < 0 || item->damaged)
		return intact < 0 ? -1 : 0;
	struct step step = {
		.type = RECORD_PUT,
		.flags = RECORD_INLINE | RECORD_PACKED | RECORD_RELOCATED | RECORD_CARRIED,
		.key = item->key,
		.info = &info,
		.body = record.body,
		.body_size = record.body_size,
	};

	return record_info(&record, &info, err) < 0 ? -1 : plan_add(it->plan, &step, err);
}

static int carry_items(struct bucket *bucket, struct index *index, void *context, struct error *err)
{
	struct compaction *it = context;
	struct item *items = (void *)it->items.data;

	if (index_known_progress(index)->gaps)
		return error_set(err, ERR_DAMAGED,
				 "a part of the log of the bucket %s cannot be read", bucket->name);
	for (size_t i = 0; i < it->items.length / sizeof(*items); i++) {
		struct step tombstone = {
			.type = RECORD_TOMBSTONE, .flags = RECORD_RELOCATED, .key = items[i].key};
		int needed = is_needed(it, index, &items[i], err);

		if (needed > 0)
			needed = items[i].length ? carry_object(it, &items[i], err)
						 : plan_add(it->plan, &tombstone, err);
		if (needed < 0)
			return -1;
	}
	return 0;
}

static int plan_carrying(struct change *change, struct plan *plan, struct error *err)
{
	struct compaction *it = CONTAINER_OF(change, struct compaction, change);

	if (plan_require_first(plan, err) < 0)
		return -1;
	SCOPED(cursor) cursor = CURSOR_INIT;

	tablet_cursor_init(&cursor, plan->bucket, &it->tablet);
	it->cursor = &cursor;
	it->plan = plan;
	int result = catalog_read(plan->bucket, CATALOG_AS_IS, carry_items, it, err);

	it->cursor = NULL;
	return result;
}

/* Its heads go first, or they would name the records of the hole as damaged. */
static int free_what_is_passed(struct compaction *it, struct error *err)
{
	if (!it->is_tight || it->stays || it->passed == 0 || !it->bucket->filesystem.frees_holes)
		return 0;
	if (it->tablet.status == TABLET_KEPT) {
		it->tablet.status = TABLET_PUNCHED;
		segment_remove_heads(it->bucket, &it->tablet.segment);
		if (fs_sync(it->bucket->private_dir, HEADS_DIR) < 0 && errno != ENOENT)
			return bucket_errno(it->bucket, err, "sync its log");
		if (manifest_set(it->bucket, &it->tablet, err) < 0)
			return -1;
	}
	SCOPED_FD fd = segment_open(it->bucket, &it->tablet.segment, O_RDWR);
	struct stat status;

	/* One with a second name is part of somebody's backup. */
	if (fd >= 0 && sys_stat(fd, "", &status) == 0 && status.st_nlink == 1 &&
	    !sys_faulted("sys_punch", true) &&
	    fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, (off_t)it->passed) == 0)
		(void)sys_fsync(fd);
	return 0;
}

static int commit_items(struct compaction *it, struct error *err)
{
	const struct item *items = (void *)it->items.data;

	if (buffer_check(&it->items, err) < 0 ||
	    (it->items.length && change_commit(&it->change, err) < 0))
		return -1;
	for (size_t i = 0; i < it->items.length / sizeof(*items); i++)
		if (items[i].damaged) {
			it->stays = true;
			it->report->damaged++;
			observer_tell(&it->options->observer, FINDING_DAMAGED, items[i].key,
				      "its record in a tablet cannot be read", 0);
		}
	buffer_resize(&it->items, 0);
	it->batch_bytes = 0;
	return 0;
}

static int consider_entry(void *context, const struct entry *entry, struct error *err)
{
	struct compaction *it = context;
	struct item item = {.offset = entry->row.at.offset, .length = entry->row.length};

	if (entry->kind == ENTRY_LOST) {
		it->stays = true;
		return 0;
	}
	text_copy(item.key, sizeof(item.key), entry->row.entry.key);
	int needed = is_needed(it, it->index, &item, err);

	if (needed < 0 || observer_progress(&it->options->observer, it->seen++, err) < 0)
		return -1;
	if (needed && it->only_measuring)
		it->needed += item.length ? item.length : RECORD_HEADER_SIZE + strlen(item.key);
	if (it->only_measuring)
		return 0;
	int known = needed || !item.length
			    ? 1
			    : index_dead_here(it->index, item.key, it->tablet.segment.first, err);

	if (known <= 0)
		return known < 0 ? -1 : index_condemn(it->index, "it lacks a packed object", err);
	it->passed = larger(it->passed, item.offset + item.length);
	if (needed) {
		buffer_add(&it->items, &item, sizeof(item));
		it->batch_bytes +=
			item.length ? item.length : RECORD_HEADER_SIZE + strlen(item.key);
	}
	if (it->batch_bytes < (it->is_tight ? BATCH_BYTES_TIGHT : BATCH_BYTES) &&
	    it->items.length < BATCH_RECORDS * sizeof(item))
		return 0;
	return commit_items(it, err) < 0 ? -1 : free_what_is_passed(it, err);
}

/* What is dead stays dead, so an index that has fallen behind only finds too much needed. */
static int sift(struct bucket *bucket, struct index *index, void *context, struct error *err)
{
	struct compaction *it = context;

	it->index = index;
	if (it->only_measuring)
		it->needed = 0;
	it->stays = it->stays || index_known_progress(index)->gaps;
	return tablet_visit(bucket, &it->tablet, consider_entry, it, err);
}

static int forget_entry(void *context, const struct entry *entry, struct error *err)
{
	struct compaction *it = context;

	if (entry->kind != ENTRY_SET || !row_is_packed(&entry->row))
		return 0;
	return index_dead_remove(it->index, entry->row.entry.key, it->tablet.segment.first, err);
}

/* The file goes before the commit: a dead copy that the index had forgotten could come back. */
static int remove_tablet(struct bucket *bucket, struct index *index, void *context,
			 struct error *err)
{
	struct compaction *it = context;
	uint64_t live = 0;

	it->index = index;
	if (index_tablet_get(index, it->tablet.segment.first, &live, err) < 0)
		return -1;
	SCOPED(segments_hold) hold = SEGMENTS_HOLD_INIT;
	int may = live > 0 ? 0 : segments_hold_to_remove(&hold, bucket, err);

	if (may <= 0)
		return may;
	it->tablet.status = TABLET_OBSOLETE;
	if (tablet_visit(bucket, &it->tablet, forget_entry, it, err) < 0 ||
	    index_tablet_remove(index, it->tablet.segment.first, err) < 0 ||
	    manifest_set(bucket, &it->tablet, err) < 0 ||
	    segment_remove(bucket, &it->tablet.segment, false, err) < 0)
		return -1;
	it->removed = true;
	return sys_fsync(bucket->log_dir) < 0 ? bucket_errno(bucket, err, "sync its log") : 0;
}

struct liveness {
	uint64_t tablet;
	uint64_t live;
	bool is_tablet;
};

static int query_liveness(struct bucket *bucket, struct index *index, void *context,
			  struct error *err)
{
	struct liveness *liveness = context;
	int there = index_tablet_get(index, liveness->tablet, &liveness->live, err);

	(void)bucket;
	liveness->is_tablet = there > 0;
	return there;
}

int compact_live_bytes(struct bucket *bucket, const struct segment *segment, uint64_t *live,
		       struct error *err)
{
	struct liveness liveness = {.tablet = segment->first};

	if (catalog_read(bucket, CATALOG_AS_IS, query_liveness, &liveness, err) < 0)
		return -1;
	*live = liveness.live;
	return liveness.is_tablet;
}

/* Sets `needed` if it is: 1 or 0. One that was harmed stays as it is until that is settled. */
static int is_worth_it(struct compaction *it, unsigned share, struct error *err)
{
	uint64_t size = it->tablet.size;
	uint64_t most = size - larger(size / share, share > 2 ? smaller(size, GAIN_MIN) : 0);
	uint64_t actual = 0;
	uint64_t live = 0;
	int there = segment_size(it->bucket, &it->tablet.segment, &actual, err);

	if (there < 0 || (it->tablet.status != TABLET_SETTLED && (!there || actual < size)))
		return there < 0 ? -1 : 0;
	there = compact_live_bytes(it->bucket, &it->tablet.segment, &live, err);
	if (there <= 0 || live > most)
		return there < 0 ? -1 : 0;
	there = doubts_name_segment(it->bucket, &it->tablet.segment, err);
	if (there != 0)
		return there < 0 ? -1 : 0;
	it->only_measuring = true;
	if (catalog_read(it->bucket, CATALOG_AS_IS, sift, it, err) < 0)
		return -1;
	it->needed = larger(it->needed, live);
	return it->needed <= most && !it->stays;
}

static int rewrite(struct compaction *it, bool *rows_checked, struct error *err)
{
	struct space space = space_now(it->bucket);

	it->only_measuring = false;
	it->is_tight = space.bytes < it->needed + space.reserve / 2;
	/* To stop halfway would only use up the room that is left. */
	if (it->needed && space.bytes < it->needed + it->needed / 8 + BATCH_BYTES_TIGHT &&
	    !it->bucket->filesystem.frees_holes)
		return 0;
	if (!*rows_checked && catalog_check_rows(it->bucket, err) < 0)
		return -1;
	*rows_checked = true;
	if (catalog_read(it->bucket, CATALOG_AS_IS, sift, it, err) < 0 || commit_items(it, err) < 0)
		return -1;
	if (it->stays)
		return 0;
	return catalog_write(it->bucket, NULL, NULL, err) < 0
		       ? -1
		       : catalog_write(it->bucket, remove_tablet, it, err);
}

static int summarize(struct compaction *it, struct error *err)
{
	if (it->options->dry_run || it->tablet.status != TABLET_KEPT ||
	    !segment_may_exist(it->bucket, &it->tablet.segment, ""))
		return 0;
	return tablet_summarize(it->bucket, &it->tablet, err) < 0 && err->code != ERR_NO_SPACE ? -1
											       : 0;
}

int compact_tablet(struct compaction_request *request, const struct tablet *tablet, uint64_t oldest,
		   struct error *err)
{
	SCOPED(compaction)
	it = {.bucket = request->bucket,
	      .options = request->options,
	      .report = request->report,
	      .tablet = *tablet,
	      .oldest = oldest};
	char path[sizeof(LOG_PATH "/") + SEGMENT_NAME_SIZE] = LOG_PATH "/";

	change_init(&it.change, it.bucket, plan_carrying);
	int worth = is_worth_it(&it, request->share, err);

	if (worth <= 0)
		return worth < 0 ? -1 : summarize(&it, err);
	if (!it.options->dry_run && rewrite(&it, &request->rows_checked, err) < 0)
		return -1;
	if (!it.options->dry_run && !it.removed)
		return 0;
	segment_name(path + strlen(path), &tablet->segment, "");
	it.report->tablets++;
	it.report->bytes_freed += tablet->size - it.needed;
	observer_tell(&it.options->observer, FINDING_TABLET_COMPACTED, path, NULL,
		      tablet->size - it.needed);
	return 0;
}
