/* Directories and small files that are durable once they are made. */
#include "filesystem/sync.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <objctl/digest.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define TIME_STEP (NANOSECONDS / 20)

static int make_synced(const char *path)
{
	struct stat status;

	if (sys_stat(AT_FDCWD, path, &status) == 0)
		return 0;
	if (sys_mkdir(AT_FDCWD, path) < 0)
		return errno == EEXIST ? 0 : -1;
	SCOPED_FD made = fs_open_directory(AT_FDCWD, path);

	if (made < 0 || sys_fsync(made) < 0)
		return -1;
	if (fs_sync(made, "..") == 0)
		return 0;
	return errno == EACCES ? sys_syncfs(made) : -1;
}

int fs_make_path(const char *path)
{
	char partial[PATH_MAX];

	errno = *path ? ENAMETOOLONG : ENOENT;
	if (!*path || !text_copy(partial, sizeof(partial), path))
		return -1;
	for (char *slash = strchr(partial + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
		*slash = '\0';
		if (make_synced(partial) < 0)
			return -1;
		*slash = '/';
	}
	return make_synced(partial);
}

int fs_sync(int dir, const char *path)
{
	SCOPED_FD fd = sys_open(dir, path, O_RDONLY | O_NONBLOCK | O_NOFOLLOW, 0);

	return fd < 0 ? -1 : sys_fsync(fd);
}

static int name_file(int dir, const char *temporary, const struct new_file *file)
{
	struct stat status;

	if (!file->keep_existing)
		return sys_rename(dir, temporary, dir, file->name);
	if (sys_link(dir, temporary, dir, file->name) == 0 || errno == EEXIST)
		return sys_unlink(dir, temporary);
	if (errno != EPERM && errno != EOPNOTSUPP)
		return -1;
	/* The filesystem has no hard links. */
	if (sys_stat(dir, file->name, &status) == 0)
		return sys_unlink(dir, temporary);
	return sys_rename(dir, temporary, dir, file->name);
}

/*
 * The time tells this file from an earlier one that had the same inode and size. So where times
 * are coarse, it waits for one that the file which it replaces does not have.
 */
static int set_new_time(int fd, int dir, const struct new_file *file)
{
	struct stat before;
	struct stat now;
	bool replaces = !file->keep_existing && sys_stat(dir, file->name, &before) == 0;

	for (int64_t waited = 0;; waited += TIME_STEP) {
		if (sys_set_mtime(fd, clock_now()) < 0 || (replaces && sys_stat(fd, "", &now) < 0))
			return -1;
		if (!replaces || stat_modified(&now) != stat_modified(&before) ||
		    waited > FILE_TIME_SLACK)
			return 0;
		usleep(TIME_STEP / 1000);
	}
}

int fs_install(int dir, const struct new_file *file, const struct owner *owner)
{
	char temporary[NAME_MAX + 1];
	struct error ignored;
	uint64_t unique = 0;

	errno = EIO;
	if (random_bytes(&unique, sizeof(unique), &ignored) < 0)
		return -1;
	(void)snprintf(temporary, sizeof(temporary), "%s" NEW_FILE_INFIX "%016" PRIx64, file->name,
		       unique);
	SCOPED_FD fd = fs_create(dir, temporary, file->mode, owner);

	if (fd < 0)
		return -1;
	if (fs_write(fd, file->bytes, file->size, 0) < 0 || set_new_time(fd, dir, file) < 0 ||
	    sys_fsync(fd) < 0 || name_file(dir, temporary, file) < 0) {
		int saved = errno;

		(void)sys_unlink(dir, temporary);
		errno = saved;
		return -1;
	}
	return sys_fsync(dir) < 0 ? FS_IN_DOUBT : 0;
}
