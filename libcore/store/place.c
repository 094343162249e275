#include "store/place.h"

#include "store/handle.h"
#include "store/info.h"
#include "store/natural.h"
#include "store/sharing.h"
#include "store/sidecar.h"
#include "store/staged.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#define SIDECAR_TEMPORARY 1

/* What a key has under .objctl. */
struct extras {
	struct key_paths paths;
	bool has_paths;
	bool hashed;
	bool sidecar;
	bool keeps_sidecar;
	char new_sidecar[STAGED_NAME_SIZE]; /* written, and waiting in tmp */
};

/* When in doubt it says yes, which costs only a removal that finds nothing. */
static bool may_exist(const struct bucket *bucket, const char *path)
{
	struct stat status;

	return sys_stat(bucket->dir, path, &status) == 0 || !errno_is_absent();
}

void placer_init(struct placer *placer, struct bucket *bucket, struct state *state)
{
	*placer = (struct placer){.bucket = bucket, .state = state, .folder = -1};
	placer->has_extras = may_exist(bucket, SIDECAR_DIR) || may_exist(bucket, HASHED_DIR);
}

void placer_release(struct placer *placer)
{
	fd_close(&placer->folder);
}

int fence_raise(struct placer *placer, struct error *err)
{
	if (placer->state->generation % 2 == 1)
		return 0;
	placer->state->generation++;
	if (state_write(placer->bucket, placer->state, err) == 0)
		return 0;
	placer->state->generation--;
	return -1;
}

void fence_lower(struct state *state)
{
	state->generation += state->generation % 2;
}

static const struct key_paths *paths_of(struct extras *extras, const char *key)
{
	if (!extras->has_paths)
		key_paths_init(&extras->paths, key);
	extras->has_paths = true;
	return &extras->paths;
}

static int extras_find(struct placer *placer, struct extras *extras, const char *key,
		       struct error *err)
{
	extras->has_paths = extras->keeps_sidecar = false;
	extras->new_sidecar[0] = '\0';
	extras->hashed =
		placer->has_extras && may_exist(placer->bucket, paths_of(extras, key)->hashed);
	extras->sidecar = placer->has_extras && may_exist(placer->bucket, extras->paths.sidecar);
	return extras->hashed || extras->sidecar ? fence_raise(placer, err) : 0;
}

static int make_parent(struct placer *placer, const char *path)
{
	char parent[KEY_SIZE];

	path_split(path, parent);
	placer->has_extras = true;
	SCOPED_FD fd = fs_reach(placer->bucket->dir, parent, &placer->bucket->owner);

	return fd < 0 ? -1 : 0;
}

static bool sidecar_is_right(struct placer *placer, struct extras *extras,
			     const struct placement *placement)
{
	SCOPED(object_info) info = {0};
	char key[KEY_SIZE];
	struct error ignored;

	return extras->sidecar &&
	       sidecar_read(placer->bucket, extras->paths.sidecar, &info, key, &ignored) > 0 &&
	       strcmp(key, placement->key) == 0 && info_equal(&info, placement->info);
}

/* Does the part that needs space while nothing has been changed. */
static int prepare_sidecar(struct placer *placer, struct extras *extras,
			   const struct placement *placement, struct error *err)
{
	struct bucket *bucket = placer->bucket;

	if (extras->new_sidecar[0] || extras->keeps_sidecar)
		return 0;
	extras->keeps_sidecar = placer->spares_space && sidecar_is_right(placer, extras, placement);
	if (extras->keeps_sidecar)
		return 0;
	staging_writer_name(bucket, SIDECAR_TEMPORARY, extras->new_sidecar);
	(void)sys_unlink(bucket->tmp_dir, extras->new_sidecar);
	SCOPED_FD fd = fs_create(bucket->tmp_dir, extras->new_sidecar, 0666, &bucket->owner);

	if (fd < 0 || sidecar_write(fd, placement->key, placement->info) < 0 ||
	    sharing_push(bucket, fd) < 0 ||
	    make_parent(placer, paths_of(extras, placement->key)->sidecar) < 0)
		return object_errno(bucket, placement->key, err, "write the sidecar of");
	return fence_raise(placer, err);
}

