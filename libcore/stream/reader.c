#include <objctl/reader.h>

#include "base/sys.h"

#include <assert.h>
#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

ssize_t reader_read(struct reader *reader, void *out, size_t size, struct error *err)
{
	assert(size > 0);
	return reader->read(reader, out, size, err);
}

ssize_t reader_fill(struct reader *reader, void *out, size_t size, struct error *err)
{
	size_t filled = 0;

	while (filled < size) {
		ssize_t count = reader_read(reader, (char *)out + filled, size - filled, err);

		if (count < 0)
			return -1;
		if (count == 0)
			break;
		filled += (size_t)count;
	}
	return (ssize_t)filled;
}

int reader_collect(struct reader *reader, struct buffer *out, size_t limit, struct error *err)
{
	for (size_t total = 0;;) {
		/* One byte more than the limit tells a body that fits from one that does not. */
		size_t step = smaller(larger(total, 4 * KIB), limit - total) + 1;
		char *end = buffer_reserve(out, step);

		if (!end)
			return error_no_memory(err);

		ssize_t count = reader_read(reader, end, step, err);

		buffer_resize(out, out->length + (count > 0 ? (size_t)count : 0));
		if (count <= 0)
			return (int)count;
		total += (size_t)count;
		if (total > limit)
			return error_set(err, ERR_TOO_LARGE,
					 "the input is over the limit of %zu bytes", limit);
	}
}

static ssize_t memory_read(struct reader *reader, void *out, size_t size, struct error *err)
{
	struct memory_reader *memory = CONTAINER_OF(reader, struct memory_reader, reader);
	size_t count = smaller(size, memory->left);

	(void)err;
	if (count == 0)
		return 0;
	memcpy(out, memory->next, count);
	memory->next += count;
	memory->left -= count;
	return (ssize_t)count;
}

struct reader *memory_reader_init(struct memory_reader *memory, const void *bytes, size_t length)
{
	*memory = (struct memory_reader){.reader = {memory_read}, .next = bytes, .left = length};
	return &memory->reader;
}

static ssize_t file_read(struct reader *reader, void *out, size_t size, struct error *err)
{
	struct file_reader *file = CONTAINER_OF(reader, struct file_reader, reader);
	struct pollfd readable = {.fd = file->fd, .events = POLLIN};
	ssize_t count;

	/* Whoever shares standard input with this process may have made it non-blocking. */
	do
		count = TEMP_FAILURE_RETRY(read(file->fd, out, size));
	while (count < 0 && errno == EAGAIN && TEMP_FAILURE_RETRY(poll(&readable, 1, -1)) > 0);
	return count < 0 ? error_errno(err, "cannot read %s", file->name) : count;
}

struct reader *file_reader_init(struct file_reader *file, int fd, const char *name)
{
	*file = (struct file_reader){.reader = {file_read}, .fd = fd, .name = name};
	return &file->reader;
}

static ssize_t range_read(struct reader *reader, void *out, size_t size, struct error *err)
{
	struct range_reader *range = CONTAINER_OF(reader, struct range_reader, reader);

	if (range->left == 0)
		return 0;

	ssize_t count = sys_pread(range->fd, out, smaller(size, range->left), range->offset);

	if (count < 0)
		return error_errno(err, "cannot read %s", range->name);
	if (count == 0)
		return error_set(err, ERR_CHANGED, "%s became shorter while it was being read",
				 range->name);
	range->offset += (uint64_t)count;
	range->left -= (uint64_t)count;
	return count;
}

struct reader *range_reader_init(struct range_reader *range, int fd, const char *name,
				 uint64_t offset, uint64_t length)
{
	*range = (struct range_reader){
		.reader = {range_read}, .fd = fd, .name = name, .offset = offset, .left = length};
	return &range->reader;
}

static ssize_t exact_read(struct reader *reader, void *out, size_t size, struct error *err)
{
	struct exact_reader *exact = CONTAINER_OF(reader, struct exact_reader, reader);
	uint64_t left = exact->length - exact->seen;
	ssize_t count = reader_read(exact->source, out, left ? smaller(size, left) : 1, err);

	if (count < 0)
		return -1;
	if (count == 0 && left > 0)
		return error_set(err, ERR_INCOMPLETE,
				 "the body ended after %" PRIu64 " of %" PRIu64 " bytes",
				 exact->seen, exact->length);
	if (count > 0 && left == 0)
		return error_set(err, ERR_INVALID,
				 "the body is longer than the declared %" PRIu64 " bytes",
				 exact->length);
	exact->seen += (uint64_t)count;
	return count;
}

struct reader *exact_reader_init(struct exact_reader *exact, struct reader *source, uint64_t length)
{
	*exact = (struct exact_reader){.reader = {exact_read}, .source = source, .length = length};
	return &exact->reader;
}

static ssize_t digest_read(struct reader *reader, void *out, size_t size, struct error *err)
{
	struct digest_reader *digest = CONTAINER_OF(reader, struct digest_reader, reader);
	ssize_t count = reader_read(digest->source, out, size, err);

	if (count > 0)
		hasher_add(&digest->hasher, out, (size_t)count);
	return count;
}

struct reader *digest_reader_init(struct digest_reader *digest, struct reader *source,
				  enum digest_kind kind)
{
	digest->reader.read = digest_read;
	digest->source = source;
	hasher_init(&digest->hasher, kind);
	return &digest->reader;
}
