#include "store/index_dir.h"

#include "base/fs.h"

#include <limits.h>
#include <objctl/bucket.h>
#include <objctl/text.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define SYMLINKS_MAX 40

/* As realpath, but of a path that need not exist. The root is "". */
struct resolution {
	char path[PATH_MAX];
	int symlinks;
};

static void drop_last(struct resolution *it)
{
	char *slash = strrchr(it->path, '/');

	if (slash)
		*slash = '\0';
}

static bool add_path(struct resolution *it, const char *path);

static bool add_name(struct resolution *it, const char *name, int length)
{
	char target[PATH_MAX];
	size_t end = strlen(it->path);

	if (snprintf(it->path + end, PATH_MAX - end, "/%.*s", length, name) >= PATH_MAX - (int)end)
		return false;
	ssize_t size = readlink(it->path, target, sizeof(target) - 1);

	if (size < 0)
		return true;
	target[size] = '\0';
	it->path[end] = '\0';
	return ++it->symlinks <= SYMLINKS_MAX && add_path(it, target);
}

static bool add_path(struct resolution *it, const char *path)
{
	if (*path == '/')
		*it->path = '\0';
	while (*(path += strspn(path, "/"))) {
		size_t length = strcspn(path, "/");
		bool is_dots = length <= 2 && strspn(path, ".") == length;

		if (is_dots && length == 2)
			drop_last(it);
		if (!is_dots && !add_name(it, path, (int)length))
			return false;
		path += length;
	}
	return true;
}

static bool resolve(struct resolution *it, const char *path)
{
	char working_dir[PATH_MAX];

	*it = (struct resolution){0};
	return (*path == '/' || (getcwd(working_dir, PATH_MAX) && add_path(it, working_dir))) &&
	       add_path(it, path);
}

/* A bind mount gives one directory two paths. */
static bool is_same_directory(const char *a, const char *b)
{
	struct stat first;
	struct stat second;

	return strcmp(a, b) == 0 ||
	       (stat(a, &first) == 0 && stat(b, &second) == 0 && stat_same_file(&first, &second));
}

static int refuse(const struct store_options *options, const char *bucket, bool is_inside,
		  struct error *err)
{
	error_set(err, ERR_USAGE,
		  "OBJECTS_INDEX_DIR %s the bucket %s, which would list and serve the indexes as "
		  "its objects",
		  is_inside ? "is inside" : "would be", bucket);
	error_hint(err, "set OBJECTS_INDEX_DIR to a directory outside the data directory or under "
			"its .objctl, or unset it; the indexes are rebuilt there");
	return error_path(err, options->index_dir);
}

int index_dir_check(const struct store_options *options, struct error *err)
{
	struct resolution data;
	struct resolution index;
	struct error ignored;
	bool is_inside = false;

	/* A path that cannot be resolved cannot be opened either, and fails with its own cause. */
	if (!options->index_dir || !resolve(&data, options->data_dir) ||
	    !resolve(&index, options->index_dir))
		return 0;
	for (char *slash; (slash = strrchr(index.path, '/')); is_inside = true) {
		*slash = '\0';
		if (is_same_directory(index.path, data.path) &&
		    bucket_name_check(slash + 1, &ignored) == 0)
			return refuse(options, slash + 1, is_inside, err);
	}
	return 0;
}
