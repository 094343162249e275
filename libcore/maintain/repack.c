#include "maintain/repack.h"

#include "maintain/pages.h"
#include "store/commit.h"
#include "store/handle.h"
#include "store/observer.h"

#include <errno.h>
/* How much one turn with the writer lock may convert. */
#define BATCH_BYTES (4 * MIB)

struct repacking {
	struct pages pages;
	struct change change;
	const struct gc_options *options;
	struct gc_report *report;
	uint64_t pack_below;
	uint64_t seen;
	struct buffer keys; /* each ends with a NUL */
	const char *next;   /* the first that is not yet committed */

	/* Of the batch. */
	const char *reached;
	uint64_t packed;
	uint64_t unpacked;
	struct buffer damaged;
};

static void repacking_release(struct repacking *it)
{
	change_release(&it->change);
	buffer_release(&it->keys);
	buffer_release(&it->damaged);
}

static int note_row(struct pages *pages, const struct row *row, struct error *err)
{
	struct repacking *it = CONTAINER_OF(pages, struct repacking, pages);
	bool packed = row_is_packed(row);

	if (packed != (row->entry.size < it->pack_below)) {
		if (it->options->dry_run)
			++*(packed ? &it->report->unpacked : &it->report->packed);
		else
			buffer_add_item(&it->keys, row->entry.key);
	}
	return observer_progress(&it->options->observer, it->seen++, err);
}

/* Returns 1, or 0 if the bytes are not the ones that were stored. */
static int load_body(struct plan *plan, const char *key, struct found *found, struct error *err)
{
	size_t size = found->info.content.size;

	if (found->place != PLACE_FILE)
		return 1;
	char *room = buffer_reserve(&found->body, size);

	errno = ENOMEM;
	ssize_t count = room ? fs_read(found->fd, room, size, 0) : -1;

	if (count < 0)
		return object_errno(plan->bucket, key, err, "read");
	buffer_resize(&found->body, (size_t)count);
	return (size_t)count == size && crc32c_add(0, room, size) == found->info.content.crc;
}

static int convert(struct repacking *it, struct plan *plan, const char *key, struct error *err)
{
	SCOPED(found) found = FOUND_INIT;
	int there = plan_lookup(plan, key, &found, NULL, err);
	bool packed = found.place == PLACE_PACKED;

	/* A file from outside stays its maker's until reconcile has adopted it. */
	if (there <= 0 || found.place == PLACE_PLANNED || found.foreign ||
	    packed == (found.info.content.size < plan->settings.pack_below) ||
	    (!found.damaged && !found.info.content.has_crc))
		return there < 0 ? -1 : 0;
	int intact = found.damaged ? 0 : load_body(plan, key, &found, err);

	if (intact == 0)
		buffer_add_item(&it->damaged, key);
	if (intact <= 0)
		return intact;
	++*(packed ? &it->unpacked : &it->packed);
	return plan_add(plan,
			&(struct step){RECORD_PUT, RECORD_INLINE | RECORD_RELOCATED, key, NULL,
				       &found.info, found.body.data, found.body.length},
			err);
}

static int plan_batch(struct change *change, struct plan *plan, struct error *err)
{
	struct repacking *it = CONTAINER_OF(change, struct repacking, change);

	it->packed = it->unpacked = 0;
	buffer_resize(&it->damaged, 0);
	plan_check_ahead(plan);
	for (it->reached = it->next;
	     it->reached && plan->log.at.offset - plan->start.offset < BATCH_BYTES;
	     it->reached = buffer_next_item(&it->keys, it->reached))
		if (convert(it, plan, it->reached, err) < 0)
			return -1;
	return 0;
}

static int convert_page(struct pages *pages, struct error *err)
{
	struct repacking *it = CONTAINER_OF(pages, struct repacking, pages);

	if (buffer_check(&it->keys, err) < 0)
		return -1;
	for (it->next = buffer_next_item(&it->keys, NULL); it->next; it->next = it->reached) {
		if (change_commit(&it->change, err) < 0)
			return -1;
		it->report->packed += it->packed;
		it->report->unpacked += it->unpacked;
		for (const char *key = NULL; (key = buffer_next_item(&it->damaged, key));) {
			it->report->damaged++;
			observer_tell(
				&it->options->observer, FINDING_DAMAGED, key,
				"it does not read back as it was stored, and is left as it is", 0);
		}
	}
	buffer_resize(&it->keys, 0);
	return 0;
}

int repack_objects(struct bucket *bucket, const struct gc_options *options,
		   struct gc_report *report, struct error *err)
{
	SCOPED(repacking)
	it = {.pages = {.bucket = bucket, .row = note_row, .turn = convert_page},
	      .options = options,
	      .report = report};
	struct bucket_settings settings;

	change_init(&it.change, bucket, plan_batch);
	if (bucket_settings(bucket, &settings, err) < 0)
		return -1;
	it.pack_below = settings.pack_below;
	return pages_visit(&it.pages, err);
}
