#include "store/heads.h"

#include "base/bytes.h"
#include "store/segment.h"
#include "store/sharing.h"

#include <errno.h>
#include <string.h>

#define OFFSET_SIZE 8

static size_t entry_size(const char *header)
{
	size_t size = OFFSET_SIZE + record_head_size(header);

	return (size + RECORD_ALIGNMENT - 1) / RECORD_ALIGNMENT * RECORD_ALIGNMENT;
}

void heads_add(struct buffer *entries, const struct record *record)
{
	size_t size = entry_size(record->bytes);
	char *entry = buffer_reserve(entries, size);

	if (!entry)
		return;
	memset(entry + size - RECORD_ALIGNMENT, 0, RECORD_ALIGNMENT);
	bytes_put(entry, OFFSET_SIZE, record->at.offset);
	memcpy(entry + OFFSET_SIZE, record->bytes, record_head_size(record->bytes));
	buffer_resize(entries, entries->length + size);
}

static int open_last(struct bucket *bucket, const struct segment *segment)
{
	char path[HEADS_PATH_SIZE];

	if (bucket->heads_file >= 0 && segment_equal(&bucket->heads_segment, segment))
		return bucket->heads_file;
	fd_close(&bucket->heads_file);
	bucket->heads_segment = *segment;
	segment_heads_path(path, segment);
	bucket->heads_file = fs_open_or_create(bucket->private_dir, path, &bucket->owner);
	if (bucket->heads_file < 0 && errno == ENOENT &&
	    fs_make_directory(bucket->private_dir, HEADS_DIR, &bucket->owner) >= 0)
		bucket->heads_file = fs_open_or_create(bucket->private_dir, path, &bucket->owner);
	return bucket->heads_file;
}

/* On a cluster filesystem the write would cost as much as the commit's own. */
void heads_write(struct bucket *bucket, struct state *state, struct buffer *entries)
{
	int fd = entries->length == 0 || is_shared(bucket) ? -1
							   : open_last(bucket, &state->end.segment);

	if (fd >= 0 && fs_write(fd, entries->data, entries->length, state->heads_size) == 0)
		state->heads_size += entries->length;
	buffer_resize(entries, 0);
}

void heads_release(struct heads *heads)
{
	fd_close(&heads->fd);
	buffer_release(&heads->entry);
	heads->offset = 0;
}

/* Returns 1, or 0 if the file ends sooner. */
static int load(struct heads *heads, size_t size)
{
	buffer_resize(&heads->entry, 0);
	char *room = buffer_reserve(&heads->entry, size);

	errno = ENOMEM;
	ssize_t count = room ? fs_read(heads->fd, room, size, heads->offset) : -1;

	return count < 0 ? -1 : (size_t)count == size;
}

/* Moves to the first intact entry at or after the reader's place. Returns as `load`. */
static int seek_entry(struct heads *heads, struct record *record)
{
	for (;; heads->offset += RECORD_ALIGNMENT) {
		int there = load(heads, OFFSET_SIZE + RECORD_HEADER_SIZE);

		if (there <= 0)
			return there;
		uint64_t offset = bytes_get(heads->entry.data, OFFSET_SIZE);
		const char *header = heads->entry.data + OFFSET_SIZE;
		uint64_t size = record_measure(header, &heads->segment, offset);

		there = size ? load(heads, entry_size(header)) : 0;
		if (there < 0 || (there && record_decode(record, heads->entry.data + OFFSET_SIZE,
							 size, &heads->segment, offset)))
			return there;
	}
}

int heads_find(struct heads *heads, struct bucket *bucket, const struct position *at,
	       struct record *record)
{
	char path[HEADS_PATH_SIZE];
	int there = 0;

	if (heads->fd < 0 || !segment_equal(&heads->segment, &at->segment)) {
		heads_release(heads);
		heads->segment = at->segment;
		heads->fd = sys_open(bucket->private_dir, segment_heads_path(path, &at->segment),
				     O_RDONLY | O_NOFOLLOW, 0);
	}
	if (heads->fd < 0)
		return errno_is_absent() ? 0 : -1;
	while ((there = seek_entry(heads, record)) > 0 && record->at.sequence < at->sequence)
		heads->offset += entry_size(record->bytes);
	record->body = NULL;
	return there <= 0 ? there : position_equal(&record->at, at);
}
