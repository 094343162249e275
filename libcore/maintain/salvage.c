#include "maintain/salvage.h"

#include "store/commit.h"
#include "store/cursor.h"
#include "store/handle.h"

struct salvage {
	struct change change;
	const struct doubt *doubt;
};

static void salvage_release(struct salvage *it)
{
	change_release(&it->change);
}

static int plan_salvage(struct change *change, struct plan *plan, struct error *err)
{
	const struct doubt *doubt = CONTAINER_OF(change, struct salvage, change)->doubt;
	SCOPED(found) found = FOUND_INIT;
	SCOPED(cursor) cursor = CURSOR_INIT;
	SCOPED(object_info) info = {0};
	struct record record;

	cursor_init_records(&cursor, plan->bucket, &doubt->record.segment, 4 * KIB);
	int intact = cursor_read_at(&cursor, doubt->record.offset, &record, err);

	if (intact <= 0 || !record_body_intact(&record))
		return intact < 0 && err->code != ERR_CHANGED ? -1 : 0;
	if (plan_lookup(plan, doubt->key, &found, NULL, err) < 0 ||
	    record_info(&record, &info, err) < 0)
		return -1;
	struct step step = {RECORD_PUT,	     RECORD_INLINE | RECORD_RELOCATED,
			    doubt->key,	     NULL,
			    &info,	     record.body,
			    record.body_size};

	return found.lost ? plan_add(plan, &step, err) : 0;
}

static int try_note(void *context, const struct doubt *doubt, struct error *err)
{
	SCOPED(salvage) it = {.doubt = doubt};

	change_init(&it.change, context, plan_salvage);
	return doubt->record.segment.first ? change_commit(&it.change, err) : 0;
}

int salvage_versions(struct bucket *bucket, struct error *err)
{
	return doubts_each(bucket, try_note, bucket, err);
}
