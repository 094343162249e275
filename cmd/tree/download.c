#include "shared/describe.h"
#include "shared/target.h"
#include "tree/tree.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#define DIRECTORY_FLAGS (O_PATH | O_DIRECTORY | O_CLOEXEC)

struct download {
	struct cli *cli;
	struct location folder;
	struct bucket *bucket;
	const char *directory;
	struct descriptor root;	       /* opened once there is something to put in it */
	struct descriptor parent;      /* of the last file; keys in order share it */
	char parent_path[KEY_MAX + 1]; /* from `root`, with its slash */
	uint64_t listed, fetched, bytes, unchanged, failed;
};

static void download_release(struct download *download)
{
	descriptor_release(&download->parent);
	descriptor_release(&download->root);
	bucket_free(download->bucket);
}

static int refuse(struct error *err, const char *reason)
{
	error_set(err, ERR_INVALID, "%s", reason);
	return error_hint(err, "'objctl get BUCKET/KEY FILE' saves it under a name of your choice");
}

/*
 * Moves `at` down one name, making the directory if it is missing. Below DIR,
 * `flags` is O_NOFOLLOW: this is what keeps every write inside it.
 */
static int descend(const struct cli *cli, struct descriptor *at, const char *name, int flags,
		   struct error *err)
{
	int fd = openat(at->fd, name, DIRECTORY_FLAGS | flags);
	struct stat status;

	if (fd < 0 && errno == ENOENT && (mkdirat(at->fd, name, 0777) == 0 || errno == EEXIST))
		fd = openat(at->fd, name, DIRECTORY_FLAGS | flags);
	if (fd < 0 && flags && (errno == ENOTDIR || errno == ELOOP))
		return refuse(err, "a file or a symbolic link is in the place of its directory");
	if (descriptor_reset(at, fd) < 0 || fstat(fd, &status) < 0)
		return local_error(err, "make the directory", name);
	if (local_is_store(cli, &status))
		return refuse(err, "that is inside the store");
	return 0;
}

static int descend_path(const struct cli *cli, struct descriptor *at, const char *path, int flags,
			struct error *err)
{
	SCOPED(buffer) names = {0};
	char *rest;

	buffer_printf(&names, "%s", path);
	if (buffer_check(&names, err) < 0)
		return -1;
	rest = names.data;
	for (const char *name; (name = strsep(&rest, "/"));)
		if (*name && descend(cli, at, name, flags, err) < 0)
			return -1;
	return 0;
}

static int open_root(struct download *download, struct error *err)
{
	struct descriptor *root = &download->root;

	if (root->fd >= 0)
		return 0;
	if (descriptor_reset(root, open(download->directory, DIRECTORY_FLAGS)) < 0) {
		if (errno != ENOENT ||
		    descriptor_reset(root, open(*download->directory == '/' ? "/" : ".",
						DIRECTORY_FLAGS)) < 0)
			return local_error(err, "write into", download->directory);
		if (descend_path(download->cli, root, download->directory, 0, err) < 0)
			return error_prefix(err, "cannot write into '%s'", download->directory);
	}
	if (local_within_store(download->cli, root->fd)) {
		error_set(err, ERR_USAGE, "'%s' is part of the store", download->directory);
		return error_hint(err, "'objctl copy -r' copies objects within it");
	}
	return 0;
}

/* Opens the directory that the first `length` bytes of `relative` name. */
static int open_parent(struct download *download, const char *relative, size_t length,
		       struct error *err)
{
	char *path = download->parent_path;

	if (download->parent.fd >= 0 && strlen(path) == length &&
	    memcmp(path, relative, length) == 0)
		return 0;
	text_copy(path, length + 1, relative);
	if (descriptor_reset(&download->parent, dup(download->root.fd)) < 0)
		return local_error(err, "write into", download->directory);
	if (descend_path(download->cli, &download->parent, path, O_NOFOLLOW, err) == 0)
		return 0;
	descriptor_release(&download->parent);
	return -1;
}

static bool is_unchanged(int directory, const char *name, const struct stat *old,
			 struct object *object)
{
	SCOPED(descriptor) file = {openat(directory, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK)};

