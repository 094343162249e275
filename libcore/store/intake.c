#include "store/intake.h"

#include "base/thread.h"
#include "store/bulk.h"
#include "store/handle.h"
#include "store/slot.h"
#include "store/space.h"

#include <stdlib.h>

#define SLOT_SIZE (128 * KIB)
#define SLOTS DIRECT_SLOTS
#define WRITEBACK_STEP (8 * MIB)

void tally_add(struct tally *tally, const void *bytes, size_t size)
{
	hasher_add(&tally->kept, bytes, size);
	tally->crc = crc32c_add(tally->crc, bytes, size);
	tally->size += size;
}

/* Until the body proves worth a thread and a ring, only the first slot is used. */
struct pipeline {
	struct intake *intake;
	char *memory;
	size_t sizes[SLOTS];
	unsigned next;
	struct direct *direct;
	bool threaded;
	pthread_t thread;
	sem_t filled;
	sem_t hashed;
	struct errand flush;
};

/* An empty slot ends it. */
static void *hash_slots(void *argument)
{
	struct pipeline *it = argument;
	struct hasher md5 = it->intake->tally->md5; /* off the cache line that the writer changes */

	for (unsigned slot = 0;; slot = (slot + 1) % SLOTS) {
		sem_take(&it->filled);
		if (it->sizes[slot] == 0)
			break;
		hasher_add(&md5, it->memory + slot * SLOT_SIZE, it->sizes[slot]);
		sem_post(&it->hashed);
	}
	it->intake->tally->md5 = md5;
	return NULL;
}

static void speed_up(struct pipeline *it)
{
	it->direct = bulk_direct(it->intake->bucket, it->intake->fd);
	sem_init(&it->filled, 0, 0);
	sem_init(&it->hashed, 0, SLOTS - 1);
	it->threaded = thread_start(&it->thread, hash_slots, it) == 0;
}

/* The caller always owns the slot `next`. */
static void pipeline_release(struct pipeline *it)
{
	if (it->threaded) {
		it->sizes[it->next] = 0;
		sem_post(&it->filled);
		pthread_join(it->thread, NULL);
	}
	errand_release(&it->flush);
	direct_free(it->direct);
	free(it->memory);
}

static ssize_t fill(struct intake *intake, char *slot, struct error *err)
{
	ssize_t head = reader_fill(&intake->head.reader, slot, SLOT_SIZE, err);

	if (head < 0 || head == SLOT_SIZE)
		return head;
	ssize_t rest = reader_fill(intake->rest, slot + head, SLOT_SIZE - (size_t)head, err);

	return rest < 0 ? -1 : head + rest;
}

static int finish_direct(struct pipeline *it)
{
	for (unsigned slot = 0; it->direct && slot < SLOTS; slot++)
		if (direct_wait(it->direct, slot) < 0)
			return -1;
	direct_free(TAKE(it->direct));
	return 0;
}

static int write_slot(struct pipeline *it, unsigned slot, size_t size, uint64_t offset)
{
	const char *bytes = it->memory + slot * SLOT_SIZE;
	uint64_t end = offset + size;

	if (it->direct && size == SLOT_SIZE)
		return direct_start_write(it->direct, slot, bytes, size, offset);
	if (finish_direct(it) < 0 || fs_write(it->intake->fd, bytes, size, offset) < 0)
		return -1;
	/* The disk works meanwhile, and the sync at the end finds little left. */
	if (size > 0 && end % WRITEBACK_STEP == 0)
		sys_start_writeback(it->intake->fd, end - WRITEBACK_STEP, WRITEBACK_STEP);
	return 0;
}

static int take_slot(struct pipeline *it, size_t size)
{
	struct tally *tally = it->intake->tally;
	unsigned slot = it->next;
	const char *bytes = it->memory + slot * SLOT_SIZE;
	uint64_t offset = tally->size;

	if (it->threaded && size > 0) {
		it->sizes[slot] = size;
		it->next = (slot + 1) % SLOTS;
		sem_post(&it->filled);
	} else if (size > 0) {
		hasher_add(&tally->md5, bytes, size);
	}
	tally_add(tally, bytes, size);
	int result = write_slot(it, slot, size, offset);

	if (it->next != slot)
		sem_take(&it->hashed);
	return result == 0 && it->direct ? direct_wait(it->direct, it->next) : result;
}

static int flush(struct errand *errand, struct error *err)
{
	const struct intake *intake = CONTAINER_OF(errand, struct pipeline, flush)->intake;

	if (sys_fdatasync(intake->fd) < 0)
		return object_errno(intake->bucket, intake->key, err, "store");
	return 0;
}

/*
 * A disk with a large cache, as a virtual one has, would write it all out at the last sync.
 * That sync does not hear of an error which this one did, so each result must be collected.
 */
static int flush_ahead(struct pipeline *it, struct error *err)
{
	if (it->intake->tally->size % INTAKE_FLUSH_STEP != 0 || errand_is_busy(&it->flush))
		return 0;
	if (errand_finish(&it->flush, err) < 0)
		return -1;
	errand_start(&it->flush, flush);
	return 0;
}

static int check_quota(const struct intake *intake, struct error *err)
{
	char quota[SIZE_TEXT_SIZE];

	if (!intake->quota || intake->tally->size <= intake->quota)
		return 0;
	return error_set(err, ERR_QUOTA, "%s/%s alone is larger than the bucket's quota of %s",
			 intake->bucket->name, SHOWN(intake->key),
			 size_format(quota, intake->quota));
}

static int check_store(const struct intake *intake, struct error *err)
{
	if (space_is_short(intake->bucket))
		return object_errno(intake->bucket, intake->key, err, "store");
	return bucket_admit_write(intake->bucket, err);
}

int intake_run(struct intake *intake, struct error *err)
{
	SCOPED(pipeline)
	it = {.intake = intake, .memory = aligned_alloc(DIRECT_ALIGNMENT, SLOTS * SLOT_SIZE)};

	if (!it.memory)
		return error_no_memory(err);
	for (;;) {
		if (intake->tally->size == BULK_MIN)
			speed_up(&it);
		ssize_t size = fill(intake, it.memory + it.next * SLOT_SIZE, err);

		if (size < 0)
			return -1;
		if (take_slot(&it, (size_t)size) < 0)
			return object_errno(intake->bucket, intake->key, err, "store");
		if (size < (ssize_t)SLOT_SIZE)
			return errand_finish(&it.flush, err);
		if (check_quota(intake, err) < 0 || flush_ahead(&it, err) < 0 ||
		    (intake->tally->size % BULK_MIN == 0 && check_store(intake, err) < 0))
			return -1;
	}
}
