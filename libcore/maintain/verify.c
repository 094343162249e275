/* Reading objects back against their checksums, and putting damaged ones back from an export. */
#include <objctl/backup.h>

#include "base/keymap.h"
#include "maintain/archive/volume.h"
#include "maintain/doubts.h"
#include "maintain/trouble.h"
#include "maintain/verify.h"
#include "object/read.h"
#include "store/catalog.h"
#include "store/doubt.h"
#include "store/handle.h"
#include "store/observer.h"
#include "store/recover.h"
#include "store/slot.h"
#include "store/tablet.h"
#include "store/walk.h"

#include <objctl/clock.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define BLOCK_SIZE (256 * KIB)
#define NAP_MAX (NANOSECONDS / 10)
/* What the smallest object costs a disk, for the rate. */
#define COST_MIN (4 * KIB)

enum {
	DAMAGED = 1,
	DEALT_WITH
};

struct verifier {
	struct verify_options options;
	struct verify_report report;
	struct keymap damaged;	    /* by BUCKET/SLOT */
	verify_damage *tell_damage; /* in place of the observer, or NULL */
	void *context;
	int64_t due; /* when the rate allows what has been read */
	char block[BLOCK_SIZE];
};

int verifier_new(struct verifier **out, const struct verify_options *options, struct error *err)
{
	struct verifier *verifier = calloc(1, sizeof(*verifier));

	if (!verifier)
		return error_no_memory(err);
	verifier->options = *options;
	*out = verifier;
	return 0;
}

void verifier_free(struct verifier *verifier)
{
	if (verifier)
		keymap_release(&verifier->damaged);
	free(verifier);
}

const struct verify_report *verifier_report(const struct verifier *verifier)
{
	return &verifier->report;
}

static int pace(struct verifier *verifier, uint64_t bytes, struct error *err)
{
	uint64_t rate = verifier->options.bytes_per_second;
	int64_t now = rate ? clock_steady() : 0;

	/* A slow stretch earns no burst afterwards. */
	if (rate && verifier->due < now - NAP_MAX)
		verifier->due = now;
	verifier->due += rate ? (int64_t)(larger(bytes, COST_MIN) * NANOSECONDS / rate) : 0;
	for (;; now = clock_steady()) {
		if (observer_progress(&verifier->options.observer, verifier->report.objects, err) <
		    0)
			return -1;
		if (now >= verifier->due)
			return 0;
		nanosleep(&(struct timespec){.tv_nsec = (long)smaller(
						     (uint64_t)(verifier->due - now), NAP_MAX)},
			  NULL);
	}
}

/* The page cache would hide what has gone wrong on the disk, and has no use for what is read. */
static void forget_cache(const struct object *object)
{
	if (object->found.fd >= 0)
		(void)posix_fadvise(object->found.fd, 0, 0, POSIX_FADV_DONTNEED);
}

static int read_back(struct verifier *verifier, struct object *object, struct error *err)
{
	struct reader *reader = object_read(object, 0, object_info(object)->content.size);
	ssize_t count = 0;

	forget_cache(object);
	while ((count = reader_read(reader, verifier->block, BLOCK_SIZE, err)) > 0) {
		verifier->report.bytes += (uint64_t)count;
		if (pace(verifier, (uint64_t)count, err) < 0)
			return -1;
	}
	forget_cache(object);
	return count < 0 ? -1 : 0;
}

/* Sets `slot` too, to the store's own name for the entry. */
static int name_entry(struct buffer *out, char slot[KEY_SIZE], const char *bucket,
		      const struct snapshot_entry *entry, struct error *err)
{
	if (slot_of_ref(slot, entry->key, &entry->version, err) < 0)
		return -1;
	buffer_printf(out, "%s/%s", bucket, slot);
	return buffer_check(out, err);
}

/* Tells of each key of the store once. */
static int note_damage(struct verifier *verifier, struct bucket *bucket, const char *slot,
		       const char *why, struct error *err)
{
	SCOPED(buffer) name = {0};

	buffer_printf(&name, "%s/%s", bucket->name, slot);
	if (buffer_check(&name, err) < 0)
		return -1;
	if (keymap_get(&verifier->damaged, name.data))
		return 0;
	verifier->report.damaged++;
	tell_of_key(&verifier->options.observer, FINDING_DAMAGED, bucket->name, slot, why);
	return keymap_set(&verifier->damaged, name.data, DAMAGED, err);
}

