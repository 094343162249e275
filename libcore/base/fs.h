/*
 * Descriptor-relative file handling on top of the system-call seam. Functions
 * without a `struct error` return -1 and set errno, so that the caller can name
 * the object that the file belongs to.
 */
#pragma once

#include "base/sys.h"

#include <objctl/buffer.h>
#include <objctl/clock.h>

/* Closes `*fd` if it is open and sets it to -1. Keeps errno. */
void fd_close(int *fd);
#define SCOPED_FD __attribute__((cleanup(fd_close))) int

static inline int fd_take(int *fd)
{
	int taken = *fd;

	*fd = -1;
	return taken;
}

/* Who new files are given to, when root works in another user's store. */
struct owner {
	bool differs;
	uid_t user;
	gid_t group;
	/* NULL, or what fs_make_directory is to do instead. */
	int (*make_directory)(const struct owner *owner, int dir, const char *path);
};

/* The owner of `status`, if this process is root and that is not. */
struct owner owner_of(const struct stat *status);
MUST_CHECK int owner_give(const struct owner *owner, int dir, const char *path);

int64_t stat_modified(const struct stat *status);
int64_t stat_changed(const struct stat *status);
/* File times come from a clock that lags, and some filesystems round them down. */
#define FILE_TIME_SLACK (2 * NANOSECONDS)
/* Whether this process is its owner, or root. */
bool stat_is_ours(const struct stat *status);
bool stat_same_file(const struct stat *a, const struct stat *b);
/* The same file, with the same size and time. */
bool stat_same_state(const struct stat *a, const struct stat *b);

/* Whether errno says that nothing is at a path, or that only a symlink leads there. */
bool errno_is_absent(void);
/* Whether errno says that this process may not write there. */
bool errno_is_denied(void);

/* A new file, open for reading and writing. Fails with EEXIST. */
MUST_CHECK int fs_create(int dir, const char *path, mode_t mode, const struct owner *owner);
/* The same, but an existing file is opened. */
MUST_CHECK int fs_open_or_create(int dir, const char *path, const struct owner *owner);
/* Never through a last symlink. */
MUST_CHECK int fs_open_directory(int dir, const char *path);
/* Returns 1 if it made the directory and 0 if something had that name. */
MUST_CHECK int fs_make_directory(int dir, const char *path, const struct owner *owner);
/*
 * An O_PATH descriptor for a directory below `dir`, reached through no symlink.
 * With an `owner`, what is missing is made.
 */
MUST_CHECK int fs_reach(int dir, const char *path, const struct owner *owner);
/* Removes a file, or a directory with all that is in it, adding to `bytes` if given. */
MUST_CHECK int fs_remove_tree(int dir, const char *name, uint64_t *bytes);

/* Reads until `size` bytes or the end of the file. */
MUST_CHECK ssize_t fs_read(int fd, void *out, size_t size, uint64_t offset);
/* Adds a whole regular file to `out`. Fails with EFBIG past `limit`. */
MUST_CHECK int fs_read_file(int dir, const char *path, struct buffer *out, size_t limit);
MUST_CHECK int fs_write(int fd, const void *bytes, size_t size, uint64_t offset);

struct file_range {
	int fd;
	uint64_t offset;
	uint64_t size;
};

/* Shares blocks where the filesystem can. Fails with ENODATA if the source is too short. */
MUST_CHECK int fs_copy(struct file_range from, int to, uint64_t to_offset);

/* A failure, in place of -1, that came after the change could be seen but before it was durable. */
#define FS_IN_DOUBT (-2)
#define IN_DOUBT "the change may be committed"

/* Says so in `err`, which is set, if that is the `result`. Returns -1. */
static inline int fs_note_doubt(int result, struct error *err)
{
	return result == FS_IN_DOUBT ? error_prefix(err, IN_DOUBT) : -1;
}

/* In the name of the file that fs_install is writing. */
#define NEW_FILE_INFIX ".new-"

/* The entries of a directory, in no order and without "." and "..". */
struct directory {
	int fd;
	char *entries;
	size_t next;
	size_t size;
	const char *name;   /* of the current entry */
	unsigned char type; /* its DT_ value; never DT_UNKNOWN */
};

#define DIRECTORY_INIT ((struct directory){.fd = -1})

MUST_CHECK int directory_init(struct directory *directory, int dir, const char *path);
void directory_release(struct directory *directory);
/* 1, or 0 after the last entry. */
MUST_CHECK int directory_next(struct directory *directory);
/* The same, but `type` may be DT_UNKNOWN, which spares a call for each entry. */
MUST_CHECK int directory_next_name(struct directory *directory);
