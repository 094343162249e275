#include "store/catalog.h"
#include "store/checkpoint.h"
#include "store/handle.h"

#include <errno.h>

#define SAFE_MODE_FILE "safe-mode"

int store_admit_write(struct store *store, struct error *err)
{
	struct stat status;
	int dir = -1;

	if (store_directory(store, &dir, err) < 0)
		return -1;
	if (dir >= 0 && glance_stat(&store->safe_mode_glance, dir, PRIVATE_DIR "/" SAFE_MODE_FILE,
				    &status) == 0)
		return error_set(err, ERR_SAFE_MODE,
				 "the store is in safe mode, and refuses writes");
	return dir < 0 || errno_is_absent() ? 0 : store_errno(store, err, "read");
}

int bucket_admit_write(struct bucket *bucket, struct error *err)
{
	return store_admit_write(bucket->store, err) < 0 ? -1 : bucket_check_writable(bucket, err);
}

/* Writers look for the flag under the writer lock, so none is left once a checkpoint has had that.
 */
static int make_still(void *context, const char *name, int64_t created, struct error *err)
{
	OWNED(bucket) bucket = NULL;

	(void)created;
	if (bucket_open(&bucket, context, name, BUCKET_READ, err) < 0)
		return err->code == ERR_NO_BUCKET ? 0 : -1;
	if (bucket->denied == EROFS)
		return 0;
	if (checkpoint(bucket, 0, err) < 0 || checkpoint(bucket, CHECKPOINT_TRIM, err) < 0)
		return -1;
	return catalog_flush(bucket, err);
}

/* The flag is an empty file, so that it needs no space. */
static int set_flag(struct store *store, bool on)
{
	SCOPED_FD dir = fs_open_directory(store->dir, PRIVATE_DIR);
	struct stat status;

	if (dir < 0 || sys_stat(dir, "", &status) < 0)
		return -1;
	struct owner owner = owner_of(&status);
	SCOPED_FD flag = on ? fs_open_or_create(dir, SAFE_MODE_FILE, &owner) : -1;

	if (on ? flag < 0 || sys_fsync(flag) < 0
	       : sys_unlink(dir, SAFE_MODE_FILE) < 0 && errno != ENOENT)
		return -1;
	return sys_fsync(dir);
}

int store_set_safe_mode(struct store *store, bool on, struct error *err)
{
	if (store_prepare(store, err) < 0)
		return -1;
	if (set_flag(store, on) < 0)
		return store_errno(store, err, "write to");
	if (on && bucket_list(store, make_still, store, err) < 0)
		return error_prefix(err, "safe mode is on, but the store is not yet still");
	return 0;
}