static int abandon(struct placer *placer, const struct extras *extras)
{
	if (extras->new_sidecar[0])
		(void)sys_unlink(placer->bucket->tmp_dir, extras->new_sidecar);
	return -1;
}

static int remove_extra(struct placer *placer, const char *path)
{
	char parent[KEY_SIZE];

	if (lease_unlink(placer->bucket, placer->bucket->dir, path) < 0)
		return errno_is_absent() ? 0 : -1;
	placer->touched = true;
	path_split(path, parent);
	(void)lease_rmdir(placer->bucket, placer->bucket->dir, parent);
	return 0;
}

/* Installs the prepared sidecar or removes the old one, and removes a hashed file not in use. */
static int extras_settle(struct placer *placer, struct extras *extras, const char *key,
			 bool uses_hashed, struct error *err)
{
	struct bucket *bucket = placer->bucket;
	int result =
		extras->hashed && !uses_hashed ? remove_extra(placer, extras->paths.hashed) : 0;

	if (result == 0 && extras->new_sidecar[0]) {
		result = lease_rename(bucket, bucket->tmp_dir, extras->new_sidecar, bucket->dir,
				      extras->paths.sidecar);
		placer->touched = placer->touched || result == 0;
	} else if (result == 0 && extras->sidecar && !extras->keeps_sidecar) {
		result = remove_extra(placer, extras->paths.sidecar);
	}
	if (result == 0)
		return 0;
	object_errno(bucket, key, err, "replace the sidecar of");
	return abandon(placer, extras);
}

static bool is_marked(struct placer *placer, const char *directory)
{
	char key[KEY_SIZE + 1];
	struct key_paths paths;

	if (!placer->has_extras)
		return false;
	(void)snprintf(key, sizeof(key), "%s/", directory);
	key_paths_init(&paths, key);
	return may_exist(placer->bucket, paths.sidecar);
}

/* Makes it if need be. The descriptor stays the placer's. */
static int reach_folder(struct placer *placer, const char *path)
{
	if (placer->folder < 0 || strcmp(path, placer->folder_path) != 0) {
		fd_close(&placer->folder);
		placer->folder = fs_reach(placer->bucket->dir, path, &placer->bucket->owner);
		text_copy(placer->folder_path, sizeof(placer->folder_path), path);
	}
	return placer->folder;
}

/* Removes the directories above `key` for as long as they are empty and unmarked. */
static void prune(struct placer *placer, const char *key)
{
	char path[KEY_SIZE];
	char parent[KEY_SIZE];
	int saved = errno;

	fd_close(&placer->folder);
	for (path_split(key, path); strcmp(path, ".") != 0 && !is_marked(placer, path);
	     text_copy(path, sizeof(path), parent)) {
		const char *name = path_split(path, parent);
		SCOPED_FD above = natural_open_parent(placer->bucket, path);

		if ((above < 0 || lease_rmdir(placer->bucket, above, name) < 0) && errno != ENOENT)
			break;
	}
	errno = saved;
}

/* Whether errno says that the natural path is taken by another key, or cannot be had here. */
static bool errno_is_blocked(void)
{
	return errno == ENOTDIR || errno == EISDIR || errno == ELOOP || errno == ENAMETOOLONG ||
	       errno == EXDEV || errno == EINVAL || errno == EILSEQ || errno == EMLINK ||
	       errno == ENOTUNIQ;
}

/*
 * Returns 1, or 0 if the path is blocked. Where names fold, a reader opens a file and then reads
 * its directory, so every change there is more than one step to it.
 */
