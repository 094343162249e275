#include "store/state.h"

#include "base/bytes.h"
#include "store/sharing.h"

#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#define STATE_MAGIC "objstate"
#define SLOT_SIZE 256
#define SLOT_FORMAT 8
#define SLOT_CRC 12
#define SLOT_FIELDS 16
#define SPARE_OFFSET 4096
#define FIELD_COUNT (sizeof(struct state) / sizeof(uint64_t))
#define PEEK_TRIES 200

_Static_assert(SLOT_FIELDS + sizeof(struct state) <= SLOT_SIZE, "the state must fit its slot");

bool segment_equal(const struct segment *a, const struct segment *b)
{
	return a->first == b->first && a->salt == b->salt;
}

bool position_equal(const struct position *a, const struct position *b)
{
	return segment_equal(&a->segment, &b->segment) && a->offset == b->offset &&
	       a->sequence == b->sequence;
}

void state_enter_segment(struct state *state, const struct segment *segment)
{
	state->end = (struct position){*segment, 0, segment->first};
	state->last = (struct tip){0, 0};
	state->reserved = state->heads_size = 0;
}

static uint32_t slot_crc(const uint8_t *slot)
{
	return crc32c_add(0, slot + SLOT_FIELDS, SLOT_SIZE - SLOT_FIELDS);
}

static int read_slot(struct bucket *bucket, int fd, uint64_t offset, struct state *state,
		     struct error *err)
{
	uint8_t slot[SLOT_SIZE];
	uint64_t fields[FIELD_COUNT];

	*state = (struct state){0};
	if (fd < 0)
		return 1;
	ssize_t size = sys_pread(fd, slot, sizeof(slot), offset);

	if (size < 0)
		return bucket_errno(bucket, err, "read its state");
	if (size < SLOT_SIZE || memcmp(slot, STATE_MAGIC, SLOT_FORMAT) != 0)
		return 0;
	if (bytes_get(slot + SLOT_FORMAT, 4) > STORE_FORMAT)
		return error_set(err, ERR_FORMAT,
				 "the bucket %s has format %" PRIu64
				 ", newer than this release's %d",
				 bucket->name, bytes_get(slot + SLOT_FORMAT, 4), STORE_FORMAT);
	if (bytes_get(slot + SLOT_CRC, 4) != slot_crc(slot))
		return 0;
	for (size_t i = 0; i < FIELD_COUNT; i++)
		fields[i] = bytes_get(slot + SLOT_FIELDS + 8 * i, 8);
	memcpy(state, fields, sizeof(*state));
	return 1;
}

int state_read_any(struct bucket *bucket, struct state *state, struct error *err)
{
	struct stat status;

	/* Only a look at its name tells GlusterFS that a replica has missed another host's writes.
	 */
	if (is_shared(bucket) && bucket->state_file >= 0)
		(void)sys_stat(bucket->private_dir, "state", &status);
	return read_slot(bucket, bucket->state_file, 0, state, err);
}

bool state_went_back(const struct bucket *bucket, const struct state *state)
{
	return state->end.sequence < bucket->reached;
}

int state_read(struct bucket *bucket, struct state *state, struct error *err)
{
	uint64_t reached = bucket->reached;
	int whole = state_read_any(bucket, state, err);

	if (whole > 0 && state->end.sequence > reached && !is_shared(bucket))
		atomic_compare_exchange_strong(&bucket->reached, &reached, state->end.sequence);
	else if (whole > 0 && state->end.sequence < reached)
		return 0;
	return whole;
}

bool state_read_shadow(struct bucket *bucket, struct state *state)
{
	struct error ignored;

	return read_slot(bucket, bucket->shadow_file, 0, state, &ignored) > 0 && state->began;
}

int state_read_spare(struct bucket *bucket, struct state *state, struct error *err)
{
	return read_slot(bucket, bucket->state_file, SPARE_OFFSET, state, err);
}

int state_peek(struct bucket *bucket, struct state *state, struct error *err)
{
	for (int tries = 0; tries < PEEK_TRIES; tries++) {
		int whole = state_read(bucket, state, err);

		if (whole != 0)
			return whole < 0 ? -1 : 0;
		usleep((useconds_t)tries * 100);
	}
	return error_set(err, ERR_DAMAGED, "the state of the bucket %s is unreadable",
			 bucket->name);
}

static int write_slot(int fd, uint64_t offset, const struct state *state)
{
	uint8_t slot[SLOT_SIZE] = STATE_MAGIC;
	uint64_t fields[FIELD_COUNT];

	memcpy(fields, state, sizeof(fields));
	for (size_t i = 0; i < FIELD_COUNT; i++)
		bytes_put(slot + SLOT_FIELDS + 8 * i, 8, fields[i]);
	bytes_put(slot + SLOT_FORMAT, 4, STORE_FORMAT);
	bytes_put(slot + SLOT_CRC, 4, slot_crc(slot));
	return fs_write(fd, slot, sizeof(slot), offset);
}

int state_write(struct bucket *bucket, const struct state *state, struct error *err)
{
	if (write_slot(bucket->state_file, 0, state) < 0 ||
	    sharing_push(bucket, bucket->state_file) < 0)
		return bucket_errno(bucket, err, "write its state");
	bucket->reached = is_shared(bucket) ? 0 : state->end.sequence;
	return 0;
}

/* GlusterFS ignores the sync of a directory. A full one of a file commits the brick's journal. */
static int sync_state(struct bucket *bucket)
{
	return is_shared(bucket) ? sys_fsync(bucket->state_file)
				 : sys_fdatasync(bucket->state_file);
}

int state_write_durably(struct bucket *bucket, struct state *state, struct error *err)
{
	state->serial++;
	if (write_slot(bucket->state_file, SPARE_OFFSET, state) < 0 ||
	    write_slot(bucket->state_file, 0, state) < 0 || sync_state(bucket) < 0)
		return bucket_errno(bucket, err, "save its state");
	bucket->reached = is_shared(bucket) ? 0 : state->end.sequence;
	if (bucket->shadow_file >= 0 && write_slot(bucket->shadow_file, 0, state) < 0)
		fd_close(&bucket->shadow_file);
	return 0;
}