static int note_failure(struct verifier *verifier, struct bucket *bucket,
			const struct snapshot_entry *entry, struct error *err)
{
	struct error failure = *err;
	const char *why = entry_trouble(&failure);
	char slot[KEY_SIZE];

	if (!why || slot_of_ref(slot, entry->key, &entry->version, err) < 0)
		return -1;
	if (verifier->tell_damage && failure.code != ERR_IO)
		return verifier->tell_damage(verifier->context, slot, why, err);
	return note_damage(verifier, bucket, slot, why, err);
}

struct bare {
	const struct object *object;
	bool had_extras;
};

static int ask_row(struct bucket *bucket, struct index *index, void *context, struct error *err)
{
	struct bare *it = context;
	const struct object_info *info = object_info(it->object);
	struct row row;
	int there = index_get(index, it->object->key, &row, err);

	(void)bucket;
	it->had_extras = there > 0 && row_loses_extras(&row, info);
	return there;
}

/* Of a file that has lost its attributes, before reconcile has put that in doubt. */
static bool loses_metadata(struct bucket *bucket, const struct object *object)
{
	struct bare it = {object, false};
	struct error ignored;

	if (!object->found.foreign || object->found.same_content)
		return false;
	return object->found.info.meta.in_doubt ||
	       (catalog_read(bucket, CATALOG_AS_IS, ask_row, &it, &ignored) == 0 && it.had_extras);
}

/* Rot leaves a file's size and time alone, and an edit does not. */
static int check_entry(struct verifier *verifier, struct bucket *bucket, struct snapshot *snapshot,
		       const struct snapshot_entry *entry, struct error *err)
{
	OWNED(object) object = NULL;

	verifier->report.objects++;
	if (snapshot_open(snapshot, entry, &object, err) < 0)
		return note_failure(verifier, bucket, entry, err);
	if (!verifier->tell_damage && loses_metadata(bucket, object))
		return note_damage(verifier, bucket, object->key, METADATA_LOST, err);
	if (object->found.foreign && !object->found.same_content) {
		verifier->report.changed++;
		tell_of_entry(&verifier->options.observer, FINDING_CHANGED, bucket->name, entry,
			      "it was written from outside, and reconcile will adopt it");
		return 0;
	}
	if (read_back(verifier, object, err) == 0 || err->code == ERR_CHANGED)
		return 0;
	return note_failure(verifier, bucket, entry, err);
}

int verifier_check_objects(struct verifier *verifier, struct bucket *bucket, verify_damage *tell,
			   void *context, struct error *err)
{
	OWNED(snapshot) snapshot = NULL;
	struct snapshot_entry entry;
	int more = snapshot_new(&snapshot, bucket, NULL, err);

	verifier->tell_damage = tell;
	verifier->context = context;
	while (more >= 0 && (more = snapshot_next(snapshot, &entry, err)) > 0)
		if (check_entry(verifier, bucket, snapshot, &entry, err) < 0 ||
		    observer_progress(&verifier->options.observer, verifier->report.objects, err) <
			    0)
			return -1;
	return more;
}

struct inquiry {
	struct walk walk;
	struct verifier *verifier;
};

static int note_doubted_key(void *context, const struct doubt *doubt, struct error *err)
{
	struct inquiry *it = context;

	return note_damage(it->verifier, it->walk.bucket, doubt->key, doubt->detail, err);
}

static void note_doubt(void *context, const struct finding *finding)
{
	struct inquiry *it = context;
	struct finding named = *finding;

	named.bucket = it->walk.bucket->name;
	it->verifier->report.damaged++;
	observer_pass(&it->verifier->options.observer, &named);
}

static int note_nameless(struct walk *walk, const struct walk_entry *entry, struct error *err)
{
	(void)err;
	if (entry->kind == WALK_DAMAGED)
		note_doubt(
			CONTAINER_OF(walk, struct inquiry, walk),
			&(struct finding){FINDING_DAMAGED, entry->path, entry->problem, 0, NULL});
	return 0;
}