static int admit_path(struct placer *placer, const char *key, const char *path, struct error *err)
{
	bool in_doubt = false;

	if (natural_admit(placer->bucket, path, &in_doubt) < 0)
		return errno_is_blocked() ? 0 : object_errno(placer->bucket, key, err, "store");
	return in_doubt && fence_raise(placer, err) < 0 ? -1 : 1;
}

/* Returns 1, or 0 if the path is blocked. */
static int rename_to_natural(struct placer *placer, const char *key, const char *temporary)
{
	struct bucket *bucket = placer->bucket;
	char directory[KEY_SIZE];
	const char *name = path_split(key, directory);
	int parent = name == key ? bucket->dir : reach_folder(placer, directory);
	int result =
		parent < 0 ? -1 : lease_rename(bucket, bucket->tmp_dir, temporary, parent, name);

	if (result < 0 && parent >= 0 && errno == EISDIR) {
		placer->folder_path[0] = '\0';
		if (is_marked(placer, key) || lease_rmdir(placer->bucket, parent, name) < 0)
			return 0;
		result = lease_rename(bucket, bucket->tmp_dir, temporary, parent, name);
	}
	if (result == 0)
		return 1;
	prune(placer, key);
	return errno_is_blocked() ? 0 : -1;
}

/* Whether its folder exists, and no name on the way is in doubt. That folder is then at hand. */
static bool enter_plain_folder(struct placer *placer, const char *key)
{
	char folder[KEY_SIZE];

	if (placer->bucket->filesystem.names != NAMES_EXACT || path_split(key, folder) == key)
		return false;
	if (placer->folder < 0 || strcmp(folder, placer->folder_path) != 0) {
		fd_close(&placer->folder);
		placer->folder = sys_open_within(placer->bucket->dir, folder, O_PATH | O_DIRECTORY);
		text_copy(placer->folder_path, sizeof(placer->folder_path), folder);
	}
	return placer->folder >= 0;
}

/* Returns 1, or 0 if the key must go to a hashed file. */
static int place_naturally(struct placer *placer, const char *key, const char *temporary,
			   struct error *err)
{
	if (!key_is_path(key))
		return 0;
	int placed = enter_plain_folder(placer, key) ? 1 : admit_path(placer, key, key, err);

	if (placed <= 0)
		return placed;
	placed = rename_to_natural(placer, key, temporary);
	return placed < 0 ? object_errno(placer->bucket, key, err, "store") : placed;
}

/* On a cluster filesystem, looking for the file that it replaces is most of a packed object's cost.
 */
static void note_missing_top(struct placer *placer, const char *key)
{
	char *top = placer->missing_top;

	text_copy(top, smaller(strcspn(key, "/"), NAME_MAX) + 1, key);
	if (may_exist(placer->bucket, top))
		top[0] = '\0';
}

static int remove_natural(struct placer *placer, const char *key, struct error *err)
{
	struct bucket *bucket = placer->bucket;
	char directory[KEY_SIZE];
	struct stat status;

	if (!key_is_path(key) || path_is_below(key, placer->missing_top))
		return 0;
	const char *name = path_split(key, directory);
	SCOPED_FD below = name == key ? -1 : natural_open_parent(bucket, key);
	int parent = name == key && natural_check(bucket, key) == 0 ? bucket->dir : below;

	if (parent < 0 && errno == ENOENT && is_shared(bucket)) {
		note_missing_top(placer, key);
		return 0;
	}
	if (parent < 0 || sys_stat(parent, name, &status) < 0)
		return errno_is_absent() || errno_is_blocked()
			       ? 0
			       : object_errno(bucket, key, err, "remove");
	if (!S_ISREG(status.st_mode) && !S_ISLNK(status.st_mode))
		return 0;
	/* Until the index has heard of this, it may offer a packed object in the file's place. */
	if (placer->state->last_tablet && fence_raise(placer, err) < 0)
		return -1;
	if (lease_unlink(bucket, parent, name) < 0 && errno != ENOENT)
		return object_errno(bucket, key, err, "remove");
	placer->touched = true;
	return 1;
}

