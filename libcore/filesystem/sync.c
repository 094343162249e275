#include "filesystem/sync.h"

#include "filesystem/mount.h"

#include <errno.h>
#include <linux/magic.h>
#include <sys/vfs.h>
#include <unistd.h>

static int reach_disk(int dir, bool whole);

static int sync_layers(const struct layers *layers, const struct mount *mount, bool whole)
{
	for (size_t i = 0; i < layers->count; i++) {
		int dir = layers->dirs[i];
		/* An overlay has passed the call on, to a layer that may have dropped it. */
		int result = !(mount->kind->traits & DROPS_SYNCS) ? reach_disk(dir, true)
			     : whole				  ? sys_syncfs(dir)
								  : sys_fsync(dir);

		if (result < 0)
			return -1;
	}
	return 0;
}

/* After a sync of `dir`, or of the `whole` tree, that the filesystem may have dropped. */
static int reach_disk(int dir, bool whole)
{
	SCOPED(mount) mount = {0};
	SCOPED(layers) layers = {0};
	struct statfs status;

	if (fstatfs(dir, &status) < 0)
		return -1;
	if (status.f_type != FUSE_SUPER_MAGIC && status.f_type != OVERLAYFS_SUPER_MAGIC)
		return 0;
	mount_identify(&mount, dir);
	if (layers_open(&layers, &mount, dir))
		return sync_layers(&layers, &mount, whole);
	if (mount.kind->traits & DROPS_SYNCS)
		sync();
	return 0;
}

int sys_fsync_part(int fd)
{
	return sys_faulted("sys_fsync", true) ? -1 : (int)TEMP_FAILURE_RETRY(fsync(fd));
}

int sys_fsync_finish(int dir)
{
	return reach_disk(dir, true);
}

/* Without asking a server. */
static bool may_be_directory(int fd)
{
	struct statx status;

	return statx(fd, "", AT_EMPTY_PATH | AT_STATX_DONT_SYNC, STATX_TYPE, &status) < 0 ||
	       S_ISDIR(status.stx_mode);
}

int sys_fsync(int fd)
{
	if (sys_fsync_part(fd) < 0)
		return -1;
	return may_be_directory(fd) ? reach_disk(fd, false) : 0;
}

/* The fsync is for a FUSE daemon that owns a device, and flushes all of it when asked for any. */
int sys_syncfs(int dir)
{
	struct statfs status;

	if (sys_faulted(__func__, true) || syncfs(dir) < 0 || fstatfs(dir, &status) < 0 ||
	    (status.f_type == FUSE_SUPER_MAGIC && sys_fsync_part(dir) < 0))
		return -1;
	return reach_disk(dir, true);
}
