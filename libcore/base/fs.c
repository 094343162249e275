#include "base/fs.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <objctl/clock.h>
#include <objctl/text.h>
#include <stdlib.h>
#include <string.h>
#include <sys/fsuid.h>
#include <sys/prctl.h>
#include <unistd.h>

#define DIRECTORY_BUFFER (16 * KIB)
#define COPY_BUFFER (256 * KIB)

void fd_close(int *fd)
{
	int saved = errno;

	if (*fd >= 0)
		close(*fd);
	*fd = -1;
	errno = saved;
}

static int fail(int errnum)
{
	errno = errnum;
	return -1;
}

struct owner owner_of(const struct stat *status)
{
	return (struct owner){
		.differs = status->st_uid != 0 && geteuid() == 0,
		.user = status->st_uid,
		.group = status->st_gid,
	};
}

int owner_give(const struct owner *owner, int dir, const char *path)
{
	return owner->differs ? sys_chown(dir, path, owner->user, owner->group) : 0;
}

/* Times beyond the years 1678 to 2262 are held at those ends. */
static int64_t instant_of(struct timespec time)
{
	const int64_t limit = INT64_MAX / NANOSECONDS - 1;

	if (time.tv_sec > limit || time.tv_sec < -limit)
		return (time.tv_sec > 0 ? limit : -limit) * NANOSECONDS;
	return time.tv_sec * NANOSECONDS + time.tv_nsec;
}

int64_t stat_modified(const struct stat *status)
{
	return instant_of(status->st_mtim);
}

int64_t stat_changed(const struct stat *status)
{
	return instant_of(status->st_ctim);
}

bool stat_is_ours(const struct stat *status)
{
	return geteuid() == 0 || status->st_uid == geteuid();
}

