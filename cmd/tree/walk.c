#include "tree/walk.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <string.h>
#include <unistd.h>

/* A directory being read, and those above it. */
struct level {
	const struct level *parent;
	struct stat status;
};

int walk_open(struct walk *walk, struct error *err)
{
	walk->root.fd = open(walk->directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (walk->root.fd < 0) {
		bool missing = errno == ENOENT || errno == ENOTDIR;

		local_error(err, "read the directory", walk->directory);
		return error_hint(err,
				  missing ? "the order is 'put -r BUCKET[/PREFIX] DIR'" : NULL);
	}
	if (local_within_store(walk->cli, walk->root.fd)) {
		error_set(err, ERR_USAGE, "'%s' is part of the store", walk->directory);
		return error_hint(err, "'objctl copy -r' copies objects, and 'objctl reconcile' "
				       "adopts files that were put into a bucket by hand");
	}
	buffer_printf(&walk->path, "%s%s", walk->directory,
		      text_ends_with(walk->directory, "/") ? "" : "/");
	walk->root_length = walk->path.length;
	return buffer_check(&walk->path, err);
}

void walk_release(struct walk *walk)
{
	descriptor_release(&walk->root);
	buffer_release(&walk->path);
}

/* One with a slash is for the whole path, and any other for the last name. */
static bool pattern_matches(const char *pattern, const char *relative, bool is_directory)
{
	const char *slash = strrchr(relative, '/');
	char glob[PATH_MAX];
	const char *start = glob;

	text_copy(glob, sizeof(glob), pattern);
	if (text_ends_with(glob, "/")) {
		if (!is_directory)
			return false;
		glob[strlen(glob) - 1] = '\0';
	}
	if (!strchr(glob, '/'))
		return fnmatch(glob, slash ? slash + 1 : relative, 0) == 0;
	start += text_starts_with(glob, "./") ? 2 : *glob == '/';
	return fnmatch(start, relative, 0) == 0;
}

static bool is_excluded(const struct walk *walk, const char *relative, bool is_directory)
{
	const char *pattern;

	for (size_t cursor = 0; (pattern = option_next(&walk->cli->args, walk->excludes, &cursor));)
		if (pattern_matches(pattern, relative, is_directory))
			return true;
	return false;
}

static const char *relative_path(const struct walk *walk)
{
	return walk->path.data + walk->root_length;
}

void walk_fail(struct walk *walk, const struct error *err)
{
	walk->failed++;
	cli_fail(walk->cli, err);
}

/* These three name the current entry, and return 0 for the walk to carry on. */
static int skip(struct walk *walk, const char *reason)
{
	walk->skipped++;
	output_note(&walk->cli->out, "skipped '%s': %s", walk->path.data, reason);
	return 0;
}

static int refuse(struct walk *walk, const char *reason)
{
	struct error err;

	error_set(&err, ERR_INVALID, "skipped '%s': %s", walk->path.data, reason);
	error_hint(&err, NULL);
	walk_fail(walk, &err);
	return 0;
}

static int unreadable(struct walk *walk)
{
	return refuse(walk, strerror(errno));
}

static int walk_file(struct walk *walk, int directory, const char *name, bool is_link,
		     struct error *err)
{
	/* O_NONBLOCK, in case a FIFO has taken its place. */
	SCOPED(descriptor) file = {openat(directory, name, O_RDONLY | O_NONBLOCK | O_NOCTTY)};
	struct stat status;

	/* That also refuses a file on which another program has a lease. */
	if (file.fd < 0 && errno == EWOULDBLOCK)
		file.fd = openat(directory, name, O_RDONLY | O_NOCTTY);
	if (file.fd < 0 || fstat(file.fd, &status) < 0)
		return errno == ENOENT ? skip(walk, "it has vanished") : unreadable(walk);
	if (!S_ISREG(status.st_mode))
		return skip(walk, "not a regular file");
	if ((is_link || status.st_nlink > 1) && walk->bucket &&
	    bucket_has_index_file(walk->bucket, &status)) {
		file.fd = -1; /* it must stay open */
		return skip(walk, "the store itself");
	}
	return walk->visit(walk->context, relative_path(walk), file.fd, (uint64_t)status.st_size,
			   err);
}

static int walk_entries(struct walk *walk, int fd, const struct level *level, struct error *err);

static int walk_directory(struct walk *walk, int directory, const char *name, bool is_link,
			  const struct level *parent, struct error *err)
{
	SCOPED(descriptor) child = {-1};
	struct level level = {.parent = parent};

	if (is_link && !walk->follow)
		return skip(walk, "a symbolic link to a directory, which only -L follows");
	child.fd = openat(directory, name, O_RDONLY | O_DIRECTORY | (is_link ? 0 : O_NOFOLLOW));
	if (child.fd < 0 || fstat(child.fd, &level.status) < 0)
		return unreadable(walk);
	if (is_link ? local_within_store(walk->cli, child.fd)
		    : local_is_store(walk->cli, &level.status))
		return skip(walk, "the store itself");
	for (const struct level *above = parent; above; above = above->parent)
		if (local_same_file(&above->status, &level.status))
			return skip(walk, "it leads back to a directory above it");
	buffer_add_char(&walk->path, '/');
	if (buffer_check(&walk->path, err) < 0)
		return -1;
	return walk_entries(walk, child.fd, &level, err);
}

/* A DT_ value for what the entry leads to; DT_UNKNOWN, with errno, if that cannot be found. */
static int resolve_type(int directory, const struct dirent *entry, bool *is_link)
{
	struct stat status;

	*is_link = false;
	if (entry->d_type != DT_UNKNOWN && entry->d_type != DT_LNK)
		return entry->d_type;
	if (fstatat(directory, entry->d_name, &status, AT_SYMLINK_NOFOLLOW) < 0)
		return DT_UNKNOWN;
	*is_link = S_ISLNK(status.st_mode);
	if (*is_link && fstatat(directory, entry->d_name, &status, 0) < 0)
		return errno == ENOENT || errno == ENOTDIR || errno == ELOOP ? DT_LNK : DT_UNKNOWN;
	return IFTODT(status.st_mode);
}

static int walk_entry(struct walk *walk, int directory, const struct dirent *entry,
		      const struct level *level, struct error *err)
{
	bool is_link;
	int type = resolve_type(directory, entry, &is_link);
	int cause = errno;

	if (is_excluded(walk, relative_path(walk), type == DT_DIR))
		return 0;
	if (type == DT_UNKNOWN)
		return refuse(walk, strerror(cause));
	if (type == DT_LNK)
		return skip(walk, "a symbolic link that leads nowhere");
	if (type != DT_REG && type != DT_DIR)
		return skip(walk, "not a regular file");
	if (!utf8_valid(entry->d_name, strlen(entry->d_name)))
		return refuse(walk, "its name is not UTF-8, as a key must be");
	if (strlen(relative_path(walk)) + (type == DT_DIR) > walk->room)
		return refuse(walk, "its key would be too long");
	if (type == DT_REG)
		return walk_file(walk, directory, entry->d_name, is_link, err);
	return walk_directory(walk, directory, entry->d_name, is_link, level, err);
}

static int walk_stream(struct walk *walk, DIR *stream, const struct level *level, struct error *err)
{
	size_t length = walk->path.length;
	bool empty = true;
	struct dirent *entry;

	for (errno = 0; (entry = readdir(stream)); errno = 0) {
		if (strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0)
			continue;
		empty = false;
		buffer_add_text(&walk->path, entry->d_name);
		if (buffer_check(&walk->path, err) < 0 ||
		    walk_entry(walk, dirfd(stream), entry, level, err) < 0)
			return -1;
		buffer_resize(&walk->path, length);
	}
	if (errno)
		return unreadable(walk);
	if (empty && level->parent)
		return walk->visit(walk->context, relative_path(walk), -1, 0, err);
	return 0;
}

static int walk_entries(struct walk *walk, int fd, const struct level *level, struct error *err)
{
	SCOPED(descriptor) copy = {dup(fd)};
	DIR *stream = copy.fd < 0 ? NULL : fdopendir(copy.fd);
	int result;

	if (!stream)
		return unreadable(walk);
	copy.fd = -1;
	result = walk_stream(walk, stream, level, err);
	closedir(stream);
	return result;
}

int walk_run(struct walk *walk, struct error *err)
{
	struct level top = {0};

	if (fstat(walk->root.fd, &top.status) < 0)
		return local_error(err, "read the directory", walk->directory);
	return walk_entries(walk, walk->root.fd, &top, err);
}

/* Sets `settled` if nothing further down `path` can change the answer. */
static enum walk_fate step_fate(const struct walk *walk, const char *path, bool want_directory,
				bool *settled)
{
	struct stat status;
	bool is_link;

	*settled = true;
	if (fstatat(walk->root.fd, path, &status, AT_SYMLINK_NOFOLLOW) < 0)
		return errno == ENOENT ? WALK_GONE : WALK_KEPT;
	is_link = S_ISLNK(status.st_mode);
	/* What the walk skips, it knows nothing about: a dead link may be an unmounted disk. */
	if (is_link && (fstatat(walk->root.fd, path, &status, 0) < 0 ||
			(S_ISDIR(status.st_mode) && !walk->follow)))
		return WALK_KEPT;
	if (want_directory ? S_ISREG(status.st_mode) : S_ISDIR(status.st_mode))
		return WALK_REPLACED;
	*settled = !S_ISDIR(status.st_mode);
	return WALK_KEPT;
}

enum walk_fate walk_fate(const struct walk *walk, const char *relative)
{
	bool settled = *relative && !local_path_is_plain(relative);
	enum walk_fate fate = settled ? WALK_GONE : WALK_KEPT;
	char path[KEY_MAX + 1];

	for (size_t end = 0; relative[end]; end += relative[end] == '/') {
		end += strcspn(relative + end, "/");
		text_copy(path, end + 1, relative);
		if (is_excluded(walk, path, relative[end] == '/'))
			return WALK_KEPT;
		if (!settled)
			fate = step_fate(walk, path, relative[end] == '/', &settled);
	}
	return fate;
}
