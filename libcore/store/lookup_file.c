#include "store/lookup_file.h"

#include "store/foreign.h"
#include "store/handle.h"
#include "store/natural.h"
#include "store/sharing.h"
#include "store/sidecar.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define STALE_TRIES 8
#define READ_FLAGS (O_RDONLY | O_NONBLOCK)

/* The last two come from sockets and devices. */
static bool errno_is_no_file(void)
{
	return errno_is_no_such_name() || errno == ENOTUNIQ || errno == ENXIO || errno == ENODEV;
}

/* Takes the result of opening `path`. */
static int take_file(struct bucket *bucket, const char *key, const char *path, int opened,
		     struct found *found, struct error *err)
{
	SCOPED_FD fd = opened;

	if (fd < 0 && errno_is_no_file())
		return 0;
	if (fd < 0 || filesystem_stat(&bucket->filesystem, fd, &found->status) < 0)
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

/* A sidecar alone is left of a key that can have no natural path, so nobody removed it by hand. */
static int find_orphan(struct bucket *bucket, const struct key_paths *paths, struct found *found,
		       struct error *err)
{
	char key[KEY_SIZE];
	int there = sidecar_read(bucket, paths->sidecar, &found->info, key, err);

	if (there <= 0) {
		found_release(found);
		return there < 0 && err->code != ERR_DAMAGED ? -1 : 0;
	}
	found->place = PLACE_PACKED;
	found->lost = true;
	found->damaged = "file";
	found->doubt = "its file under " PRIVATE_DIR " is missing";
	return 1;
}

static int open_marked(struct bucket *bucket, const char *key, const struct key_paths *paths,
		       struct found *found, struct error *err)
{
	char name[KEY_SIZE];

	if (!key_is_directory(key, name))
		return key_is_path(key) ? 0 : find_orphan(bucket, paths, found, err);
	SCOPED_FD directory = natural_open(bucket, name, O_PATH | O_DIRECTORY);

	if (directory < 0)
		return errno_is_no_file() ? 0 : object_errno(bucket, key, err, "open");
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

/*
 * A store may hold `dir/b` as the file `Dir/b`, from a release that did not know of folding.
 * Its sidecar proves whose that file is.
 */
static int open_folded(struct bucket *bucket, const char *key, const struct key_paths *paths,
		       struct found *found, struct error *err)
{
	struct stat status;

	if (natural_resembles_private(key) || sys_stat(bucket->dir, paths->sidecar, &status) < 0)
		return 0;
	int there = take_file(bucket, key, key, sys_open_beneath(bucket->dir, key, READ_FLAGS),
			      found, err);

	if (there <= 0 || (found->needs_sidecar && !found->foreign))
		return there;
	found_release(found);
	return 0;
}

static int find_file(struct bucket *bucket, const char *key, struct found *found, struct error *err)
{
	struct key_paths paths;

	if (bucket->dir < 0)
		return 0;
	errno = ENOENT;
	int fd = key_is_path(key) ? natural_open(bucket, key, READ_FLAGS) : -1;
	bool folds = fd < 0 && errno == ENOTUNIQ;
	int there = take_file(bucket, key, key, fd, found, err);

	if (there != 0)
		return there;
	key_paths_init(&paths, key);
	fd = sys_open_beneath(bucket->dir, paths.hashed, READ_FLAGS);
	there = take_file(bucket, key, paths.hashed, fd, found, err);
	return there != 0 ? there
			  : (folds ? open_folded : open_marked)(bucket, key, &paths, found, err);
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

bool lookup_symlink(struct bucket *bucket, const char *key, char target[KEY_SIZE])
{
	SCOPED(buffer) path = {0};

	if (bucket->dir < 0 || !natural_is_symlink(bucket, key))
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
