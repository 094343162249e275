#include "store/handle.h"
#include "store/sharing.h"
#include "store/staged.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define HOLDER_DIGITS (HOLDER_BITS / 4)

static void format_name(const struct bucket *bucket, uint64_t id, uint32_t number,
			char out[STAGED_NAME_SIZE])
{
	(void)snprintf(out, STAGED_NAME_SIZE, "%0*" PRIx64 "-%" PRIx64 "-%" PRIx32, HOLDER_DIGITS,
		       bucket->holder, id, number);
}

void staging_writer_name(const struct bucket *bucket, uint32_t number, char out[STAGED_NAME_SIZE])
{
	format_name(bucket, 0, number, out);
}

bool staging_holder_of(const char *name, uint64_t *holder)
{
	if (strspn(name, "0123456789abcdef") != HOLDER_DIGITS || name[HOLDER_DIGITS] != '-')
		return false;
	*holder = strtoull(name, NULL, 16);
	return true;
}

int staging_remove_writer_files(struct bucket *bucket, struct error *err)
{
	SCOPED(directory) tmp = DIRECTORY_INIT;
	int more = directory_init(&tmp, bucket->private_dir, "tmp");
	uint64_t holder = 0;

	while (more >= 0 && (more = directory_next(&tmp)) > 0)
		if (staging_holder_of(tmp.name, &holder) &&
		    text_starts_with(tmp.name + HOLDER_DIGITS, "-0-") &&
		    sys_unlink(tmp.fd, tmp.name) < 0 && errno != ENOENT)
			more = -1;
	return more < 0 ? bucket_errno(bucket, err, "tidy its staging files") : 0;
}

void staging_init(struct staging *staging, struct bucket *bucket)
{
	*staging = (struct staging){.bucket = bucket,
				    .id = ++bucket->stagings,
				    .unsynced.one_by_one = !bucket->filesystem.syncs_whole,
				    .syncfs_failures = bucket->syncfs_failures};
}

void staging_release(struct staging *staging)
{
	staging_discard(staging, 0);
	sync_set_release(&staging->unsynced);
}

void staging_name(struct staging *staging, char out[STAGED_NAME_SIZE])
{
	format_name(staging->bucket, staging->id, staging->count++, out);
}

int staging_create(struct staging *staging, char name[STAGED_NAME_SIZE])
{
	staging_name(staging, name);
	return fs_create(staging->bucket->tmp_dir, name, 0666, &staging->bucket->owner);
}

int staging_create_scratch(struct staging *staging)
{
	char name[STAGED_NAME_SIZE];
	int fd = staging_create(staging, name);

	if (fd >= 0 && sys_unlink(staging->bucket->tmp_dir, name) < 0)
		fd_close(&fd);
	return fd;
}

void staging_discard(struct staging *staging, uint32_t count)
{
	char name[STAGED_NAME_SIZE];

	while (staging->count > count) {
		format_name(staging->bucket, staging->id, --staging->count, name);
		(void)sys_unlink(staging->bucket->tmp_dir, name);
	}
}

void staging_needs_sync(struct staging *staging, const char *name)
{
	sync_set_add(&staging->unsynced, name);
}

/* syncfs reports a write error once for each descriptor, and the bucket's threads share one. */
static int sync_everything(struct staging *staging)
{
	struct bucket *bucket = staging->bucket;

	pthread_mutex_lock(&bucket->syncfs_mutex);
	int result = sync_set_flush(&staging->unsynced, bucket->tmp_dir);

	if (result < 0) {
		bucket->syncfs_failures++;
	} else if (bucket->syncfs_failures != staging->syncfs_failures) {
		errno = EIO;
		result = -1;
	}
	pthread_mutex_unlock(&bucket->syncfs_mutex);
	return result;
}

static int sync_each(struct staging *staging)
{
	int dir = staging->bucket->tmp_dir;

	return sync_set_flush(&staging->unsynced, dir) < 0 ? -1 : sys_fsync(dir);
}

int staging_sync(struct staging *staging, struct error *err)
{
	if (staging->unsynced.count == 0)
		return 0;
	if ((staging->unsynced.everything ? sync_everything : sync_each)(staging) < 0)
		return bucket_errno(staging->bucket, err, "sync what was received");
	return 0;
}
