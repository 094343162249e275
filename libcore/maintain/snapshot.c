#include "object/read.h"
#include "object/spool.h"
#include "store/aside.h"
#include "store/catalog.h"
#include "store/handle.h"
#include "store/recover.h"
#include "store/slot.h"

#include <objctl/snapshot.h>
#include <stdlib.h>
#include <string.h>

struct snapshot {
	struct bucket *bucket;
	const char *prefix;
	struct staging staging;
	char name[STAGED_NAME_SIZE];
	int dir; /* -1 where nothing can be written: the bucket must then stay as it is */
	struct lock lock;
	struct state state;    /* at its instant */
	atomic_bool untouched; /* no write has been seen to begin since */
	uint64_t sequence;
	uint64_t count;
	uint64_t bytes;
	struct spool keys; /* each after its length */
	struct spool_reader next;
	struct slot slot;
};

static int list_range(struct snapshot *snapshot, struct index *index, const struct buffer *prefix,
		      struct error *err)
{
	const char *start = buffer_text(prefix);
	int more =
		buffer_check(prefix, err) < 0 ? -1 : index_seek(index, start, prefix->length, err);
	struct row row;

	while (more >= 0 && (more = index_step(index, &row, err)) > 0 &&
	       text_starts_with(row.entry.key, start) &&
	       key_is_slot(row.entry.key) == key_is_slot(start)) {
		uint16_t length = (uint16_t)strlen(row.entry.key);

		snapshot->count++;
		snapshot->bytes += row.entry.size;
		if (spool_add(&snapshot->keys, &length, sizeof(length), err) < 0 ||
		    spool_add(&snapshot->keys, row.entry.key, length, err) < 0)
			return -1;
	}
	return more < 0 ? -1 : 0;
}

/* The index's own snapshot begins under the writer lock, at the instant that writers keep. */
static int list_keys(struct bucket *bucket, struct index *index, void *context, struct error *err)
{
	struct snapshot *snapshot = context;
	SCOPED(buffer) current = {0};
	SCOPED(buffer) older = {0};
	struct progress progress;

	if (snapshot->sequence)
		return error_set(err, ERR_BUSY, "the index of the bucket %s had to be rebuilt",
				 bucket->name);
	if ((snapshot->lock.bucket && index_begin(index, INDEX_READ, err) < 0) ||
	    index_progress(index, &progress, err) < 0)
		return -1;
	lock_release(&snapshot->lock);
	snapshot->sequence = progress.at.sequence;
	buffer_add_text(&current, snapshot->prefix);
	slot_add_prefix(&older, snapshot->prefix);
	return list_range(snapshot, index, &current, err) < 0
		       ? -1
		       : list_range(snapshot, index, &older, err);
}

static int start(struct snapshot *snapshot, struct error *err)
{
	struct bucket *bucket = snapshot->bucket;
	/* In safe mode the bucket is to stay still, for whoever is copying it. */
	bool may_write = bucket_admit_write(bucket, err) == 0;

	if (may_write) {
		/* Whatever the index has to catch up on, let that not be under the lock. */
		if (catalog_start(bucket, err) < 0 ||
		    writer_lock(&snapshot->lock, bucket, &snapshot->state, err) < 0)
			return -1;
		snapshot->untouched = true;
		staging_name(&snapshot->staging, snapshot->name);
		snapshot->dir = aside_create(bucket, snapshot->name, err);
		if (snapshot->dir < 0 && err->code != ERR_NO_SPACE)
			return -1;
	}
	snapshot->keys = SPOOL_INIT(snapshot->dir < 0 ? NULL : &snapshot->staging);
	return catalog_read(bucket, may_write ? CATALOG_AS_IS : CATALOG_SETTLED, list_keys,
			    snapshot, err);
}

int snapshot_new(struct snapshot **out, struct bucket *bucket, const char *prefix,
		 struct error *err)
{
	OWNED(snapshot) snapshot = calloc(1, sizeof(*snapshot));

	if (!snapshot)
		return error_no_memory(err);
	snapshot->bucket = bucket;
	snapshot->prefix = prefix ? prefix : "";
	snapshot->dir = -1;
	snapshot->keys = SPOOL_INIT(NULL);
	staging_init(&snapshot->staging, bucket);
	if (key_is_slot(snapshot->prefix))
		return key_check(snapshot->prefix, err);
	if (bucket->dir >= 0 && start(snapshot, err) < 0)
		return -1;
	snapshot_rewind(snapshot);
	*out = TAKE(snapshot);
	return 0;
}