bool stat_same_file(const struct stat *a, const struct stat *b)
{
	return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

bool stat_same_state(const struct stat *a, const struct stat *b)
{
	return stat_same_file(a, b) && a->st_size == b->st_size &&
	       stat_modified(a) == stat_modified(b);
}

bool errno_is_absent(void)
{
	return errno == ENOENT || errno == ENOTDIR || errno == ELOOP || errno == ENAMETOOLONG;
}

bool errno_is_denied(void)
{
	return errno == EACCES || errno == EPERM || errno == EROFS;
}

static int make_as_self(int dir, const char *path, mode_t mode)
{
	return S_ISDIR(mode) ? sys_mkdir(dir, path)
			     : sys_open(dir, path, O_RDWR | O_CREAT | O_EXCL, mode);
}

/*
 * Root makes a file as its owner, so that being killed cannot leave one that the
 * owner may not use. The identity is this thread's alone. Changing it clears the
 * signal that the thread has asked for at its parent's death.
 */
static int make_as(const struct owner *owner, int dir, const char *path, mode_t mode)
{
	int death_signal = 0;

	prctl(PR_GET_PDEATHSIG, &death_signal);
	int group = setfsgid(owner->group);
	int user = setfsuid(owner->user);
	int result = make_as_self(dir, path, mode);
	int saved = errno;

	setfsuid((uid_t)user);
	setfsgid((gid_t)group);
	if (death_signal)
		prctl(PR_SET_PDEATHSIG, (unsigned long)death_signal);
	errno = saved;
	return result;
}

/* Returns a file's descriptor, or 0 for a directory. */
static int make(int dir, const char *path, mode_t mode, const struct owner *owner)
{
	int result =
		owner->differs ? make_as(owner, dir, path, mode) : make_as_self(dir, path, mode);

	if (result >= 0 || !owner->differs || (errno != EACCES && errno != ENOSPC))
		return result;
	/* A directory that root made by hand, or the blocks that are reserved for root. */
	result = make_as_self(dir, path, mode);
	if (result < 0 || owner_give(owner, dir, path) == 0)
		return result;
	int saved = errno;

	(void)(S_ISDIR(mode) ? sys_rmdir(dir, path) : sys_unlink(dir, path));
	if (!S_ISDIR(mode))
		close(result);
	return fail(saved);
}

int fs_create(int dir, const char *path, mode_t mode, const struct owner *owner)
{
	return make(dir, path, mode, owner);
}

int fs_open_or_create(int dir, const char *path, const struct owner *owner)
{
	int fd = sys_open(dir, path, O_RDWR | O_NOFOLLOW, 0);

	if (fd < 0 && errno == ENOENT)
		fd = fs_create(dir, path, 0666, owner);
	if (fd < 0 && errno == EEXIST)
		fd = sys_open(dir, path, O_RDWR | O_NOFOLLOW, 0);
	return fd;
}

int fs_open_directory(int dir, const char *path)
{
	return sys_open(dir, path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW, 0);
}

int fs_make_directory(int dir, const char *path, const struct owner *owner)
{
	if (owner->make_directory)
		return owner->make_directory(owner, dir, path);
	if (make(dir, path, S_IFDIR, owner) == 0)
		return 1;
	return errno == EEXIST ? 0 : -1;
}

int fs_reach(int dir, const char *path, const struct owner *owner)
{
	SCOPED_FD at = sys_open_beneath(dir, path, O_PATH | O_DIRECTORY);
	char name[NAME_MAX + 1];

	if (at >= 0 || errno != ENOENT || !owner)
		return fd_take(&at);
	while (*path) {
		size_t length = strcspn(path, "/");
		int parent = at >= 0 ? at : dir;

		if (length > NAME_MAX)
			return fail(ENAMETOOLONG);
		memcpy(name, path, length);
		name[length] = '\0';
		path += length + (path[length] == '/');
		if (fs_make_directory(parent, name, owner) < 0)
			return -1;
		int next = sys_open(parent, name, O_PATH | O_DIRECTORY | O_NOFOLLOW, 0);

		fd_close(&at);
		at = next;
		if (at < 0)
			return -1;
	}
	return fd_take(&at);
}

int fs_remove_tree(int dir, const char *name, uint64_t *bytes)
{
	SCOPED(directory) inside = DIRECTORY_INIT;
	struct stat status;
	int more = 0;

	if (sys_stat(dir, name, &status) < 0)
		return errno == ENOENT ? 0 : -1;
	if (!S_ISDIR(status.st_mode)) {
		if (bytes && status.st_nlink == 1)
			*bytes += (uint64_t)status.st_size;
		return sys_unlink(dir, name) < 0 && errno != ENOENT ? -1 : 0;
	}
	if (directory_init(&inside, dir, name) < 0)
		return errno == ENOENT ? 0 : -1;
	while ((more = directory_next(&inside)) > 0)
		if (fs_remove_tree(inside.fd, inside.name, bytes) < 0)
			return -1;
	return more < 0 || (sys_rmdir(dir, name) < 0 && errno != ENOENT) ? -1 : 0;
}

ssize_t fs_read(int fd, void *out, size_t size, uint64_t offset)
{
	size_t done = 0;

	while (done < size) {
		ssize_t count = sys_pread(fd, (char *)out + done, size - done, offset + done);

		if (count < 0)
			return -1;
		if (count == 0)
			break;
		done += (size_t)count;
	}
	return (ssize_t)done;
}

int fs_read_file(int dir, const char *path, struct buffer *out, size_t limit)
{
	SCOPED_FD fd = sys_open(dir, path, O_RDONLY | O_NONBLOCK, 0);
	struct stat status;

	if (fd < 0 || sys_stat(fd, "", &status) < 0)
		return -1;
	if (!S_ISREG(status.st_mode) || (uint64_t)status.st_size > limit)
		return fail(S_ISREG(status.st_mode) ? EFBIG : EINVAL);
	char *room = buffer_reserve(out, (size_t)status.st_size + 1);
	ssize_t count = room ? fs_read(fd, room, (size_t)status.st_size, 0) : fail(ENOMEM);

	if (count < 0)
		return -1;
	buffer_resize(out, out->length + (size_t)count);
	return 0;
}

int fs_write(int fd, const void *bytes, size_t size, uint64_t offset)
{
	for (size_t done = 0; done < size;) {
		ssize_t count =
			sys_pwrite(fd, (const char *)bytes + done, size - done, offset + done);

		if (count <= 0)
			return count < 0 ? -1 : fail(ENOSPC);
		done += (size_t)count;
	}
	return 0;
}

static int copy_through_memory(struct file_range from, int to, uint64_t to_offset)
{
	SCOPED(buffer) memory = {0};
	char *room = buffer_reserve(&memory, COPY_BUFFER);

	if (!room)
		return fail(ENOMEM);
	for (uint64_t done = 0; done < from.size;) {
		ssize_t count = sys_pread(from.fd, room, smaller(from.size - done, COPY_BUFFER),
					  from.offset + done);

		if (count <= 0)
			return count < 0 ? -1 : fail(ENODATA);
		if (fs_write(to, room, (size_t)count, to_offset + done) < 0)
			return -1;
		done += (uint64_t)count;
	}
	return 0;
}

int fs_copy(struct file_range from, int to, uint64_t to_offset)
{
	while (from.size > 0) {
		ssize_t count = sys_copy_range(from.fd, from.offset, to, to_offset,
					       smaller(from.size, GIB));

		if (count < 0 && errno != EXDEV && errno != EINVAL && errno != ENOSYS &&
		    errno != EOPNOTSUPP && errno != EPERM)
			return -1;
		if (count <= 0)
			return copy_through_memory(from, to, to_offset);
		from.offset += (uint64_t)count;
		from.size -= (uint64_t)count;
		to_offset += (uint64_t)count;
	}
	return 0;
}

int directory_init(struct directory *directory, int dir, const char *path)
{
	*directory = (struct directory){.fd = fs_open_directory(dir, path)};
	if (directory->fd < 0)
		return -1;
	directory->entries = malloc(DIRECTORY_BUFFER);
	return directory->entries ? 0 : fail(ENOMEM);
}

void directory_release(struct directory *directory)
{
	fd_close(&directory->fd);
	free(directory->entries);
	directory->entries = NULL;
}

/* Whether errno, from reading a directory, says no more than that it is gone. */
static bool was_removed(int dir)
{
	struct stat status;

	if (errno != ESTALE)
		return errno == ENOENT;
	bool gone = sys_stat(dir, "", &status) < 0 ? errno == ESTALE || errno == ENOENT
						   : status.st_nlink == 0;

	errno = ESTALE;
	return gone;
}

int directory_next_name(struct directory *directory)
{
	for (;;) {
		if (directory->next == directory->size) {
			ssize_t size = sys_read_directory(directory->fd, directory->entries,
							  DIRECTORY_BUFFER);

			if (size <= 0)
				return size < 0 && !was_removed(directory->fd) ? -1 : 0;
			directory->next = 0;
			directory->size = (size_t)size;
		}
		const struct dirent64 *entry = (void *)(directory->entries + directory->next);

		directory->next += entry->d_reclen;
		directory->name = entry->d_name;
		directory->type = entry->d_type;
		if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
			return 1;
	}
}

int directory_next(struct directory *directory)
{
	struct stat status;
	int more = 0;

	while ((more = directory_next_name(directory)) > 0 && directory->type == DT_UNKNOWN) {
		if (sys_stat(directory->fd, directory->name, &status) == 0) {
			directory->type = (unsigned char)IFTODT(status.st_mode);
			return 1;
		}
		if (errno != ENOENT)
			return -1;
	}
	return more;
}