	return file.fd >= 0 && local_matches_object(file.fd, (uint64_t)old->st_size, object);
}

static int save_file(struct download *download, const char *key, const char *name,
		     struct error *err)
{
	SCOPED(target) target = TARGET_INIT(&download->cli->out);
	OWNED(object) object = NULL;
	struct stat old;
	bool exists = fstatat(download->parent.fd, name, &old, AT_SYMLINK_NOFOLLOW) == 0;
	uint64_t size;

	if (exists && !S_ISREG(old.st_mode))
		return refuse(err,
			      "a directory, a symbolic link or a special file is in its place");
	if (exists && old.st_nlink > 1 && bucket_has_index_file(download->bucket, &old))
		return refuse(err, "a hard link to the store's index is in its place");
	if (object_open(&object, download->bucket, key, err) < 0)
		return -1;
	if (exists && is_unchanged(download->parent.fd, name, &old, object)) {
		download->unchanged++;
		return 0;
	}
	size = object_info(object)->content.size;
	target.path = name;
	if (target_create(&target, download->parent.fd, name, exists ? &old : NULL, err) < 0 ||
	    target_fill(&target, object_read(object, 0, size), err) < 0)
		return -1;
	download->fetched++;
	download->bytes += size;
	return 0;
}

static int save(struct download *download, const struct list_entry *entry, struct error *err)
{
	const char *relative = entry->key + strlen(download->folder.key);
	const char *slash = strrchr(relative, '/');
	const char *name = slash ? slash + 1 : relative;

	if (*relative && !local_path_is_plain(relative))
		return refuse(err, "its key is not a plain file path");
	if (!*name && entry->size)
		return refuse(err, "its key names a directory, but it has a body");
	if (open_parent(download, relative, (size_t)(name - relative), err) < 0)
		return -1;
	return *name ? save_file(download, entry->key, name, err) : 0;
}

static int visit(void *context, const struct list_entry *entry, struct error *err)
{
	struct download *download = context;

	download->listed++;
	output_progress(&download->cli->out, "%" PRIu64 " fetched, %" PRIu64 " unchanged",
			download->fetched, download->unchanged);
	if (open_root(download, err) < 0)
		return -1;
	if (save(download, entry, err) == 0)
		return 0;
	error_prefix(err, "cannot save %s/%s in '%s'", download->folder.bucket, entry->key,
		     download->directory);
	/* Every later file would fail in the same way. */
	if (err->code == ERR_NO_SPACE)
		return -1;
	download->failed++;
	cli_fail(download->cli, err);
	return 0;
}

static void report(const struct download *download)
{
	char amount[SIZE_TEXT_SIZE];

	output_report(&download->cli->out,
		      json_pack("{sI sI sI sI}", "fetched", (json_int_t)download->fetched, "bytes",
				(json_int_t)download->bytes, "unchanged",
				(json_int_t)download->unchanged, "failed",
				(json_int_t)download->failed),
		      "%" PRIu64 " fetched (%s), %" PRIu64 " unchanged, %" PRIu64 " failed",
		      download->fetched, size_format(amount, download->bytes), download->unchanged,
		      download->failed);
}

int tree_get(struct cli *cli, struct error *err)
{
	SCOPED(download)
	download = {
		.cli = cli,
		.directory = cli->args.operands[1],
		.root = {-1},
		.parent = {-1},
	};
	struct list_query query = {.prefix = download.folder.key};

	if (!download.directory || !*download.directory || strcmp(download.directory, "-") == 0)
		return error_set(err, ERR_USAGE, "missing DIR");
	if (location_parse_folder(&download.folder, cli->args.operands[0], err) < 0 ||
	    location_open(&download.bucket, cli, &download.folder, BUCKET_READ, err) < 0 ||
	    object_list(download.bucket, &query, visit, &download, NULL, err) < 0 ||
	    location_check_found(&download.folder, download.listed, err) < 0 ||
	    open_root(&download, err) < 0)
		return -1;
	report(&download);
	return 0;
}
