/*
 * 1. A record is carried forward as a change like any other, decided under the
 *    writer lock, so that nothing deleted or replaced meanwhile comes back.
 * 2. A record that buried a packed object is carried as a tombstone for as long
 *    as another tablet holds a dead copy of that object.
 * 3. A tablet is removed only once the index has durably passed all of that, and
 *    shows nothing alive in it. Until then, being killed loses only the work.
 */
#include "maintain/compact.h"

#include "store/catalog.h"
#include "store/checkpoint.h"
#include "store/commit.h"
#include "store/cursor.h"
#include "store/handle.h"
#include "store/observer.h"
#include "store/segment.h"
#include "store/sharing.h"
#include "store/tablet.h"

#include <stdio.h>
#include <string.h>

/* How much one turn with the writer lock may carry. */
#define BATCH_BYTES MIB
#define BATCH_RECORDS 2048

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
	struct segment tablet;
	struct index *index; /* while it is lent */
	struct plan *plan;
	struct cursor *cursor;
	bool only_measuring;
	uint64_t needed;
	struct buffer items;
	uint64_t batch_bytes;
	uint64_t seen;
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
		return item->length && row.at.segment.first == it->tablet.first &&
		       row.at.offset == item->offset;
	return item->length ? 0 : index_dead_elsewhere(index, item->key, it->tablet.first, err);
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

	(void)bucket;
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

	cursor_init_segment(&cursor, plan->bucket, &it->tablet, true);
	it->cursor = &cursor;
	it->plan = plan;
	int result = catalog_read(plan->bucket, CATALOG_AS_IS, carry_items, it, err);

	it->cursor = NULL;
	return result;
}

