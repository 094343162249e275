#include "store/walk.h"

#include "store/natural.h"
#include "store/sidecar.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define FENCE_PATIENCE_MS 200

struct descent {
	struct walk *walk;
	/* Told of each entry that is no directory. */
	int (*leaf)(struct descent *descent, unsigned char type, struct error *err);
	char path[KEY_MAX + NAME_MAX + 2];
	size_t length;
};

static int report(struct descent *descent, enum walk_kind kind, const char *problem,
		  struct error *err)
{
	struct walk_entry entry = {kind, descent->path, problem};

	return descent->walk->visit(descent->walk, &entry, err);
}

static int visit_natural(struct descent *descent, unsigned char type, struct error *err)
{
	if (type != DT_REG)
		return report(descent, WALK_OTHER, NULL, err);
	if (!utf8_valid(descent->path, descent->length))
		return report(descent, WALK_UNUSABLE, "its name is not valid UTF-8", err);
	return report(descent, WALK_FILE, NULL, err);
}

static bool is_elsewhere(struct bucket *bucket, const char *key, const struct key_paths *paths)
{
	char directory[KEY_SIZE];
	struct stat status;

	if (sys_stat(bucket->dir, paths->hashed, &status) == 0 || !errno_is_absent())
		return true;
	if (!key_is_directory(key, directory))
		return !key_is_path(key);
	SCOPED_FD marked = natural_open(bucket, directory, O_PATH | O_DIRECTORY);

	return marked >= 0 || !(errno_is_no_such_name() || errno == ENOTUNIQ);
}

static int visit_sidecar(struct descent *descent, unsigned char type, struct error *err)
{
	SCOPED(object_info) info = {0};
	struct walk *walk = descent->walk;
	struct key_paths paths;
	char key[KEY_SIZE] = "";
	int there = type == DT_REG ? sidecar_read(walk->bucket, descent->path, &info, key, err) : 0;

	if (there == 0 || (there < 0 && err->code != ERR_DAMAGED))
		return there;
	key_paths_init(&paths, key);
	if (strcmp(paths.sidecar, descent->path) != 0)
		return report(descent, WALK_DAMAGED, "this sidecar cannot be read", err);
	if (!is_elsewhere(walk->bucket, key, &paths))
		return 0;
	return walk->visit(walk, &(struct walk_entry){WALK_ELSEWHERE, key, NULL}, err);
}

static bool lacks_sidecar(const struct descent *descent)
{
	char sidecar[sizeof(descent->path) + sizeof(SIDECAR_DIR)];
	int dir = descent->walk->bucket->dir;
	struct stat status;

	(void)snprintf(sidecar, sizeof(sidecar), SIDECAR_DIR "%s",
		       strchr(descent->path + sizeof(PRIVATE_DIR), '/'));
	return sys_stat(dir, sidecar, &status) < 0 && sys_stat(dir, descent->path, &status) == 0;
}

/*
 * A writer places the file before its sidecar, behind the fence. Some callers may not wait for
 * the writer lock, so if the fence stays up the verdict is left to the next walk.
 */
static int visit_hashed(struct descent *descent, unsigned char type, struct error *err)
{
	struct bucket *bucket = descent->walk->bucket;
	struct state before;
	struct state after;

	(void)type;
	for (int waited = 0; waited < FENCE_PATIENCE_MS && lacks_sidecar(descent); waited++) {
		if (state_peek(bucket, &before, err) < 0)
			return -1;
		bool lacks = lacks_sidecar(descent);

		if (state_peek(bucket, &after, err) < 0)
			return -1;
		if (lacks && before.generation == after.generation && after.generation % 2 == 0)
			return report(descent, WALK_DAMAGED,
				      "the sidecar that holds its key is missing", err);
		usleep(1000);
	}
	return 0;
}

static int unreadable(struct descent *descent, struct error *err)
{
	if (errno_is_absent())
		return 0;
	if (errno_is_denied() && descent->length > 0)
		return report(descent, WALK_UNUSABLE, "this process may not read it", err);
	return object_errno(descent->walk->bucket, descent->path, err, "list");
}

static void step_to(struct descent *descent, size_t parent_length, const char *name)
{
	char *end = descent->path + parent_length;

	if (name && parent_length > 0)
		*end++ = '/';
	end = stpcpy(end, name ? name : "");
	descent->length = (size_t)(end - descent->path);
}

/* Whether an entry is .objctl, or one that the filesystem keeps for itself. */
static bool is_no_key(const struct descent *descent, size_t parent_length, const char *name)
{
	const struct bucket *bucket = descent->walk->bucket;

	if (name_is_of_removed_file(bucket->filesystem.names, name))
		return true;
	return parent_length == 0 && strcasecmp(name, PRIVATE_DIR) == 0 &&
	       (strcmp(name, PRIVATE_DIR) == 0 ||
		(natural_check(bucket, name) < 0 && errno == ENOTUNIQ));
}

static int descend(struct descent *descent, int parent, const char *name, struct error *err)
{
	SCOPED(directory) entries = DIRECTORY_INIT;
	size_t length = descent->length;
	int more = directory_init(&entries, parent, name);

	while (more >= 0 && (more = directory_next(&entries)) > 0) {
		int result = 0;

		if (is_no_key(descent, length, entries.name))
			continue;
		step_to(descent, length, entries.name);
		if (descent->length > KEY_MAX)
			result = report(descent, WALK_UNUSABLE,
					"its path is longer than a key may be", err);
		else if (entries.type != DT_DIR)
			result = descent->leaf(descent, entries.type, err);
		else
			result = descend(descent, entries.fd, entries.name, err);
		if (result < 0)
			return -1;
	}
	step_to(descent, length, NULL);
	if (more < 0)
		return unreadable(descent, err);
	if (length == 0 || descent->leaf != visit_natural)
		return 0;
	return report(descent, WALK_DIRECTORY, NULL, err);
}

static int walk_from(struct walk *walk, const char *top,
		     int (*leaf)(struct descent *, unsigned char, struct error *),
		     struct error *err)
{
	struct descent descent = {.walk = walk, .leaf = leaf};

	step_to(&descent, 0, top);
	return descend(&descent, walk->bucket->dir, *top ? top : ".", err);
}

int walk_elsewhere(struct walk *walk, struct error *err)
{
	if (walk_from(walk, SIDECAR_DIR, visit_sidecar, err) < 0 ||
	    walk_from(walk, HASHED_DIR, visit_hashed, err) < 0)
		return -1;
	return walk_from(walk, VERSIONS_DIR, visit_hashed, err);
}

int walk_natural(struct walk *walk, struct error *err)
{
	return walk_from(walk, "", visit_natural, err);
}

int walk_keys(struct walk *walk, struct error *err)
{
	return walk_elsewhere(walk, err) < 0 ? -1 : walk_natural(walk, err);
}
