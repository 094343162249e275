#include "store/chronicle.h"

#include "base/bytes.h"
#include "store/cursor.h"
#include "store/event.h"
#include "store/handle.h"
#include "store/space.h"

#include <endian.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define EVENTS_DIR "events"
#define BLOCK_MAGIC "OBJE"
#define NAME_SIZE HEX_SIZE(8)
/* A file is full at this share of what the bucket keeps, within the two bounds. */
#define FILES_KEPT 8
#define FILE_SIZE_MIN (2 * KIB)
#define FILE_SIZE_MAX MIB
#define BLOCK_SIZE_MAX (64 * KIB)

enum {
	AT_CRC = 4,
	AT_FROM = 8,
	AT_TO = 16,
	AT_SIZE = 24,
	AT_EVENTS = 28,
};

/* The directory, which may be missing, and its files in order. */
struct shelf {
	int dir;
	struct buffer numbers;
	const uint64_t *files;
	size_t count;
};

#define SHELF_INIT ((struct shelf){.dir = -1})

static void shelf_release(struct shelf *shelf)
{
	fd_close(&shelf->dir);
	buffer_release(&shelf->numbers);
}

static char *file_name(char out[NAME_SIZE], uint64_t first)
{
	(void)snprintf(out, NAME_SIZE, "%016" PRIx64, first);
	return out;
}

static int compare_numbers(const void *a, const void *b)
{
	uint64_t left = *(const uint64_t *)a;
	uint64_t right = *(const uint64_t *)b;

	return (left > right) - (left < right);
}

static int shelf_list(struct shelf *shelf, struct bucket *bucket, struct error *err)
{
	SCOPED(directory) entries = DIRECTORY_INIT;
	int more = directory_init(&entries, bucket->private_dir, EVENTS_DIR);

	shelf_release(shelf);
	*shelf = SHELF_INIT;
	if (more < 0 && errno == ENOENT)
		return 0;
	while (more >= 0 && (more = directory_next(&entries)) > 0) {
		uint64_t first = 0;

		if (hex_decode(&first, sizeof(first), entries.name) != sizeof(first))
			continue;
		first = be64toh(first);
		buffer_add(&shelf->numbers, &first, sizeof(first));
	}
	if (more < 0)
		return bucket_errno(bucket, err, "list its events");
	shelf->dir = fd_take(&entries.fd);
	shelf->files = (void *)shelf->numbers.data;
	shelf->count = shelf->numbers.length / sizeof(uint64_t);
	if (shelf->count > 1)
		qsort(shelf->numbers.data, shelf->count, sizeof(uint64_t), compare_numbers);
	return buffer_check(&shelf->numbers, err);
}

/* A bucket whose state was lost numbers its changes anew, and the old files then mean nothing. */
static bool is_of_this_log(uint64_t first, const struct state *state)
{
	return first > event_base(state) && first <= event_base(state) + state->end.sequence;
}

void chronicle_release(struct chronicle *chronicle)
{
	buffer_release(&chronicle->file);
	chronicle->offset = 0;
}

/* A file that has just been removed reads as empty. */
static int load_file(struct chronicle *chronicle, struct bucket *bucket, int dir, uint64_t first,
		     struct error *err)
{
	char name[NAME_SIZE];

	chronicle_release(chronicle);
	if (fs_read_file(dir, file_name(name, first), &chronicle->file, 2 * FILE_SIZE_MAX) < 0 &&
	    errno != ENOENT && errno != EFBIG)
		return bucket_errno(bucket, err, "read its events");
	return 0;
}

/* False at the end of the file, or of its intact part. */
static bool next_block(struct chronicle *chronicle, struct chronicle_block *block)
{
	size_t left = chronicle->file.length - chronicle->offset;

	if (left < AT_EVENTS)
		return false;
	const char *bytes = chronicle->file.data + chronicle->offset;
	size_t size = bytes_get(bytes + AT_SIZE, 4);

	if (memcmp(bytes, BLOCK_MAGIC, AT_CRC) != 0 || size > left - AT_EVENTS ||
	    bytes_get(bytes + AT_CRC, 4) !=
		    crc32c_add(0, bytes + AT_FROM, AT_EVENTS - AT_FROM + size))
		return false;
	*block = (struct chronicle_block){bytes_get(bytes + AT_FROM, 8),
					  bytes_get(bytes + AT_TO, 8), bytes + AT_EVENTS, size};
	chronicle->offset += AT_EVENTS + size;
	return true;
}

