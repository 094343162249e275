#include "store/bulk.h"

#include "store/handle.h"

static bool wants_direct(struct bucket *bucket)
{
	struct bucket_settings settings;
	struct error ignored;

	return bucket_settings(bucket, &settings, &ignored) == 0 && settings.direct_io;
}

struct direct *bulk_direct(struct bucket *bucket, int fd)
{
	struct error warning;

	if (!wants_direct(bucket))
		return NULL;
	struct direct *direct = direct_new(fd);

	if (!direct && !atomic_exchange(&bucket->store->direct_refused, true)) {
		error_errno(&warning,
			    "bucket %s: direct_io is refused here, so the page cache is used",
			    bucket->name);
		error_hint(&warning, "it needs io_uring, and a filesystem that has O_DIRECT");
		store_warn(bucket->store, &warning);
	}
	return direct;
}

ssize_t bulk_read(struct direct *direct, int fd, void *out, size_t size, uint64_t offset)
{
	return direct ? direct_read(direct, out, size, offset) : sys_pread(fd, out, size, offset);
}

void bulk_forget(struct bucket *bucket, int fd)
{
	if (wants_direct(bucket))
		(void)posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
}
