#include "store/reclaim.h"

#include "store/ballast.h"
#include "store/catalog.h"
#include "store/checkpoint.h"
#include "store/compact.h"
#include "store/segment.h"
#include "store/sharing.h"

/* As `share` in a request. A delete goes past the second only once the ballast runs low. */
#define SHARE_USUAL 2
#define SHARE_MODEST 8
#define SHARE_MAX 1024

/* With some to spare, so that clients can write again. */
static bool lacks_room(const struct bucket *bucket)
{
	struct space space = space_now(bucket);

	return space.bytes < space.reserve + space.reserve / 4;
}

/* The last segment can be compacted only once it is sealed. A dry run only adds it to the list. */
static int list_tablets(const struct compaction_request *request, struct manifest *manifest,
			struct tablet *last, struct error *err)
{
	struct bucket *bucket = request->bucket;
	struct state state;
	uint64_t live = 0;
	int is_tablet = state_peek(bucket, &state, err) < 0
				? -1
				: compact_live_bytes(bucket, &state.end.segment, &live, err);
	uint64_t size = state.end.offset;
	bool seals = is_tablet > 0 && live <= size - size / request->share &&
		     (size - live >= GAIN_MIN || !space_is_short(bucket));

	if (is_tablet < 0)
		return -1;
	if (request->options->dry_run && seals)
		*last = (struct tablet){state.end.segment, state.end.sequence, size, TABLET_KEPT};
	if (!request->options->dry_run &&
	    (checkpoint(bucket, seals ? CHECKPOINT_SEAL : 0, err) < 0 ||
	     state_peek(bucket, &state, err) < 0))
		return -1;
	if (manifest_read(manifest, bucket, &state, err) < 0)
		return -1;
	while (manifest->count > 0 && manifest->tablets[manifest->count - 1].segment.first >=
					      state.checkpoint.segment.first)
		manifest->count--;
	return 0;
}

/*
 * Those that another index's user removed. Or this one would call for tombstones for ever,
 * against dead copies that are long gone.
 */
static int forget_removed(struct bucket *bucket, struct index *index, void *context,
			  struct error *err)
{
	const struct manifest *manifest = context;
	bool forgot = false;
	uint64_t tablet = 0;
	size_t next = 0;
	int more = 0;

	(void)bucket;
	while ((more = index_tablet_next_empty(index, &tablet, err)) > 0 &&
	       tablet < manifest->through) {
		while (next < manifest->count && manifest->tablets[next].segment.first < tablet)
			next++;
		if (next < manifest->count && manifest->tablets[next].segment.first == tablet)
			continue;
		if (index_tablet_remove(index, tablet, err) < 0)
			return -1;
		forgot = true;
	}
	return more < 0 ? -1 : forgot ? index_dead_prune(index, err) : 0;
}

static bool others_need(struct bucket *bucket, const struct segments *all,
			const struct tablet *tablet)
{
	for (size_t i = 0; is_shared(bucket) && i < all->count; i++)
		if (segment_equal(&all->items[i], &tablet->segment))
			return sharing_keeps_segment(bucket, all, i);
	return false;
}

/* Oldest first, so that a tombstone's dead copies are gone by its turn. */
static int make_pass(struct compaction_request *request, struct error *err)
{
	SCOPED(manifest) manifest = {0};
	SCOPED(segments) all = {0};
	struct bucket *bucket = request->bucket;
	struct tablet last = {0};
	size_t oldest = 0;

	if (list_tablets(request, &manifest, &last, err) < 0 ||
	    segments_init(&all, bucket, "", err) < 0)
		return -1;
	for (size_t i = 0; i < manifest.count && !others_need(bucket, &all, &manifest.tablets[i]);
	     i++) {
		uint64_t removed = request->report->tablets;

		if (request->share > SHARE_USUAL && !lacks_room(bucket))
			return 0;
		if (compact_tablet(request, &manifest.tablets[i],
				   manifest.tablets[oldest].segment.first, err) < 0)
			return -1;
		oldest += oldest == i && (request->report->tablets > removed ||
					  manifest.tablets[i].status == TABLET_OBSOLETE);
	}
	return last.segment.first ? compact_tablet(request, &last, 0, err) : 0;
}

static int forget_removed_tablets(struct bucket *bucket, struct error *err)
{
	SCOPED(manifest) manifest = {0};
	struct state state;

	if (state_peek(bucket, &state, err) < 0 ||
	    manifest_read(&manifest, bucket, &state, err) < 0)
		return -1;
	return catalog_write(bucket, forget_removed, &manifest, err);
}

static int reclaim(struct compaction_request *request, unsigned share_max, struct error *err)
{
	SCOPED(lock) lock = {0};
	struct bucket *bucket = request->bucket;
	struct state state;

	if (state_peek(bucket, &state, err) < 0)
		return -1;
	if (!state.last_tablet)
		return 0;
	if (lock_take(&lock, bucket, LOCK_COMPACT, err) < 0 ||
	    (!request->options->dry_run && forget_removed_tablets(bucket, err) < 0))
		return -1;
	for (request->share = SHARE_USUAL;; request->share *= 2) {
		if (make_pass(request, err) < 0)
			return -1;
		if (request->share >= share_max || request->options->dry_run || !lacks_room(bucket))
			return 0;
	}
}

int reclaim_tablets(struct bucket *bucket, const struct gc_options *options,
		    struct gc_report *report, struct error *err)
{
	struct compaction_request request = {
		.bucket = bucket, .options = options, .report = report};

	return reclaim(&request, SHARE_MAX, err);
}

/* Whatever keeps it from freeing anything is for the commit, or for gc, to tell of. */
static void make_room(struct bucket *bucket, struct ballast *ballast, bool at_any_cost)
{
	struct gc_options options = {0};
	struct gc_report report = {0};
	struct compaction_request request = {
		.bucket = bucket, .options = &options, .report = &report};
	struct error ignored;

	ballast_drop(ballast, bucket);
	(void)!reclaim(&request, at_any_cost || ballast->is_low ? SHARE_MAX : SHARE_MODEST,
		       &ignored);
}

/* Deleting a packed object takes room, and only compaction gives any back. */
int reclaim_and_commit(struct change *change, struct error *err)
{
	SCOPED(ballast) ballast = BALLAST_INIT;
	struct bucket *bucket = change->staging.bucket;

	if (space_is_tight(bucket) && bucket_admit_write(bucket, err) == 0)
		make_room(bucket, &ballast, false);
	if (change_commit(change, err) == 0)
		return 0;
	if (err->code != ERR_NO_SPACE || change->status != CHANGE_FAILED)
		return -1;
	make_room(bucket, &ballast, true);
	return change_commit(change, err);
}
