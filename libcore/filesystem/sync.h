/*
 * Making changes durable, whatever the filesystem. These set errno.
 *
 * The kernel tells no FUSE daemon of a syncfs, and reports success when a daemon has no way to
 * sync a directory. So there the directories behind the mount are synced, as mergerfs names them.
 * Where they cannot be found, every filesystem of the machine is.
 */
#pragma once

#include "base/fs.h"

/* Part of the seam of base/sys.h. sys_syncfs covers files only where `syncs_whole` says so. */
int sys_fsync(int fd);
int sys_syncfs(int dir);
/* The bare call, for a run of them that sys_fsync_finish ends. */
int sys_fsync_part(int fd);
/* Does what the syncs of directories at and below `dir` have left undone. */
int sys_fsync_finish(int dir);

/* Makes a directory and its parents by their ordinary path, durably. */
MUST_CHECK int fs_make_path(const char *path);
/* Syncs a file or directory by name. */
MUST_CHECK int fs_sync(int dir, const char *path);

struct new_file {
	const char *name;
	const void *bytes;
	size_t size;
	mode_t mode;
	bool keep_existing; /* succeed, and change nothing, if the name is taken */
};

/*
 * Puts a whole small file in place, atomically and durably. `dir` must be open for reading.
 * May return FS_IN_DOUBT.
 */
MUST_CHECK int fs_install(int dir, const struct new_file *file, const struct owner *owner);
