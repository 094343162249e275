#include "store/founding.h"

#include "store/bucket_settings.h"
#include "store/document.h"
#include "store/handle.h"
#include "store/shadow.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

#define DRAFT_STEM PRIVATE_DIR "/bucket" NEW_FILE_INFIX

struct founding {
	struct store *store;
	const char *name;
	const struct furnishing *furnishing;
	struct owner owner;
	char draft[sizeof(DRAFT_STEM) + 16];
};

/* Returns as founding_make, and sets errno. So does make_by_draft. */
static int make_bare(const struct founding *it)
{
	int made = fs_make_directory(it->store->dir, it->name, &it->owner);

	return made > 0 && sys_fsync(it->store->dir) < 0 ? -1 : made;
}

static int build_draft(const struct founding *it)
{
	const struct furnishing *furnishing = it->furnishing;
	const struct owner *owner = &it->owner;
	SCOPED_FD top = fs_make_directory(it->store->dir, it->draft, owner) < 0
				? -1
				: fs_open_directory(it->store->dir, it->draft);

	if (top < 0 || fs_make_directory(top, PRIVATE_DIR, owner) < 0 ||
	    fs_make_directory(top, LOG_PATH, owner) < 0 ||
	    fs_make_directory(top, TMP_PATH, owner) < 0)
		return -1;
	SCOPED_FD inside = fs_open_directory(top, PRIVATE_DIR);

	if (inside < 0 ||
	    (furnishing && (bucket_settings_install(inside, &furnishing->settings, owner) < 0 ||
			    documents_install(inside, furnishing->documents, owner) < 0)))
		return -1;
	return sys_fsync(top);
}

/* A plain rename would replace a bucket that is still an empty directory. */
static int name_draft(const struct founding *it)
{
	int dir = it->store->dir;

	if (!sys_faulted("sys_rename", true) &&
	    renameat2(dir, it->draft, dir, it->name, RENAME_NOREPLACE) == 0)
		return 0;
	if (errno != EINVAL && errno != ENOSYS)
		return -1;
	/* The filesystem lacks the flag. But no host of a shared store makes an empty bucket. */
	if (it->store->options.shared)
		return sys_rename(dir, it->draft, dir, it->name);
	if (sys_mkdir(dir, it->name) < 0)
		return -1;
	if (sys_rename(dir, it->draft, dir, it->name) == 0)
		return 0;
	int saved = errno;

	(void)sys_rmdir(dir, it->name);
	errno = saved;
	return -1;
}

static int make_by_draft(const struct founding *it)
{
	if (build_draft(it) == 0 && name_draft(it) == 0)
		return 1;
	int saved = errno;

	/* gc removes what this leaves. */
	(void)!fs_remove_tree(it->store->dir, it->draft, NULL);
	errno = saved;
	return errno == ENOTEMPTY || errno == EEXIST || errno == ENOTDIR ? 0 : -1;
}

int founding_make(struct store *store, const char *name, const struct furnishing *furnishing,
		  struct error *err)
{
	struct founding it = {.store = store, .name = name, .furnishing = furnishing};
	struct stat status;
	uint64_t unique = 0;

	if (store_prepare(store, err) < 0)
		return -1;
	if (sys_stat(store->dir, name, &status) == 0)
		return 0;
	if (store_admit_write(store, err) < 0 || random_bytes(&unique, sizeof(unique), err) < 0)
		return -1;
	/* A shadow is left where a bucket was moved away or removed by hand. */
	if (sys_stat(store->dir, "", &status) < 0 || shadow_remove_all(store, name) < 0)
		return store_errno(store, err, "write to");
	it.owner = owner_of(&status);
	(void)snprintf(it.draft, sizeof(it.draft), DRAFT_STEM "%016" PRIx64, unique);
	/* sharing_make_directory says why a shared store needs the draft. */
	int made = furnishing || store->options.shared ? make_by_draft(&it) : make_bare(&it);

	return made < 0 ? error_errno(err, "cannot create the bucket %s", name) : made;
}