void snapshot_free(struct snapshot *snapshot)
{
	if (!snapshot)
		return;
	lock_release(&snapshot->lock);
	spool_release(&snapshot->keys);
	if (snapshot->dir >= 0)
		aside_remove(snapshot->bucket, snapshot->name);
	fd_close(&snapshot->dir);
	free(snapshot);
}

uint64_t snapshot_count(const struct snapshot *snapshot)
{
	return snapshot->count;
}

uint64_t snapshot_bytes(const struct snapshot *snapshot)
{
	return snapshot->bytes;
}

void snapshot_rewind(struct snapshot *snapshot)
{
	spool_reader_init(&snapshot->next, &snapshot->keys);
}

int snapshot_next(struct snapshot *snapshot, struct snapshot_entry *out, struct error *err)
{
	char key[KEY_SIZE];
	uint16_t length = 0;
	ssize_t count = reader_fill(&snapshot->next.reader, &length, sizeof(length), err);

	if (count > 0)
		count = reader_fill(&snapshot->next.reader, key, smaller(length, KEY_SIZE - 1),
				    err);
	if (count <= 0)
		return (int)count;
	key[count] = '\0';
	slot_parse(&snapshot->slot, key);
	*out = (struct snapshot_entry){snapshot->slot.key, slot_ref(&snapshot->slot)};
	return 1;
}

int snapshot_compare(const struct snapshot_entry *a, const struct snapshot_entry *b)
{
	char left[KEY_SIZE];
	char right[KEY_SIZE];
	struct error ignored;

	if (slot_of_ref(left, a->key, &a->version, &ignored) < 0 ||
	    slot_of_ref(right, b->key, &b->version, &ignored) < 0)
		return strcmp(a->key, b->key);
	return strcmp(left, right);
}

static int require_still(const struct snapshot *snapshot, int there, struct error *err)
{
	struct state state;

	if (recover_settle(snapshot->bucket, &state, err) < 0)
		return -1;
	if (state.end.sequence == snapshot->sequence)
		return there;
	return error_set(err, ERR_CHANGED,
			 "the bucket %s changed, and this process cannot keep a snapshot of it",
			 snapshot->bucket->name);
}

/* A writer marks the state before it changes a file or sets one aside. */
static bool is_untouched(const struct snapshot *snapshot)
{
	const struct state *then = &snapshot->state;
	struct state now;
	struct error ignored;

	return state_read(snapshot->bucket, &now, &ignored) > 0 && now.phase == PHASE_IDLE &&
	       now.end.sequence == then->end.sequence && now.replays == then->replays;
}

static int find(struct snapshot *snapshot, const char *key, struct found *found, struct error *err)
{
	struct bucket *bucket = snapshot->bucket;
	int there = 0;

	/* With no writer since the lock was held, it is as if it still were. */
	if (snapshot->untouched) {
		there = lookup_locked(bucket, &snapshot->state, key, found, err);
		if (is_untouched(snapshot))
			return there;
		snapshot->untouched = false;
		found_release(found);
	}
	there = lookup(bucket, key, 0, found, err);
	if (snapshot->dir >= 0)
		return aside_recall(snapshot->dir, bucket, key, there, found, err);
	return there < 0 ? -1 : require_still(snapshot, there, err);
}

int snapshot_open(struct snapshot *snapshot, const struct snapshot_entry *entry,
		  struct object **out, struct error *err)
{
	OWNED(object) object = NULL;
	struct bucket *bucket = snapshot->bucket;
	char key[KEY_SIZE];

	if (slot_of_ref(key, entry->key, &entry->version, err) < 0 ||
	    object_new(&object, bucket, key, err) < 0)
		return -1;
	int there = find(snapshot, key, &object->found, err);

	if (there == 0)
		return error_set(err, ERR_NO_OBJECT, "the file of %s/%s is gone", bucket->name,
				 SHOWN(key));
	if (there < 0 || object_accept(object, err) < 0)
		return -1;
	*out = TAKE(object);
	return 0;
}
