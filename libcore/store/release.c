#include "store/release.h"

#include "store/cursor.h"
#include "store/sharing.h"
#include "store/tablet.h"

int release_init(struct release *release, struct bucket *bucket, const struct state *target,
		 struct error *err)
{
	struct state now;

	release->target = target;
	if (segments_init(&release->segments, bucket, "", err) < 0)
		return -1;
	if (!target->last_tablet || !release_has_work(release))
		return 0;
	return state_peek(bucket, &now, err) < 0
		       ? -1
		       : manifest_read(&release->manifest, bucket, &now, err);
}

void release_release(struct release *release)
{
	segments_release(&release->segments);
	manifest_release(&release->manifest);
}

static bool is_behind(const struct release *release, size_t i)
{
	return i < release->segments.count &&
	       release->segments.items[i].first < release->target->end.segment.first;
}

bool release_has_work(const struct release *release)
{
	return is_behind(release, 0);
}

/* Returns 1 if the segment has a packed object, or may have had one, and else 0. */
static int may_hold_objects(struct bucket *bucket, const struct tablet *tablet, struct error *err)
{
	SCOPED(cursor) cursor = CURSOR_INIT;
	struct record record;
	int more = 0;

	tablet_cursor_init(&cursor, bucket, tablet);
	while ((more = cursor_next(&cursor, &record, err)) > 0)
		if (record.type == RECORD_LOST ? tablet->status == TABLET_KEPT
					       : record.flags & RECORD_PACKED)
			return 1;
	return more;
}

/* The index's word is enough to keep a segment, but only its own records can let it go. */
static int is_needed(struct bucket *bucket, struct index *index, const struct tablet *tablet,
		     struct error *err)
{
	uint64_t live = 0;
	int needed = index ? index_tablet_get(index, tablet->segment.first, &live, err) : 0;

	if (needed != 0 || tablet->status == TABLET_OBSOLETE)
		return needed;
	return may_hold_objects(bucket, tablet, err);
}

/* Returns 1, or 0 if it must stay for other hosts, and so must all after it. */
static int release_one(const struct release *release, struct bucket *bucket, struct index *index,
		       size_t position, struct error *err)
{
	SCOPED(segments_hold) hold = SEGMENTS_HOLD_INIT;
	const struct segment *segment = &release->segments.items[position];
	const struct tablet *listed = manifest_find(&release->manifest, segment);
	struct tablet tablet =
		listed ? *listed : (struct tablet){*segment, UINT64_MAX, 0, TABLET_KEPT};
	bool was_just_passed = segment->first >= release->target->checkpoint.segment.first;
	int needed = was_just_passed && !release->target->last_tablet
			     ? 0
			     : is_needed(bucket, listed ? index : NULL, &tablet, err);

	if (needed != 0)
		return needed;
	int may = sharing_keeps_segment(bucket, &release->segments, position)
			  ? 0
			  : segments_hold_to_remove(&hold, bucket, err);

	tablet.status = TABLET_OBSOLETE;
	if (may > 0 && ((listed && manifest_set(bucket, &tablet, err) < 0) ||
			segment_remove(bucket, segment, true, err) < 0))
		return -1;
	return may;
}

int release_segments(struct release *release, struct bucket *bucket, struct index *index,
		     struct error *err)
{
	struct progress progress = {0};
	int going = index && index_progress(index, &progress, err) < 0 ? -1 : 1;

	/* Any record may bury an object of a part that cannot be read, and that may come back. */
	for (size_t i = 0; going > 0 && !progress.gaps && is_behind(release, i); i++)
		going = release_one(release, bucket, index, i, err);
	return going < 0 ? -1 : 0;
}

int release_summarize(const struct release *release, struct bucket *bucket, struct error *err)
{
	for (size_t i = 0; i < release->manifest.count; i++) {
		const struct tablet *tablet = &release->manifest.tablets[i];

		if (tablet->segment.first >= release->target->checkpoint.segment.first &&
		    tablet->segment.first < release->target->end.segment.first &&
		    segment_may_exist(bucket, &tablet->segment, "") &&
		    tablet_summarize(bucket, tablet, err) < 0)
			return -1;
	}
	return 0;
}