/* Keys come first, since their notes say more than a failed read does. */
int verifier_check(struct verifier *verifier, struct bucket *bucket, struct error *err)
{
	struct inquiry it = {{bucket, note_nameless}, verifier};
	struct observer observer = {.found = note_doubt, .context = &it};

	if (bucket->dir < 0)
		return 0;
	if (recover_thoroughly(bucket, err) < 0 || catalog_check_rows(bucket, err) < 0 ||
	    doubts_of_keys(bucket, note_doubted_key, &it, err) < 0 ||
	    verifier_check_objects(verifier, bucket, NULL, NULL, err) < 0 ||
	    walk_elsewhere(&it.walk, err) < 0)
		return -1;
	return doubts_of_bucket(bucket, true, &observer, err) < 0 ? -1 : 0;
}

struct listed {
	const char *slot;
	const struct content *content;
	bool matches;
};

static int compare_listed(struct bucket *bucket, struct index *index, void *context,
			  struct error *err)
{
	struct listed *listed = context;
	struct row row;
	int there = index_get(index, listed->slot, &row, err);

	(void)bucket;
	listed->matches = there > 0 && row.entry.size == listed->content->size &&
			  strcmp(row.entry.etag, listed->content->etag) == 0;
	return there;
}

/* Returns 1, or 0 if the archive has other bytes than the object had. */
static int put_back(struct bucket *bucket, const char *slot, const struct item *item,
		    struct error *err)
{
	OWNED(object) object = NULL;
	OWNED(txn) txn = NULL;
	struct listed listed = {.slot = slot, .content = &item->info->content};
	struct restore_request restore = {.entry = item->entry,
					  .info = item->info,
					  .body = item->body,
					  .only_if.if_match = item->info->content.etag,
					  .overwrite = true};

	if (catalog_read(bucket, CATALOG_SETTLED, compare_listed, &listed, err) < 0)
		return -1;
	if (!listed.matches)
		return 0;
	/* Metadata that can still be read is newer than the archive's. */
	if (object_open_with(&object, bucket, slot, 0, err) == 0)
		restore.info = object_info(object);
	else if (err->code == ERR_NO_OBJECT)
		restore.only_if = (struct condition){.if_none_match = "*"};
	if (txn_new(&txn, bucket, err) == 0 && txn_restore(txn, &restore, err) == 0 &&
	    txn_commit(txn, err) == 0)
		return 1;
	return err->code == ERR_ETAG_MISMATCH || err->code == ERR_NOTHING_TO_MATCH ||
			       err->code == ERR_OBJECT_EXISTS
		       ? 0
		       : -1;
}

static int repair_item(struct verifier *verifier, struct store *store, const struct item *item,
		       struct error *err)
{
	SCOPED(buffer) name = {0};
	OWNED(bucket) bucket = NULL;
	const struct observer *observer = &verifier->options.observer;
	char slot[KEY_SIZE];

	if (name_entry(&name, slot, item->bucket, &item->entry, err) < 0)
		return -1;
	if (keymap_get(&verifier->damaged, name.data) != DAMAGED)
		return 0;
	int done = bucket_open(&bucket, store, item->bucket, BUCKET_WRITE, err) < 0
			   ? -1
			   : put_back(bucket, slot, item, err);

	if (done < 0 && err->code != ERR_BAD_DIGEST)
		return -1;
	if (done <= 0) {
		tell_of_entry(observer, FINDING_SKIPPED, item->bucket, &item->entry,
			      done < 0 ? "the archive's copy is damaged too"
				       : "the archive's copy is of other content");
		return 0;
	}
	verifier->report.repaired++;
	tell_of_entry(observer, FINDING_REPAIRED, item->bucket, &item->entry, NULL);
	return keymap_set(&verifier->damaged, name.data, DEALT_WITH, err);
}

int verifier_repair(struct verifier *verifier, struct store *store,
		    const struct unpack_source *source, struct error *err)
{
	OWNED(unpack) unpack = NULL;
	SCOPED(volume_reader) volume = {0};
	const struct verify_report *report = &verifier->report;
	struct member first = {.kind = MEMBER_SPECIAL};
	struct item item;
	int more = 0;

	if (unpack_new(&unpack, source, err) < 0 || unpack_next(unpack, &first, err) < 0 ||
	    volume_reader_init(&volume, unpack, &first, err) < 0)
		return -1;
	while (report->repaired < report->damaged && (more = volume_next(&volume, &item, err)) > 0)
		if ((item.kind == ITEM_OBJECT && repair_item(verifier, store, &item, err) < 0) ||
		    observer_progress(&verifier->options.observer, report->objects, err) < 0)
			return -1;
	return more < 0 ? -1 : 0;
}
