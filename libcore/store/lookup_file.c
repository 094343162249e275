#include "store/lookup_file.h"

#include "store/foreign.h"
#include "store/handle.h"
#include "store/sharing.h"
#include "store/sidecar.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define STALE_TRIES 8

static int open_file(struct bucket *bucket, const char *key, const char *path, struct found *found,
		     struct error *err)
{
	SCOPED_FD fd = sys_open_beneath(bucket->dir, path, O_RDONLY | O_NONBLOCK);

	/* The others come from sockets and devices, and from names that a filesystem refuses. */
	if (fd < 0 && (errno_is_absent() || errno == ENXIO || errno == ENODEV || errno == EINVAL ||
		       errno == EILSEQ))
		return 0;
	if (fd < 0 || sys_stat(fd, "", &found->status) < 0)
		return object_errno(bucket, key, err, "open");
	if (!S_ISREG(found->status.st_mode))
		return 0;
	if (sharing_uncache(&bucket->filesystem, fd) < 0)
		return object_errno(bucket, key, err, "open");
	found->place = PLACE_FILE;
	found->fd = fd_take(&fd);
	text_copy(found->path, sizeof(found->path), path);
	return found_describe(bucket, key, found, err) < 0 ? -1 : 1;
}

static int open_marked(struct bucket *bucket, const char *key, const struct key_paths *paths,
		       struct found *found, struct error *err)
{
	char name[KEY_SIZE];

	if (!key_is_directory(key, name))
		return 0;
	SCOPED_FD directory = fs_reach(bucket->dir, name, NULL);

	if (directory < 0)
		return errno_is_absent() ? 0 : object_errno(bucket, key, err, "open");
	int marked = sidecar_read(bucket, paths->sidecar, &found->info, name, err);

	found->place = PLACE_DIRECTORY;
	if (marked < 0 && err->code == ERR_DAMAGED) {
		object_info_release(&found->info);
		foreign_derive(&found->info, &(struct stat){0});
		found->damaged = "sidecar";
		return 1;
	}
	if (marked <= 0 || found->info.content.size == 0)
		return marked;
	found_release(found);
	return 0;
}

static int find_file(struct bucket *bucket, const char *key, struct found *found, struct error *err)
{
	struct key_paths paths;

	if (bucket->dir < 0)
		return 0;
	int there = key_is_path(key) ? open_file(bucket, key, key, found, err) : 0;

	if (there != 0)
		return there;
	key_paths_init(&paths, key);
	there = open_file(bucket, key, paths.hashed, found, err);
	return there != 0 ? there : open_marked(bucket, key, &paths, found, err);
}

/* GlusterFS gives no attributes of an open file that another host has replaced or removed. */
int lookup_file(struct bucket *bucket, const char *key, struct found *found, struct error *err)
{
	for (int tries = 1;; tries++) {
		int there = find_file(bucket, key, found, err);

		if (there >= 0 || err->errnum != ESTALE || tries == STALE_TRIES)
			return there;
		found_release(found);
	}
}

/* The key of the file that a symlink at the key's own path leads to, if that is in the bucket. */
static bool resolve_symlink(struct bucket *bucket, const char *key, char target[KEY_SIZE])
{
	SCOPED(buffer) path = {0};
	const char *name = path_split(key, target);
	SCOPED_FD parent = key_is_path(key) ? fs_reach(bucket->dir, target, NULL) : -1;
	struct stat status;

	if (parent < 0 || sys_stat(parent, name, &status) < 0 || !S_ISLNK(status.st_mode))
		return false;
	buffer_printf(&path, "%s/%s", bucket->store->options.data_dir, bucket->name);
	char *top = realpath(buffer_text(&path), NULL);

	buffer_printf(&path, "/%s", key);
	char *real = path.failed ? NULL : realpath(buffer_text(&path), NULL);
	bool inside = top && real && text_starts_with(real, top) && real[strlen(top)] == '/' &&
		      text_copy(target, KEY_SIZE, real + strlen(top) + 1) && key_is_path(target);

	free(top);
	free(real);
	return inside;
}

int lookup_symlink(struct bucket *bucket, const char *key, struct found *found, struct error *err)
{
	char target[KEY_SIZE];

	if (bucket->dir < 0 || !resolve_symlink(bucket, key, target))
		return 0;
	return open_file(bucket, target, target, found, err);
}
