#include "base/sys.h"

#include "base/glance.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <linux/openat2.h>
#include <objctl/clock.h>
#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/xattr.h>
#include <unistd.h>

bool sys_faulted(const char *call, bool changes)
{
	/* A thread must see its own changes. */
	if (changes)
		glance_allow_since(0);
#ifdef OBJCTL_FAULTS
	int fault = sys_fault(call, changes);

	if (fault)
		errno = fault;
	return fault != 0;
#else
	(void)call;
	(void)changes;
	return false;
#endif
}

#define CALL(changes, call) (sys_faulted(__func__, changes) ? -1 : TEMP_FAILURE_RETRY(call))
#define READING(call) CALL(false, call)
#define CHANGING(call) CALL(true, call)

/* On a cluster filesystem, a name fails with ESTALE while another host gives it to a new file. */
#define STALE_TRIES 8
#define RESOLVING(call)                                                     \
	__extension__({                                                     \
		long result;                                                \
		int tries = STALE_TRIES;                                    \
		while ((result = (call)) < 0 && errno == ESTALE && --tries) \
			;                                                   \
		result;                                                     \
	})

/* O_NONBLOCK is for FIFOs. It also refuses a file that Samba or NFS has a lease on. */
static bool met_lease(int fd, int flags)
{
	return fd < 0 && errno == EWOULDBLOCK && (flags & O_NONBLOCK);
}

int sys_open(int dir, const char *path, int flags, mode_t mode)
{
	bool creates = (flags & O_CREAT) || (flags & O_TMPFILE) == O_TMPFILE;
	int fd = (int)RESOLVING(
		CALL(creates, openat(dir, path, flags | O_CLOEXEC | O_NOCTTY, mode)));

	return met_lease(fd, flags) ? sys_open(dir, path, flags & ~O_NONBLOCK, mode) : fd;
}

/* For kernels before 5.6, and sandboxes that refuse openat2. */
static int open_by_steps(int dir, const char *path, int flags)
{
	char name[NAME_MAX + 1];
	int at = dir;

	for (;;) {
		size_t length = strcspn(path, "/");
		bool last = path[length] == '\0';
		int next = -1;

		errno = ENAMETOOLONG;
		if (length < sizeof(name)) {
			memcpy(name, path, length);
			name[length] = '\0';
			next = sys_open(at, name,
					(last ? flags : O_PATH | O_DIRECTORY) | O_NOFOLLOW, 0);
		}
		int saved = errno;

		if (at != dir)
			close(at);
		errno = saved;
		if (last || next < 0)
			return next;
		at = next;
		path += length + 1;
	}
}

/* Fails with ENOSYS without openat2. */
static int open_resolving(int dir, const char *path, int flags, uint64_t resolve)
{
	struct open_how how = {
		.flags = (uint64_t)(flags | O_CLOEXEC | (flags & O_PATH ? 0 : O_NOCTTY)),
		.resolve = RESOLVE_BENEATH | RESOLVE_NO_SYMLINKS | resolve,
	};
	int fd = (int)RESOLVING(READING(syscall(SYS_openat2, dir, path, &how, sizeof(how))));

	if (fd < 0 && errno == EPERM)
		errno = ENOSYS;
	return met_lease(fd, flags) ? open_resolving(dir, path, flags & ~O_NONBLOCK, resolve) : fd;
}

int sys_open_beneath(int dir, const char *path, int flags)
{
	int fd = open_resolving(dir, path, flags, 0);

	return fd < 0 && errno == ENOSYS ? open_by_steps(dir, path, flags) : fd;
}

int sys_open_within(int dir, const char *path, int flags)
{
	int fd = open_resolving(dir, path, flags, RESOLVE_NO_XDEV);

	if (fd < 0 && errno == ENOSYS)
		errno = EXDEV;
	return fd;
}

int sys_stat(int dir, const char *path, struct stat *out)
{
	return (int)RESOLVING(
		READING(fstatat(dir, path, out, AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH)));
}

ssize_t sys_read_directory(int fd, void *out, size_t size)
{
	return READING(getdents64(fd, out, size));
}

ssize_t sys_pread(int fd, void *out, size_t size, uint64_t offset)
{
	return READING(pread(fd, out, size, (off_t)offset));
}

