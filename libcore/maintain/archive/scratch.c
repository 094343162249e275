#include "maintain/archive/scratch.h"

#include "base/fs.h"

#include <stdlib.h>
#include <unistd.h>

static int cannot(const char *doing, struct error *err)
{
	error_errno(err, "cannot %s a temporary file", doing);
	return error_hint(err,
			  "it goes in TMPDIR, or for the server in the store; make room there");
}

int scratch_open(struct scratch *scratch, const char *directory, struct error *err)
{
	SCOPED(buffer) path = {0};

	scratch->fd = sys_open(AT_FDCWD, directory, O_TMPFILE | O_RDWR, 0600);
	if (scratch->fd >= 0)
		return 0;
	buffer_printf(&path, "%s/.objctl-XXXXXX", directory);
	if (buffer_check(&path, err) < 0)
		return -1;
	scratch->fd = mkostemp(path.data, O_CLOEXEC);
	if (scratch->fd >= 0 && unlink(path.data) == 0)
		return 0;
	cannot("make", err);
	return error_path(err, directory);
}

void scratch_release(struct scratch *scratch)
{
	fd_close(&scratch->fd);
}

static ssize_t read_and_keep(struct reader *reader, void *out, size_t size, struct error *err)
{
	struct scratch *scratch = CONTAINER_OF(reader, struct scratch, reader);
	ssize_t count = reader_read(scratch->source, out, size, err);

	if (count <= 0)
		return count;
	if (fs_write(scratch->fd, out, (size_t)count, scratch->size) < 0)
		return cannot("write", err);
	scratch->size += (uint64_t)count;
	return count;
}

struct reader *scratch_tee(struct scratch *scratch, struct reader *source)
{
	scratch->reader.read = read_and_keep;
	scratch->source = source;
	return &scratch->reader;
}
