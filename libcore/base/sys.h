/*
 * The seam that every storage system call passes through. Each wrapper acts as
 * the call that it is named after, retries on EINTR and sets errno.
 *
 * Built with OBJCTL_FAULTS, each first asks sys_fault, which a test supplies.
 */
#pragma once

#include <fcntl.h>
#include <objctl/compiler.h>
#include <sys/stat.h>
#include <sys/types.h>

/* 0 to let the call go ahead, or the errno to fail it with. It may also kill the process. */
int sys_fault(const char *call, bool changes);

/* For a call that has no wrapper: whether a test fails it, with errno set. */
bool sys_faulted(const char *call, bool changes);

/* Descriptors are always opened close-on-exec. */
int sys_open(int dir, const char *path, int flags, mode_t mode);
/* Fails with ELOOP or ENOTDIR at any symlink. `path` is relative and has no "..". */
int sys_open_beneath(int dir, const char *path, int flags);
/* The same, but it fails with EXDEV at a mount point, and where the kernel cannot tell. */
int sys_open_within(int dir, const char *path, int flags);
/* Does not follow a last symlink. An empty path means `dir` itself, which may be a file. */
int sys_stat(int dir, const char *path, struct stat *out);
ssize_t sys_read_directory(int fd, void *out, size_t size);

ssize_t sys_pread(int fd, void *out, size_t size, uint64_t offset);
ssize_t sys_pwrite(int fd, const void *bytes, size_t size, uint64_t offset);
ssize_t sys_copy_range(int from, uint64_t from_offset, int to, uint64_t to_offset, size_t size);
int sys_truncate(int fd, uint64_t size);
/* Allocates blocks without changing the file's size. */
int sys_reserve(int fd, uint64_t offset, uint64_t size);

/* sys_fsync and sys_syncfs depend on the filesystem, and are in filesystem/sync.h. */
int sys_fdatasync(int fd);
/* Starts writing a range to disk, and promises nothing. */
void sys_start_writeback(int fd, uint64_t offset, uint64_t size);

int sys_mkdir(int dir, const char *path);
int sys_rmdir(int dir, const char *path);
int sys_unlink(int dir, const char *path);
int sys_link(int from_dir, const char *from, int to_dir, const char *to);
/* Gives a name to a file that was opened with O_TMPFILE. */
int sys_link_open(int fd, int to_dir, const char *to);
int sys_rename(int from_dir, const char *from, int to_dir, const char *to);

/* Paths as for sys_stat. */
int sys_chown(int dir, const char *path, uid_t user, gid_t group);
int sys_set_mtime(int fd, int64_t instant);

ssize_t sys_list_attributes(int fd, char *out, size_t size);
ssize_t sys_get_attribute(int fd, const char *name, void *out, size_t size);
int sys_set_attribute(int fd, const char *name, const void *value, size_t size);
int sys_remove_attribute(int fd, const char *name);

/* An open-file-description lock: F_OFD_SETLK, F_OFD_SETLKW or F_OFD_GETLK. */
int sys_lock(int fd, int command, struct flock *lock);