static bool find_in_file(struct chronicle *chronicle, uint64_t sequence,
			 struct chronicle_block *block)
{
	while (next_block(chronicle, block))
		if (block->to > sequence)
			return true;
	return false;
}

int chronicle_find(struct chronicle *chronicle, struct bucket *bucket, const struct state *state,
		   uint64_t sequence, struct chronicle_block *block, struct error *err)
{
	SCOPED(shelf) shelf = SHELF_INIT;

	if (find_in_file(chronicle, sequence, block))
		return 1;
	if (shelf_list(&shelf, bucket, err) < 0)
		return -1;
	for (size_t i = 0; i < shelf.count; i++) {
		if (!is_of_this_log(shelf.files[i], state) ||
		    (i + 1 < shelf.count && shelf.files[i + 1] <= sequence))
			continue;
		if (load_file(chronicle, bucket, shelf.dir, shelf.files[i], err) < 0)
			return -1;
		if (find_in_file(chronicle, sequence, block))
			return 1;
	}
	return 0;
}

struct scribe {
	struct bucket *bucket;
	struct shelf shelf;
	uint64_t file_limit;
	int fd; /* of the last file, if it can be added to */
	uint64_t file_size;
	uint64_t from;	     /* where the block in hand starts */
	struct buffer block; /* with room for its header */
};

static void scribe_release(struct scribe *scribe)
{
	shelf_release(&scribe->shelf);
	fd_close(&scribe->fd);
	buffer_release(&scribe->block);
}

static int scribe_errno(const struct scribe *scribe, struct error *err)
{
	return bucket_errno(scribe->bucket, err, "write its events");
}

/* Moves `from` past what an interrupted checkpoint has already kept. */
static int resume_last_file(struct scribe *scribe, const struct state *target, struct error *err)
{
	const struct shelf *shelf = &scribe->shelf;
	char name[NAME_SIZE];

	for (size_t i = shelf->count; i-- > 0;) {
		SCOPED(chronicle) last = {0};
		struct chronicle_block block;

		if (is_of_this_log(shelf->files[i], target) &&
		    load_file(&last, scribe->bucket, shelf->dir, shelf->files[i], err) < 0)
			return -1;
		while (next_block(&last, &block))
			scribe->from = larger(scribe->from, block.to);
		file_name(name, shelf->files[i]);
		if (last.offset == 0 && sys_unlink(shelf->dir, name) < 0)
			return scribe_errno(scribe, err);
		if (last.offset == 0)
			continue;
		/* Nothing goes after a torn block, where no reader would find it. */
		scribe->file_size = last.offset == last.file.length ? last.offset : UINT64_MAX;
		scribe->fd = sys_open(shelf->dir, name, O_WRONLY | O_NOFOLLOW, 0);
		return scribe->fd < 0 ? scribe_errno(scribe, err) : 0;
	}
	return 0;
}

static int finish_file(struct scribe *scribe, struct error *err)
{
	if (scribe->fd >= 0 && sys_fdatasync(scribe->fd) < 0)
		return scribe_errno(scribe, err);
	fd_close(&scribe->fd);
	return 0;
}

static int start_file(struct scribe *scribe, struct error *err)
{
	char name[NAME_SIZE];

	if (finish_file(scribe, err) < 0)
		return -1;
	scribe->file_size = 0;
	scribe->fd = fs_create(scribe->shelf.dir, file_name(name, scribe->from), 0666,
			       &scribe->bucket->owner);
	return scribe->fd < 0 ? scribe_errno(scribe, err) : 0;
}

static void start_block(struct scribe *scribe, uint64_t from)
{
	static const char header[AT_EVENTS] = BLOCK_MAGIC;

	scribe->from = from;
	buffer_resize(&scribe->block, 0);
	buffer_add(&scribe->block, header, sizeof(header));
}

/* Writes the block in hand, which ends at `to`, and starts one at `next`. */
static int write_block(struct scribe *scribe, uint64_t to, uint64_t next, struct error *err)
{
	struct buffer *block = &scribe->block;

	if (buffer_check(block, err) < 0)
		return -1;
	if (to > scribe->from) {
		bytes_put(block->data + AT_FROM, 8, scribe->from);
		bytes_put(block->data + AT_TO, 8, to);
		bytes_put(block->data + AT_SIZE, 4, block->length - AT_EVENTS);
		bytes_put(block->data + AT_CRC, 4,
			  crc32c_add(0, block->data + AT_FROM, block->length - AT_FROM));
		if ((scribe->fd < 0 || scribe->file_size >= scribe->file_limit) &&
		    start_file(scribe, err) < 0)
			return -1;
		if (fs_write(scribe->fd, block->data, block->length, scribe->file_size) < 0)
			return scribe_errno(scribe, err);
		scribe->file_size += block->length;
	}
	start_block(scribe, larger(next, scribe->from));
	return 0;
}

