/* The line always has the same length and is written in place, so it is never seen in part. */
#include <objctl/feed.h>

#include "store/handle.h"
#include "store/sharing.h"

#include <inttypes.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CURSORS_DIR PRIVATE_DIR "/cursors"
#define LINE_WIDTH 16
#define FILE_SIZE_MAX 32

struct bookmark {
	int fd;
	int dir; /* the file's */
	bool saved;
	bool durable; /* this process has synced a cursor */
	uint64_t cursor;
	char path[PATH_MAX]; /* for messages */
};

void bookmark_free(struct bookmark *bookmark)
{
	if (!bookmark)
		return;
	fd_close(&bookmark->fd);
	fd_close(&bookmark->dir);
	free(bookmark);
}

static int read_line(struct bookmark *bookmark, struct error *err)
{
	char line[FILE_SIZE_MAX + 1] = "";
	ssize_t size = fs_read(bookmark->fd, line, FILE_SIZE_MAX, 0);

	if (size < 0)
		return error_errno(err, "cannot read the cursor in %s", bookmark->path);
	bookmark->saved = size > 0;
	if (size == 0 || (size < FILE_SIZE_MAX && strlen(line) == (size_t)size &&
			  number_parse(text_trim(line), &bookmark->cursor)))
		return 0;
	error_set(err, ERR_INVALID, "%s does not hold a cursor", bookmark->path);
	return error_hint(err,
			  "name a file that holds a sequence number, or one that is not there");
}

/* Takes over `dir` and `fd`, which are -1 with errno set if they could not be opened. */
static int adopt(struct bookmark **out, int dir, int fd, const char *path, struct error *err)
{
	SCOPED_FD own_dir = dir;
	SCOPED_FD own_fd = fd;
	int locked = fd < 0 ? -1 : lock_byte(fd, 0, F_WRLCK, false);

	if (locked < 0)
		return error_errno(err, "cannot open the cursor in %s", path);
	if (!locked) {
		error_set(err, ERR_BUSY, "another process is using the cursor in %s", path);
		return error_hint(err, "let it go on, or stop it first");
	}
	OWNED(bookmark) bookmark = malloc(sizeof(*bookmark));

	if (!bookmark)
		return error_no_memory(err);
	*bookmark = (struct bookmark){.fd = fd_take(&own_fd), .dir = fd_take(&own_dir)};
	text_copy(bookmark->path, sizeof(bookmark->path), path);
	if (read_line(bookmark, err) < 0)
		return -1;
	*out = TAKE(bookmark);
	return 0;
}

int bookmark_open(struct bookmark **out, const char *path, struct error *err)
{
	char copy[PATH_MAX];

	text_copy(copy, sizeof(copy), path);
	int dir = sys_open(AT_FDCWD, dirname(copy), O_RDONLY | O_DIRECTORY, 0);

	return adopt(out, dir, dir < 0 ? -1 : sys_open(AT_FDCWD, path, O_RDWR | O_CREAT, 0666),
		     path, err);
}

int bookmark_open_in_store(struct bookmark **out, struct store *store, const char *bucket,
			   const char *name, struct error *err)
{
	struct digest digest = digest_of(DIGEST_SHA256, name, strlen(name));
	char hex[HEX_SIZE(DIGEST_MAX)];
	char path[PATH_MAX];
	struct stat status;

	if (bucket_name_check(bucket, err) < 0 || store_prepare(store, err) < 0)
		return -1;
	if (sys_stat(store->dir, "", &status) < 0)
		return store_errno(store, err, "open");
	struct owner owner = owner_of(&status);
	int made = fs_make_directory(store->dir, CURSORS_DIR, &owner);

	if (made < 0 || (made && fs_sync(store->dir, PRIVATE_DIR) < 0))
		return store_errno(store, err, "keep a cursor in");
	if (snprintf(path, sizeof(path), "%s/" CURSORS_DIR "/%s-%.16s", store->options.data_dir,
		     bucket, digest_hex(hex, &digest)) >= (int)sizeof(path))
		return error_set(err, ERR_INVALID, "the data directory's path is too long");
	int dir = fs_open_directory(store->dir, CURSORS_DIR);

	int fd = dir < 0 ? -1 : fs_open_or_create(dir, strrchr(path, '/') + 1, &owner);

	if (fd >= 0 && sharing_uncache(&store->filesystem, fd) < 0)
		fd_close(&fd);
	return adopt(out, dir, fd, path, err);
}

bool bookmark_get(const struct bookmark *bookmark, uint64_t *cursor)
{
	*cursor = bookmark->cursor;
	return bookmark->saved;
}

int bookmark_save(struct bookmark *bookmark, uint64_t cursor, struct error *err)
{
	char line[FILE_SIZE_MAX];
	size_t length = (size_t)snprintf(line, sizeof(line), "%0*" PRIu64 "\n", LINE_WIDTH, cursor);

	if (bookmark->saved && bookmark->cursor == cursor)
		return 0;
	if (fs_write(bookmark->fd, line, length, 0) < 0 ||
	    (!bookmark->durable &&
	     (sys_truncate(bookmark->fd, length) < 0 || sys_fdatasync(bookmark->fd) < 0 ||
	      sys_fsync(bookmark->dir) < 0)))
		return error_errno(err, "cannot save the cursor in %s", bookmark->path);
	bookmark->saved = bookmark->durable = true;
	bookmark->cursor = cursor;
	return 0;
}
