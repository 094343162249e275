#include "shared/local.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define COMPARE_SIZE (64 * KIB)

int descriptor_reset(struct descriptor *descriptor, int fd)
{
	int saved = errno;

	if (descriptor->fd >= 0)
		close(descriptor->fd);
	descriptor->fd = fd;
	errno = saved;
	return fd;
}

void descriptor_release(struct descriptor *descriptor)
{
	descriptor_reset(descriptor, -1);
}

int local_error(struct error *err, const char *action, const char *path)
{
	error_errno(err, "cannot %s '%s'", action, path);
	return error_hint(err, NULL);
}

bool local_same_file(const struct stat *a, const struct stat *b)
{
	return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

static bool is_at(const struct stat *file, const char *path)
{
	struct stat status;

	return path && stat(path, &status) == 0 && local_same_file(file, &status);
}

bool local_is_store(const struct cli *cli, const struct stat *directory)
{
	return is_at(directory, cli->settings.store.data_dir) ||
	       is_at(directory, cli->settings.store.index_dir);
}

bool local_within_store(const struct cli *cli, int directory)
{
	SCOPED(descriptor) ancestor = {-1};
	struct stat status;
	struct stat below = {0};

	while (fstat(directory, &status) == 0 && !local_same_file(&status, &below)) {
		if (local_is_store(cli, &status))
			return true;
		below = status;
		directory =
			descriptor_reset(&ancestor, openat(directory, "..", O_PATH | O_CLOEXEC));
		if (directory < 0)
			break;
	}
	return false;
}

bool local_path_is_plain(const char *path)
{
	do {
		size_t length = strcspn(path, "/");

		if (length > NAME_MAX || (length <= 2 && strspn(path, ".") == length))
			return false;
		path += length + (path[length] == '/');
	} while (*path);
	return true;
}

bool local_matches_object(int fd, uint64_t size, struct object *object)
{
	char ours[COMPARE_SIZE];
	char theirs[COMPARE_SIZE];
	struct reader *stored;
	struct range_reader file;
	struct error ignored;
	ssize_t count;

	if (object_info(object)->content.size != size)
		return false;
	stored = object_read(object, 0, size);
	range_reader_init(&file, fd, "file", 0, size);
	do {
		count = reader_fill(stored, ours, sizeof(ours), &ignored);
		if (count < 0 ||
		    reader_fill(&file.reader, theirs, sizeof(theirs), &ignored) != count ||
		    memcmp(ours, theirs, (size_t)count) != 0)
			return false;
	} while (count == sizeof(ours));
	/* Files such as those of /proc hold more than their size says. */
	return pread(fd, theirs, 1, (off_t)size) == 0;
}

const char *local_exit_text(char out[EXIT_TEXT_SIZE], int status)
{
	if (WIFSIGNALED(status))
		(void)snprintf(out, EXIT_TEXT_SIZE, "was ended by signal %d (%s)", WTERMSIG(status),
			       strsignal(WTERMSIG(status)));
	else
		(void)snprintf(out, EXIT_TEXT_SIZE, "exited with status %d", WEXITSTATUS(status));
	return out;
}