/* `next` is the number of the record after this one. */
static int copy_record(struct scribe *scribe, const struct record *record, uint64_t base,
		       uint64_t next, struct error *err)
{
	uint64_t sequence = base + record->at.sequence;
	struct event event;

	if (record->type == RECORD_LOST)
		return write_block(scribe, sequence, next, err);
	int found = sequence < scribe->from ? 0 : event_from_record(&event, record, base, err);

	if (found < 0)
		return err->code == ERR_DAMAGED ? write_block(scribe, sequence, next, err) : -1;
	if (found)
		event_encode(&scribe->block, &event);
	if (scribe->block.length < smaller(scribe->file_limit, BLOCK_SIZE_MAX))
		return 0;
	return write_block(scribe, next, next, err);
}

static struct position start_of(const struct segment *segment)
{
	return (struct position){*segment, 0, segment->first};
}

static int copy_segments(struct scribe *scribe, const struct state *target, struct error *err)
{
	SCOPED(cursor) cursor = CURSOR_INIT;
	struct position from = start_of(&target->checkpoint.segment);
	struct position until = start_of(&target->end.segment);
	uint64_t base = event_base(target);
	struct record record;
	int more = 0;

	scribe->from = base + from.sequence;
	if (resume_last_file(scribe, target, err) < 0)
		return -1;
	start_block(scribe, scribe->from);
	cursor_init(&cursor, scribe->bucket, &from, &until);
	while ((more = cursor_next(&cursor, &record, err)) > 0)
		if (copy_record(scribe, &record, base, base + cursor.at.sequence, err) < 0)
			return -1;
	if (more < 0 || write_block(scribe, base + until.sequence, 0, err) < 0 ||
	    finish_file(scribe, err) < 0)
		return -1;
	return sys_fsync(scribe->shelf.dir) < 0 ? scribe_errno(scribe, err) : 0;
}

static int add_events(struct bucket *bucket, const struct state *target, uint64_t budget,
		      struct error *err)
{
	SCOPED(scribe) scribe = {.bucket = bucket, .shelf = SHELF_INIT, .fd = -1};
	int made = space_is_tight(bucket)
			   ? -1
			   : fs_make_directory(bucket->private_dir, EVENTS_DIR, &bucket->owner);

	scribe.file_limit = larger(FILE_SIZE_MIN, smaller(budget / FILES_KEPT, FILE_SIZE_MAX));
	if (made < 0 || (made && sys_fsync(bucket->private_dir) < 0))
		return scribe_errno(&scribe, err);
	return shelf_list(&scribe.shelf, bucket, err) < 0 ? -1
							  : copy_segments(&scribe, target, err);
}

static int drop_oldest(struct bucket *bucket, uint64_t budget, struct error *err)
{
	SCOPED(shelf) shelf = SHELF_INIT;
	char name[NAME_SIZE];
	struct stat status;

	if (shelf_list(&shelf, bucket, err) < 0)
		return -1;
	size_t surplus = shelf.count;

	for (uint64_t kept = 0; surplus > 0; surplus--) {
		if (sys_stat(shelf.dir, file_name(name, shelf.files[surplus - 1]), &status) < 0)
			return bucket_errno(bucket, err, "measure its events");
		kept += (uint64_t)status.st_size;
		if (kept > budget)
			break;
	}
	for (size_t i = 0; i < surplus; i++)
		if (sys_unlink(shelf.dir, file_name(name, shelf.files[i])) < 0)
			return bucket_errno(bucket, err, "remove its old events");
	return 0;
}

void chronicle_keep(struct bucket *bucket, const struct state *target)
{
	struct bucket_settings settings;
	struct error err;

	if (segment_equal(&target->checkpoint.segment, &target->end.segment))
		return;
	/* Settings that cannot be read are no reason to drop anything. */
	uint64_t budget =
		bucket_settings(bucket, &settings, &err) < 0 ? UINT64_MAX : settings.keep_events;

	if (budget > 0 && add_events(bucket, target, budget, &err) < 0) {
		error_hint(&err, "no object is affected; readers of the feed are told of the gap");
		store_warn(bucket->store, &err);
	}
	if (drop_oldest(bucket, budget, &err) < 0)
		store_warn(bucket->store, &err);
}
