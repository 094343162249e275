#include "store/sharing.h"

#include "filesystem/mount.h"
#include "store/staged.h"

#include <errno.h>
#include <limits.h>
#include <objctl/clock.h>
#include <string.h>

/* About 1 GiB. */
#define SEGMENTS_KEPT_MAX 128

struct filesystem_site sharing_site(const struct store_options *options, int dir, bool is_bucket)
{
	return (struct filesystem_site){
		dir, is_bucket ? PRIVATE_DIR "/state" : PRIVATE_DIR "/format", options->shared};
}

int sharing_admit(struct filesystem *filesystem, const struct store *store, int dir,
		  const char *what, struct error *err)
{
	struct filesystem_site site =
		sharing_site(&store->options, dir, store->dir >= 0 && dir != store->dir);

	return filesystem_admit(filesystem, &site, what, err);
}

/* A directory that is already in use under the bucket's name stays so. */
static int check_bucket_name(struct bucket *bucket, enum naming names, struct error *err)
{
	struct stat status;

	if (names == NAMES_EXACT || sys_stat(bucket->dir, PRIVATE_DIR, &status) == 0 ||
	    names_check(names, bucket->store->dir, bucket->name, NULL) == 0)
		return 0;
	if (errno != ENOTUNIQ)
		return bucket_errno(bucket, err, "open it");
	error_set(err, ERR_NO_BUCKET,
		  "the bucket %s does not exist, and this filesystem takes its name for that of "
		  "another directory",
		  bucket->name);
	return error_hint(err, "rename that directory, or choose another name");
}

int sharing_admit_bucket(struct bucket *bucket, struct error *err)
{
	const struct store *store = bucket->store;
	struct filesystem *filesystem = &bucket->filesystem;

	*filesystem = store->filesystem;
	if (filesystem->lacked_sample &&
	    sharing_admit(filesystem, store, store->dir, "the data directory", err) < 0)
		return -1;
	if (check_bucket_name(bucket, filesystem->names, err) < 0)
		return -1;
	if ((bucket->identity.st_dev != store->device || filesystem->lacked_sample) &&
	    sharing_admit(filesystem, store, bucket->dir, "it", err) < 0)
		return error_prefix(err, "bucket %s", bucket->name);
	return 0;
}

/* The directory, or the nearest one above it that exists. */
static int open_nearest(const char *directory)
{
	char path[PATH_MAX];

	text_copy(path, sizeof(path), directory);
	for (;;) {
		int fd = sys_open(AT_FDCWD, path, O_PATH | O_DIRECTORY, 0);
		char *slash = strrchr(path, '/');

		if (fd >= 0 || !slash || slash == path)
			return fd;
		*slash = '\0';
	}
}

int sharing_check_index_dir(const struct store_options *options, struct error *err)
{
	SCOPED(mount) mount = {0};

	if (!options->shared)
		return 0;
	SCOPED_FD dir = options->index_dir ? open_nearest(options->index_dir) : -1;

	mount_identify(&mount, dir);
	if (!options->index_dir)
		error_set(err, ERR_USAGE,
			  "with OBJECTS_SHARED, each host needs indexes of its own");
	else if (mount.kind->traits & NETWORK)
		error_set(err, ERR_USAGE, "the indexes cannot be kept on a network filesystem (%s)",
			  mount.type);
	else
		return 0;
	return error_hint(err, "set OBJECTS_INDEX_DIR to a directory on a local disk");
}

int sharing_push(const struct bucket *bucket, int fd)
{
	return is_shared(bucket) && !bucket->filesystem.writes_through ? sys_fsync(fd) : 0;
}

/*
 * No mount option does this: direct-io-mode misses a file whose maker still has it open. Set
 * after the open, the flag stays in this kernel, so no brick asks for aligned buffers.
 */
int sharing_uncache(const struct filesystem *filesystem, int fd)
{
	return filesystem->keeps_stale_pages ? fcntl(fd, F_SETFL, O_DIRECT) : 0;
}

int sharing_make_directory(const struct owner *owner, int dir, const char *path)
{
	struct bucket *bucket = CONTAINER_OF(owner, struct bucket, owner);
	struct owner plainly = *owner;
	struct staging staging;
	char draft[STAGED_NAME_SIZE];
	struct stat status;

	if (sys_stat(dir, path, &status) == 0)
		return 0;
	if (errno != ENOENT)
		return -1;
	plainly.make_directory = NULL;
	staging_init(&staging, bucket);
	staging_name(&staging, draft);
	if (fs_make_directory(bucket->tmp_dir, draft, &plainly) < 0)
		return -1;
	if (sys_rename(bucket->tmp_dir, draft, dir, path) == 0)
		return 1;
	int saved = errno;

	(void)sys_rmdir(bucket->tmp_dir, draft);
	errno = saved;
	return errno == EEXIST || errno == ENOTEMPTY ? 0 : -1;
}

/* A clock that is wrong costs some room or a rebuild, and nothing more. */
bool sharing_keeps_segment(struct bucket *bucket, const struct segments *all, size_t position)
{
	uint64_t seconds = bucket->store->options.shared_log_seconds;
	char name[SEGMENT_NAME_SIZE];
	struct stat status;

	if (!is_shared(bucket) || seconds == 0 || all->count - position > SEGMENTS_KEPT_MAX ||
	    sys_stat(bucket->log_dir, segment_name(name, &all->items[position], ""), &status) < 0)
		return false;
	int64_t age = time_seconds(clock_now()) - time_seconds(stat_modified(&status));

	return age < 0 || (uint64_t)age < seconds;
}

/*
 * The byte is the index lock's, which a shared store has no other use for. The descriptor is
 * a new one, since the threads of a handle must exclude each other too.
 */
static int take_hold(struct segments_hold *hold, struct bucket *bucket, bool alone,
		     struct error *err)
{
	if (!is_shared(bucket) || bucket->lock_file < 0)
		return 1;
	hold->fd =
		sys_open(bucket->private_dir, "lock", (alone ? O_RDWR : O_RDONLY) | O_NOFOLLOW, 0);
	int taken = hold->fd < 0
			    ? -1
			    : lock_byte(hold->fd, LOCK_INDEX, alone ? F_WRLCK : F_RDLCK, !alone);

	return taken < 0 ? bucket_errno(bucket, err, "take its lock") : taken;
}

int segments_hold_to_read(struct segments_hold *hold, struct bucket *bucket, struct error *err)
{
	return take_hold(hold, bucket, false, err) < 0 ? -1 : 0;
}

int segments_hold_to_remove(struct segments_hold *hold, struct bucket *bucket, struct error *err)
{
	return take_hold(hold, bucket, true, err);
}

void segments_hold_release(struct segments_hold *hold)
{
	/* FUSE drops the locks of a closed file only a moment later. */
	if (hold->fd >= 0)
		unlock_byte_of(hold->fd, LOCK_INDEX);
	fd_close(&hold->fd);
}
