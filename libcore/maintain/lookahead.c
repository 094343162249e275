#include "maintain/lookahead.h"

#include "base/thread.h"

#include <stdatomic.h>
#include <stdlib.h>

/* Each object holds a file open, or if it is packed its bytes. */
#define BATCH_COUNT 48
#define BATCH_BYTES (2 * MIB)

struct seat {
	struct opened opened;
	char key[KEY_MAX + 1];
	char id[VERSION_ID_SIZE];
	char name[VERSION_NAME_MAX + 1];
};

struct batch {
	struct seat seats[BATCH_COUNT];
	size_t count;
	int more; /* as snapshot_next last returned */
	struct error failure;
};

/* The thread fills one batch while the caller takes from the other. */
struct lookahead {
	struct snapshot *snapshot;
	pthread_t thread;
	sem_t emptied;
	sem_t filled;
	atomic_bool stopping;
	struct batch batches[2];
	struct batch *current; /* NULL before the first */
	size_t taken;
};

static const char *keep_text(char *storage, size_t size, const char *text)
{
	return text && text_copy(storage, size, text) ? storage : NULL;
}

static void empty_batch(struct batch *batch)
{
	for (size_t i = 0; i < batch->count; i++)
		object_free(TAKE(batch->seats[i].opened.object));
	batch->count = 0;
}

static void fill_batch(struct snapshot *snapshot, struct batch *batch)
{
	struct snapshot_entry entry;
	uint64_t bytes = 0;

	while (batch->count < BATCH_COUNT && bytes < BATCH_BYTES &&
	       (batch->more = snapshot_next(snapshot, &entry, &batch->failure)) > 0) {
		struct seat *seat = &batch->seats[batch->count++];
		struct opened *opened = &seat->opened;

		opened->entry = (struct snapshot_entry){
			keep_text(seat->key, sizeof(seat->key), entry.key),
			{keep_text(seat->id, sizeof(seat->id), entry.version.id),
			 keep_text(seat->name, sizeof(seat->name), entry.version.name)}};
		if (snapshot_open(snapshot, &entry, &opened->object, &opened->failure) == 0)
			bytes += object_info(opened->object)->content.size;
	}
}

static void *run(void *argument)
{
	struct lookahead *lookahead = argument;
	int more = 1;

	for (size_t turn = 0; more > 0; turn++) {
		struct batch *batch = &lookahead->batches[turn % 2];

		sem_take(&lookahead->emptied);
		if (lookahead->stopping)
			break;
		fill_batch(lookahead->snapshot, batch);
		more = batch->more;
		sem_post(&lookahead->filled);
	}
	return NULL;
}

int lookahead_new(struct lookahead **out, struct snapshot *snapshot, struct error *err)
{
	struct lookahead *lookahead = calloc(1, sizeof(*lookahead));

	if (!lookahead)
		return error_no_memory(err);
	lookahead->snapshot = snapshot;
	sem_init(&lookahead->emptied, 0, COUNT_OF(lookahead->batches));
	sem_init(&lookahead->filled, 0, 0);
	if (thread_start(&lookahead->thread, run, lookahead) < 0) {
		error_errno(err, "cannot start a thread");
		free(lookahead);
		return -1;
	}
	*out = lookahead;
	return 0;
}

void lookahead_free(struct lookahead *lookahead)
{
	if (!lookahead)
		return;
	lookahead->stopping = true;
	sem_post(&lookahead->emptied);
	pthread_join(lookahead->thread, NULL);
	empty_batch(&lookahead->batches[0]);
	empty_batch(&lookahead->batches[1]);
	sem_destroy(&lookahead->emptied);
	sem_destroy(&lookahead->filled);
	free(lookahead);
}

int lookahead_next(struct lookahead *lookahead, const struct opened **out, struct error *err)
{
	struct batch *batch = lookahead->current;

	while (!batch || lookahead->taken == batch->count) {
		if (batch && batch->more < 0)
			*err = batch->failure;
		if (batch && batch->more <= 0)
			return batch->more;
		if (batch) {
			empty_batch(batch);
			sem_post(&lookahead->emptied);
		}
		sem_take(&lookahead->filled);
		batch = lookahead->current = &lookahead->batches[batch == lookahead->batches];
		lookahead->taken = 0;
	}
	*out = &batch->seats[lookahead->taken++].opened;
	return 1;
}
