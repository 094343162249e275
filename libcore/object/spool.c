#include "object/spool.h"

#include "store/handle.h"

#include <errno.h>
#include <string.h>

#define IN_MEMORY_MAX (4 * MIB)

void spool_release(struct spool *spool)
{
	fd_close(&spool->fd);
	buffer_release(&spool->tail);
}

uint64_t spool_size(const struct spool *spool)
{
	return spool->in_file + spool->tail.length;
}

bool spool_has_room(const struct spool *spool, size_t size)
{
	return spool_size(spool) + size < IN_MEMORY_MAX;
}

static int spill(struct spool *spool, struct error *err)
{
	if (spool->fd < 0)
		spool->fd = spool->staging
				    ? staging_create_scratch(spool->staging)
				    : sys_open(AT_FDCWD, "/var/tmp", O_TMPFILE | O_RDWR, 0600);
	if (spool->fd < 0 ||
	    fs_write(spool->fd, spool->tail.data, spool->tail.length, spool->in_file) < 0)
		return error_errno(err, "cannot write a temporary file");
	spool->in_file += spool->tail.length;
	buffer_resize(&spool->tail, 0);
	return 0;
}

int spool_add(struct spool *spool, const void *bytes, size_t size, struct error *err)
{
	if (spool->tail.length + size >= IN_MEMORY_MAX && spill(spool, err) < 0)
		return -1;
	buffer_add(&spool->tail, bytes, size);
	int result = buffer_check(&spool->tail, err);

	spool->tail.failed = false;
	return result;
}

void spool_truncate(struct spool *spool, uint64_t size)
{
	spool->in_file = smaller(spool->in_file, size);
	buffer_resize(&spool->tail, size - spool->in_file);
}

static ssize_t read_spool(struct reader *reader, void *out, size_t size, struct error *err)
{
	struct spool_reader *self = CONTAINER_OF(reader, struct spool_reader, reader);
	const struct spool *spool = self->spool;
	ssize_t count = (ssize_t)smaller(size, spool_size(spool) - self->offset);

	if (self->offset < spool->in_file) {
		errno = EIO;
		count = sys_pread(spool->fd, out, smaller(size, spool->in_file - self->offset),
				  self->offset);
		if (count <= 0)
			return error_errno(err, "cannot read back a temporary file");
	} else if (count > 0) {
		memcpy(out, spool->tail.data + (self->offset - spool->in_file), (size_t)count);
	}
	self->offset += (uint64_t)count;
	return count;
}

struct reader *spool_reader_init(struct spool_reader *reader, const struct spool *spool)
{
	*reader = (struct spool_reader){.reader.read = read_spool, .spool = spool};
	return &reader->reader;
}