static int commit_items(struct compaction *it, struct error *err)
{
	const struct item *items = (void *)it->items.data;

	if (buffer_check(&it->items, err) < 0 ||
	    (it->items.length && change_commit(&it->change, err) < 0))
		return -1;
	for (size_t i = 0; i < it->items.length / sizeof(*items); i++)
		if (items[i].damaged) {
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

	if (entry->kind == ENTRY_LOST)
		return 0;
	text_copy(item.key, sizeof(item.key), entry->row.entry.key);
	int needed = is_needed(it, it->index, &item, err);

	if (needed < 0 || observer_progress(&it->options->observer, it->seen++, err) < 0)
		return -1;
	if (needed && it->only_measuring)
		it->needed += item.length ? item.length : RECORD_HEADER_SIZE + strlen(item.key);
	if (!needed || it->only_measuring)
		return 0;
	buffer_add(&it->items, &item, sizeof(item));
	it->batch_bytes += item.length;
	if (it->batch_bytes < BATCH_BYTES && it->items.length < BATCH_RECORDS * sizeof(item))
		return 0;
	return commit_items(it, err);
}

/* What is dead stays dead, so an index that has fallen behind only finds too much needed. */
static int sift(struct bucket *bucket, struct index *index, void *context, struct error *err)
{
	struct compaction *it = context;

	it->index = index;
	if (it->only_measuring)
		it->needed = 0;
	return tablet_visit(bucket, &it->tablet, consider_entry, it, err);
}

static int forget_entry(void *context, const struct entry *entry, struct error *err)
{
	struct compaction *it = context;

	if (entry->kind != ENTRY_SET || !row_is_packed(&entry->row))
		return 0;
	return index_dead_remove(it->index, entry->row.entry.key, it->tablet.first, err);
}

/* The file goes before the commit: a dead copy that the index had forgotten could come back. */
static int remove_tablet(struct bucket *bucket, struct index *index, void *context,
			 struct error *err)
{
	struct compaction *it = context;
	uint64_t live = 0;

	it->index = index;
	if (index_tablet_get(index, it->tablet.first, &live, err) < 0)
		return -1;
	SCOPED(segments_hold) hold = SEGMENTS_HOLD_INIT;
	int may = live > 0 ? 0 : segments_hold_to_remove(&hold, bucket, err);

	if (may <= 0)
		return may;
	if (tablet_visit(bucket, &it->tablet, forget_entry, it, err) < 0 ||
	    index_tablet_remove(index, it->tablet.first, err) < 0 ||
	    segment_remove(bucket, &it->tablet, false, err) < 0)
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

/* Sets `size` and `needed` if it is a tablet of which at most half is needed: 1 or 0. */
static int is_mostly_dead(struct compaction *it, uint64_t *size, struct error *err)
{
	struct liveness liveness = {.tablet = it->tablet.first};
	int there = segment_size(it->bucket, &it->tablet, size, err);

	if (there <= 0 ||
	    catalog_read(it->bucket, CATALOG_AS_IS, query_liveness, &liveness, err) < 0)
		return there == 0 ? 0 : -1;
	if (!liveness.is_tablet || liveness.live > *size / 2)
		return 0;
	it->only_measuring = true;
	if (catalog_read(it->bucket, CATALOG_AS_IS, sift, it, err) < 0)
		return -1;
	it->needed = larger(it->needed, liveness.live);
	return it->needed <= *size / 2;
}

static int rewrite(struct compaction *it, struct error *err)
{
	it->only_measuring = it->removed = false;
	if (catalog_read(it->bucket, CATALOG_AS_IS, sift, it, err) < 0 ||
	    commit_items(it, err) < 0 || catalog_write(it->bucket, NULL, NULL, err) < 0)
		return -1;
	return catalog_write(it->bucket, remove_tablet, it, err);
}

static int compact_one(struct compaction *it, struct error *err)
{
	char name[SEGMENT_NAME_SIZE];
	char path[sizeof(LOG_PATH) + SEGMENT_NAME_SIZE];
	uint64_t size = 0;
	int worth = is_mostly_dead(it, &size, err);

	if (worth == 0 && size > 0 && !it->options->dry_run)
		return tablet_summarize(it->bucket, &it->tablet, err) < 0 &&
				       err->code != ERR_NO_SPACE
			       ? -1
			       : 0;
	if (worth <= 0 || (!it->options->dry_run && rewrite(it, err) < 0))
		return worth == 0 ? 0 : -1;
	if (!it->options->dry_run && !it->removed)
		return 0;
	(void)snprintf(path, sizeof(path), LOG_PATH "/%s", segment_name(name, &it->tablet, ""));
	it->report->tablets++;
	it->report->bytes_freed += size - it->needed;
	observer_tell(&it->options->observer, FINDING_TABLET_COMPACTED, path, NULL,
		      size - it->needed);
	return 0;
}

/* The last segment can be compacted only once it is sealed, which is worth it if it is mostly dead.
 */
static int seal_if_mostly_dead(struct compaction *it, struct state *state, struct error *err)
{
	struct liveness liveness = {.tablet = state->end.segment.first};

	if (catalog_read(it->bucket, CATALOG_AS_IS, query_liveness, &liveness, err) < 0)
		return -1;
	bool seals = liveness.is_tablet && liveness.live <= state->end.offset / 2;

	if (it->options->dry_run) {
		state->checkpoint.segment.first = state->end.segment.first + seals;
		return 0;
	}
	if (checkpoint(it->bucket, seals ? CHECKPOINT_SEAL : 0, err) < 0)
		return -1;
	return state_peek(it->bucket, state, err);
}

/* Or this index would call for tombstones for ever, against dead copies that are long gone. */
static int forget_removed_elsewhere(struct bucket *bucket, struct index *index, void *context,
				    struct error *err)
{
	const struct segments *all = context;
	bool forgot = false;
	uint64_t tablet = 0;
	size_t next = 0;
	int more = 0;

	(void)bucket;
	while ((more = index_tablet_next_empty(index, &tablet, err)) > 0) {
		while (next < all->count && all->items[next].first < tablet)
			next++;
		if (next == all->count || all->items[next].first == tablet)
			continue;
		if (index_tablet_remove(index, tablet, err) < 0)
			return -1;
		forgot = true;
	}
	return more < 0 || !forgot ? more : index_dead_prune(index, err);
}

int compact_tablets(struct bucket *bucket, const struct gc_options *options,
		    struct gc_report *report, struct error *err)
{
	SCOPED(compaction) it = {.bucket = bucket, .options = options, .report = report};
	SCOPED(lock) lock = {0};
	SCOPED(segments) all = {0};
	struct state state;

	change_init(&it.change, bucket, plan_carrying);
	if (state_peek(bucket, &state, err) < 0)
		return -1;
	if (!state.last_tablet)
		return 0;
	if (lock_take(&lock, bucket, LOCK_COMPACT, err) < 0 ||
	    state_peek(bucket, &state, err) < 0 || seal_if_mostly_dead(&it, &state, err) < 0 ||
	    segments_init(&all, bucket, "", err) < 0)
		return -1;
	if (is_shared(bucket) && !options->dry_run &&
	    catalog_write(bucket, forget_removed_elsewhere, &all, err) < 0)
		return -1;
	/* Oldest first, so that a tombstone's dead copies are gone by its turn. */
	for (size_t i = 0; i < all.count && all.items[i].first < state.checkpoint.segment.first;
	     i++) {
		if (sharing_keeps_segment(bucket, &all, i))
			break;
		it.tablet = all.items[i];
		if (compact_one(&it, err) < 0)
			return -1;
	}
	return 0;
}