static int rename_to_hashed(struct placer *placer, struct extras *extras,
			    const struct placement *placement, const char *temporary,
			    struct error *err)
{
	struct bucket *bucket = placer->bucket;

	if (prepare_sidecar(placer, extras, placement, err) < 0)
		return -1;
	if (make_parent(placer, extras->paths.hashed) < 0 ||
	    lease_rename(bucket, bucket->tmp_dir, temporary, bucket->dir, extras->paths.hashed) < 0)
		return object_errno(bucket, placement->key, err, "store");
	placer->touched = true;
	return remove_natural(placer, placement->key, err) < 0 ? -1 : 0;
}

int place_file(struct placer *placer, const struct placement *placement, const char *temporary,
	       struct error *err)
{
	const char *key = placement->key;
	struct extras extras;

	placer->missing_top[0] = '\0';

	if (extras_find(placer, &extras, key, err) < 0 ||
	    (placement->needs_sidecar && prepare_sidecar(placer, &extras, placement, err) < 0))
		return abandon(placer, &extras);
	int natural = place_naturally(placer, key, temporary, err);

	if (natural < 0 ||
	    (!natural && rename_to_hashed(placer, &extras, placement, temporary, err) < 0))
		return abandon(placer, &extras);
	placer->touched = true;
	return extras_settle(placer, &extras, key, !natural, err);
}

int place_directory(struct placer *placer, const struct placement *placement, struct error *err)
{
	struct bucket *bucket = placer->bucket;
	char directory[KEY_SIZE];
	struct extras extras;
	int admitted = key_is_directory(placement->key, directory)
			       ? admit_path(placer, placement->key, directory, err)
			       : 0;

	if (admitted <= 0)
		return admitted;
	placer->missing_top[0] = '\0';
	SCOPED_FD made = fs_reach(bucket->dir, directory, &bucket->owner);

	if (made < 0) {
		prune(placer, placement->key);
		return errno_is_blocked() ? 0 : object_errno(bucket, placement->key, err, "store");
	}
	if (extras_find(placer, &extras, placement->key, err) < 0 ||
	    prepare_sidecar(placer, &extras, placement, err) < 0 ||
	    extras_settle(placer, &extras, placement->key, false, err) < 0) {
		prune(placer, placement->key);
		return abandon(placer, &extras);
	}
	return 1;
}

int place_describe(struct placer *placer, const struct placement *placement, const char *path,
		   struct error *err)
{
	bool hashed = strcmp(path, placement->key) != 0 || !key_is_path(path);
	struct extras extras;

	if (extras_find(placer, &extras, placement->key, err) < 0 ||
	    ((hashed || placement->needs_sidecar) &&
	     prepare_sidecar(placer, &extras, placement, err) < 0))
		return abandon(placer, &extras);
	return extras_settle(placer, &extras, placement->key, hashed, err);
}

int place_forget(struct placer *placer, const char *key, struct error *err)
{
	char directory[KEY_SIZE];
	struct extras extras;

	if (extras_find(placer, &extras, key, err) < 0 ||
	    extras_settle(placer, &extras, key, false, err) < 0)
		return -1;
	if ((extras.sidecar || placer->spares_space) && key_is_directory(key, directory))
		prune(placer, key);
	return 0;
}

int place_remove(struct placer *placer, const char *key, struct error *err)
{
	/* The hidden copies go first, so that the file's removal uncovers nothing. */
	if (place_forget(placer, key, err) < 0)
		return -1;
	int removed = remove_natural(placer, key, err);

	/* A replay may come after a writer that died between the two steps. */
	if (removed > 0 || (removed == 0 && placer->spares_space && key_is_path(key)))
		prune(placer, key);
	return removed < 0 ? -1 : 0;
}
