#include "store/natural.h"

#include "store/staged.h"

#include <errno.h>
#include <string.h>
#include <strings.h>

bool natural_resembles_private(const char *path)
{
	size_t length = strcspn(path, "/");

	return memchr(path, '~', length) ||
	       strncasecmp(path, PRIVATE_DIR, strlen(PRIVATE_DIR)) == 0;
}

/* Fails if .objctl itself is listed in another case, as when it was copied through a FAT disk. */
static int check_private(const struct bucket *bucket, const char *path)
{
	size_t length = strlen(PRIVATE_DIR);

	if (strcspn(path, "/") != length || strncasecmp(path, PRIVATE_DIR, length) != 0)
		return 0;
	return names_check(NAMES_FOLDED, bucket->dir, PRIVATE_DIR, NULL);
}

int natural_open(const struct bucket *bucket, const char *path, int flags)
{
	return check_private(bucket, path) < 0
		       ? -1
		       : names_open(bucket->filesystem.names, bucket->dir, path, flags);
}

int natural_open_parent(const struct bucket *bucket, const char *path)
{
	char parent[KEY_SIZE];

	path_split(path, parent);
	return check_private(bucket, path) < 0
		       ? -1
		       : names_open_parent(bucket->filesystem.names, bucket->dir, parent, path);
}

static int check(const struct bucket *bucket, const char *path, struct names_trail *trail)
{
	return check_private(bucket, path) < 0
		       ? -1
		       : names_check(bucket->filesystem.names, bucket->dir, path, trail);
}

int natural_check(const struct bucket *bucket, const char *path)
{
	return check(bucket, path, NULL);
}

int natural_admit(struct bucket *bucket, const char *path, bool *in_doubt)
{
	struct owner owner = bucket->owner;
	char scratch[STAGED_NAME_SIZE];
	struct staging staging;
	struct names_trail trail;

	if (check(bucket, path, &trail) < 0)
		return -1;
	*in_doubt = trail.in_doubt;
	if (!trail.in_doubt || !trail.missing)
		return 0;
	/* A trial in tmp says nothing of another filesystem. */
	errno = ENOTUNIQ;
	if (trail.crosses)
		return -1;
	owner.make_directory = NULL;
	staging_init(&staging, bucket);
	staging_name(&staging, scratch);
	return names_try(bucket->tmp_dir, scratch, trail.missing, &owner);
}

static int stat_at(const struct bucket *bucket, const char *path, struct stat *status)
{
	SCOPED_FD parent = natural_open_parent(bucket, path);
	const char *slash = strrchr(path, '/');

	return parent < 0 ? -1 : sys_stat(parent, slash ? slash + 1 : path, status);
}

bool natural_is_symlink(const struct bucket *bucket, const char *key)
{
	struct stat status;

	return key_is_path(key) && stat_at(bucket, key, &status) == 0 && S_ISLNK(status.st_mode);
}

bool natural_is_free(struct bucket *bucket, const char *key)
{
	struct stat status;
	bool in_doubt = false;

	return key_is_path(key) && stat_at(bucket, key, &status) < 0 && errno == ENOENT &&
	       natural_admit(bucket, key, &in_doubt) == 0;
}