ssize_t sys_pwrite(int fd, const void *bytes, size_t size, uint64_t offset)
{
	return CHANGING(pwrite(fd, bytes, size, (off_t)offset));
}

ssize_t sys_copy_range(int from, uint64_t from_offset, int to, uint64_t to_offset, size_t size)
{
	off64_t in = (off64_t)from_offset;
	off64_t out = (off64_t)to_offset;

	return CHANGING(copy_file_range(from, &in, to, &out, size, 0));
}

int sys_truncate(int fd, uint64_t size)
{
	return (int)CHANGING(ftruncate(fd, (off_t)size));
}

int sys_reserve(int fd, uint64_t offset, uint64_t size)
{
	return (int)CHANGING(fallocate(fd, FALLOC_FL_KEEP_SIZE, (off_t)offset, (off_t)size));
}

int sys_fdatasync(int fd)
{
	return (int)CHANGING(fdatasync(fd));
}

void sys_start_writeback(int fd, uint64_t offset, uint64_t size)
{
	/* Without a WAIT flag this leaves a write error for the fsync that follows to find. */
	(void)sync_file_range(fd, (off64_t)offset, (off64_t)size, SYNC_FILE_RANGE_WRITE);
}

int sys_mkdir(int dir, const char *path)
{
	return (int)CHANGING(mkdirat(dir, path, 0777));
}

int sys_rmdir(int dir, const char *path)
{
	return (int)CHANGING(unlinkat(dir, path, AT_REMOVEDIR));
}

int sys_unlink(int dir, const char *path)
{
	return (int)CHANGING(unlinkat(dir, path, 0));
}

int sys_link(int from_dir, const char *from, int to_dir, const char *to)
{
	return (int)CHANGING(linkat(from_dir, from, to_dir, to, 0));
}

int sys_link_open(int fd, int to_dir, const char *to)
{
	char path[32];

	/* AT_EMPTY_PATH would need a capability. */
	(void)snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	return (int)CHANGING(linkat(AT_FDCWD, path, to_dir, to, AT_SYMLINK_FOLLOW));
}

int sys_rename(int from_dir, const char *from, int to_dir, const char *to)
{
	return (int)CHANGING(renameat(from_dir, from, to_dir, to));
}

int sys_chown(int dir, const char *path, uid_t user, gid_t group)
{
	return (int)CHANGING(fchownat(dir, path, user, group, AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH));
}

int sys_set_mtime(int fd, int64_t instant)
{
	int64_t seconds = time_seconds(instant);
	struct timespec times[2] = {
		{.tv_nsec = UTIME_NOW}, /* libfuse 2 ignores a request that omits it */
		{.tv_sec = seconds, .tv_nsec = instant - seconds * NANOSECONDS},
	};

	return (int)CHANGING(futimens(fd, times));
}

ssize_t sys_list_attributes(int fd, char *out, size_t size)
{
	return READING(flistxattr(fd, out, size));
}

ssize_t sys_get_attribute(int fd, const char *name, void *out, size_t size)
{
	return READING(fgetxattr(fd, name, out, size));
}

int sys_set_attribute(int fd, const char *name, const void *value, size_t size)
{
	return (int)CHANGING(fsetxattr(fd, name, value, size, 0));
}

int sys_remove_attribute(int fd, const char *name)
{
	return (int)CHANGING(fremovexattr(fd, name));
}

#define DEADLOCK_PAUSE_US 2000

int sys_lock(int fd, int command, struct flock *lock)
{
	/* What is decided under a lock is decided on the files as they are. */
	glance_allow_since(0);
	/* Releasing a lock cannot fail, so no test makes it. */
	if (lock->l_type == F_UNLCK)
		return fcntl(fd, command, lock);
	int result = (int)READING(fcntl(fd, command, lock));

	/* CephFS takes a descriptor's threads for one owner, and so sees cycles that are none. */
	while (result < 0 && errno == EDEADLK && command == F_OFD_SETLKW) {
		usleep(DEADLOCK_PAUSE_US);
		result = fcntl(fd, F_OFD_SETLK, lock);
		if (result < 0 && (errno == EAGAIN || errno == EACCES))
			result = (int)READING(fcntl(fd, command, lock));
	}
	return result;
}
