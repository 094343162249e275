#include "store/handle.h"

#include "store/audit.h"
#include "store/ballast.h"
#include "store/catalog.h"
#include "store/checkpoint.h"
#include "store/copy_check.h"
#include "store/founding.h"
#include "store/leftovers.h"
#include "store/recover.h"
#include "store/shadow.h"
#include "store/sharing.h"
#include "store/slot.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

const char *bucket_name(const struct bucket *bucket)
{
	return bucket->name;
}

int64_t bucket_created(const struct bucket *bucket)
{
	return bucket->created;
}

int bucket_errno(const struct bucket *bucket, struct error *err, const char *doing)
{
	return error_errno(err, "bucket %s: cannot %s", bucket->name, doing);
}

int object_errno(const struct bucket *bucket, const char *key, struct error *err, const char *doing)
{
	return error_errno(err, "cannot %s %s/%s", doing, bucket->name, SHOWN(key));
}

int object_missing(const struct bucket *bucket, const char *key, struct error *err)
{
	return error_set(err, key_is_slot(key) ? ERR_NO_VERSION : ERR_NO_OBJECT,
			 "%s/%s does not exist", bucket->name, SHOWN(key));
}

static int bucket_missing(const char *name, struct error *err)
{
	return error_set(err, ERR_NO_BUCKET, "the bucket %s does not exist", name);
}

int bucket_check_writable(const struct bucket *bucket, struct error *err)
{
	if (bucket->dir < 0)
		return bucket_missing(bucket->name, err);
	if (!bucket->denied)
		return 0;
	errno = bucket->denied;
	bucket_errno(bucket, err, "write to it");
	if (err->code == ERR_IO)
		err->code = ERR_READ_ONLY;
	return -1;
}

static bool has_its_state(struct bucket *bucket)
{
	struct stat status;

	/* A shared store looks that name up with each read, and each look is a round trip. */
	if (bucket->state_file < 0 || is_shared(bucket))
		return true;
	if (glance_stat(&bucket->state_glance, bucket->private_dir, "state", &status) < 0)
		return !errno_is_absent();
	return stat_same_file(&status, &bucket->state_identity);
}

static bool is_at(const struct bucket *bucket, int fd, const char *name)
{
	struct stat named;
	struct stat held;

	if (fd < 0 || sys_stat(fd, "", &held) < 0)
		return true;
	return sys_stat(bucket->private_dir, name, &named) < 0 ? !errno_is_absent()
							       : stat_same_file(&named, &held);
}

bool handle_has_its_directories(struct bucket *bucket)
{
	if (!is_at(bucket, bucket->log_dir, "log") || !is_at(bucket, bucket->tmp_dir, "tmp"))
		bucket->outdated = true;
	return !bucket->outdated;
}

bool handle_is_current(struct bucket *bucket)
{
	char path[BUCKET_NAME_MAX + sizeof("/" LOCK_PATH)];
	struct stat status;

	memcpy(stpcpy(path, bucket->name), "/" LOCK_PATH, sizeof("/" LOCK_PATH));
	if (bucket->dir < 0 || bucket->outdated)
		return false;
	if (glance_stat(&bucket->identity_glance, bucket->store->dir, path, &status) == 0)
		return bucket->lock_file >= 0 && stat_same_file(&status, &bucket->identity) &&
		       has_its_state(bucket);
	/* An error that says nothing of the name is left to the call that needs the disk. */
	if (!errno_is_absent())
		return true;
	return bucket->lock_file < 0 && sys_stat(bucket->store->dir, bucket->name, &status) == 0 &&
	       stat_same_file(&status, &bucket->identity);
}

int handle_gone(const struct bucket *bucket, struct error *err)
{
	struct stat named;
	struct stat held;

	/* To whoever passes over a bucket that is gone, this one is not. */
	if (bucket->dir >= 0 && sys_stat(bucket->store->dir, bucket->name, &named) == 0 &&
	    sys_stat(bucket->dir, "", &held) == 0 && stat_same_file(&named, &held))
		return error_set(err, ERR_BUSY,
				 "the bucket %s had its own files replaced while it was in use",
				 bucket->name);
	return error_set(err, ERR_NO_BUCKET, "the bucket %s was deleted or moved", bucket->name);
}

int handle_open_index_dir(const struct bucket *bucket)
{
	const char *path = bucket->store->options.index_dir;
	int dir = sys_open(AT_FDCWD, path, O_PATH | O_DIRECTORY, 0);

	if (dir >= 0 || fs_make_path(path) < 0 || owner_give(&bucket->owner, AT_FDCWD, path) < 0)
		return dir;
	return sys_open(AT_FDCWD, path, O_PATH | O_DIRECTORY, 0);
}

/* Returns 1 if it made the directory, else 0. */
static int open_directory(struct bucket *bucket, enum bucket_use use, struct error *err)
{
	bool is_default = strcmp(bucket->name, BUCKET_DEFAULT) == 0;
	bool create = use == BUCKET_CREATE || (use == BUCKET_WRITE && is_default);
	int parent = -1;
	int made = create ? founding_make(bucket->store, bucket->name, NULL, err) : 0;

	if (made < 0 || store_directory(bucket->store, &parent, err) < 0)
		return -1;
	errno = ENOENT;
	bucket->dir = parent < 0 ? -1 : fs_open_directory(parent, bucket->name);
	if (bucket->dir >= 0)
		return made;
	if (!errno_is_absent())
		return bucket_errno(bucket, err, "open it");
	if (errno != ENOENT)
		return error_set(err, ERR_NO_BUCKET,
				 "%s in the data directory is a file or a symlink, not a bucket",
				 bucket->name);
	return is_default ? 0 : bucket_missing(bucket->name, err);
}

static int find_owner(struct bucket *bucket)
{
	struct stat parent;

	if (sys_stat(bucket->dir, "", &bucket->identity) < 0)
		return -1;
	bucket->created = stat_modified(&bucket->identity);
	bucket->owner = owner_of(&bucket->identity);
	if (bucket->identity.st_uid != 0)
		return 0;
	if (sys_stat(bucket->store->dir, "", &parent) < 0)
		return -1;
	bucket->owner = owner_of(&parent);
	return 0;
}

static int open_or_make(struct bucket *bucket, int dir, const char *name)
{
	int fd = fs_open_directory(dir, name);

	if (fd >= 0 || errno != ENOENT)
		return fd;
	if (fs_make_directory(dir, name, &bucket->owner) < 0 || sys_fsync(dir) < 0)
		return -1;
	return fs_open_directory(dir, name);
}

static void close_private_files(struct bucket *bucket)
{
	fd_close(&bucket->index_lock_file);
	fd_close(&bucket->shadow_file);
	fd_close(&bucket->heads_file);
	fd_close(&bucket->log_file);
	fd_close(&bucket->tmp_dir);
	fd_close(&bucket->log_dir);
	fd_close(&bucket->state_file);
	fd_close(&bucket->lock_file);
	fd_close(&bucket->private_dir);
}

static int recover(struct bucket *bucket, struct error *err)
{
	SCOPED(ballast) ballast = BALLAST_INIT;
	struct state state;

	bucket->home = audit_home(bucket);
	bucket->shadow_file = shadow_open_state(bucket, true);
	int result = recover_on_open(bucket, &state, err);

	if (result < 0 && err->code == ERR_NO_SPACE) {
		ballast_drop(&ballast, bucket);
		result = ballast.fd < 0 ? -1 : recover_on_open(bucket, &state, err);
	}
	if (result < 0 || ((state.flags & STATE_COPIED) && copy_check(bucket, err) < 0))
		return -1;
	return recover_retry_held(bucket, &state, err);
}

static int open_for_writing(struct bucket *bucket, struct error *err)
{
	int dir = bucket->private_dir = open_or_make(bucket, bucket->dir, PRIVATE_DIR);

	bucket->lock_file = dir < 0 ? -1 : fs_open_or_create(dir, "lock", &bucket->owner);
	if (bucket->lock_file >= 0)
		bucket->state_file = fs_open_or_create(dir, "state", &bucket->owner);
	if (bucket->state_file >= 0)
		bucket->log_dir = open_or_make(bucket, dir, "log");
	if (bucket->log_dir >= 0)
		bucket->tmp_dir = open_or_make(bucket, dir, "tmp");
	if (bucket->tmp_dir < 0 || sys_stat(bucket->lock_file, "", &bucket->identity) < 0 ||
	    sys_stat(bucket->state_file, "", &bucket->state_identity) < 0 ||
	    sharing_uncache(&bucket->filesystem, bucket->state_file) < 0 ||
	    lease_tie(bucket, bucket->state_file) < 0)
		return bucket_errno(bucket, err, "open its " PRIVATE_DIR " directory");
	if (random_bytes(&bucket->holder, sizeof(bucket->holder), err) < 0)
		return -1;
	bucket->holder >>= 64 - HOLDER_BITS;
	if (is_shared(bucket))
		bucket->owner.make_directory = sharing_make_directory;
	return recover(bucket, err);
}

/* For a snapshot, another user's store, or a disk too full to start a log on. */
static int open_for_reading(struct bucket *bucket, struct error *err)
{
	int dir = bucket->private_dir = fs_open_directory(bucket->dir, PRIVATE_DIR);

	bucket->lock_file = dir < 0 ? -1 : sys_open(dir, "lock", O_RDONLY | O_NOFOLLOW, 0);
	if (bucket->lock_file >= 0 && sys_stat(bucket->lock_file, "", &bucket->identity) < 0)
		return bucket_errno(bucket, err, "open its lock");
	if (bucket->lock_file >= 0)
		bucket->state_file = sys_open(dir, "state", O_RDONLY | O_NOFOLLOW, 0);
	if (bucket->state_file < 0)
		return errno == ENOENT ? 0 : bucket_errno(bucket, err, "open its state");
	if (sys_stat(bucket->state_file, "", &bucket->state_identity) < 0 ||
	    sharing_uncache(&bucket->filesystem, bucket->state_file) < 0)
		return bucket_errno(bucket, err, "open its state");
	if (bucket->state_identity.st_size == 0) {
		fd_close(&bucket->state_file);
		return 0;
	}
	bucket->log_dir = fs_open_directory(dir, "log");
	return bucket->log_dir < 0 ? bucket_errno(bucket, err, "open its log") : 0;
}

static bool may_write_own_files(const struct bucket *bucket)
{
	return bucket->tmp_dir >= 0 && faccessat(bucket->log_dir, ".", W_OK, AT_EACCESS) == 0;
}

static int admit_filesystem(struct bucket *bucket, struct error *err)
{
	return find_owner(bucket) < 0 ? bucket_errno(bucket, err, "open it")
				      : sharing_admit_bucket(bucket, err);
}

static int open_files(struct bucket *bucket, enum bucket_use use, struct error *err)
{
	struct error later;

	if (admit_filesystem(bucket, err) < 0)
		return -1;
	if (open_for_writing(bucket, err) == 0)
		return 0;
	errno = err->errnum;
	/* With all of its own files open, the trouble is in the replay, and the error names it. */
	if (err->code != ERR_NO_SPACE && (!errno_is_denied() || may_write_own_files(bucket)))
		return -1;
	bucket->denied = err->errnum;
	bucket->holding = false;
	close_private_files(bucket);
	if (use != BUCKET_READ)
		return bucket_check_writable(bucket, err);
	if (open_for_reading(bucket, &later) == 0 && recover_check_readable(bucket, &later) == 0)
		return 0;
	if (err->code != ERR_NO_SPACE)
		*err = later;
	return -1;
}

static int allocate(struct bucket **out, struct store *store, const char *name, struct error *err)
{
	if (bucket_name_check(name, err) < 0)
		return -1;
	struct bucket *bucket = calloc(1, sizeof(*bucket));

	if (!bucket) {
		error_no_memory(err);
		return -1;
	}
	bucket->store = store;
	text_copy(bucket->name, sizeof(bucket->name), name);
	bucket->dir = bucket->private_dir = bucket->lock_file = bucket->state_file = -1;
	bucket->log_dir = bucket->tmp_dir = bucket->log_file = bucket->index_lock_file = -1;
	bucket->shadow_file = bucket->heads_file = -1;
	pthread_mutex_init(&bucket->mutex, NULL);
	pthread_mutex_init(&bucket->syncfs_mutex, NULL);
	pthread_mutex_init(&bucket->claims_mutex, NULL);
	for (int i = 0; i < LOCK_KINDS; i++)
		pthread_mutex_init(&bucket->mutexes[i], NULL);
	*out = bucket;
	return 0;
}

int handle_inspect(struct bucket **out, struct store *store, const char *name, struct error *err)
{
	struct bucket *bucket = NULL;

	if (allocate(&bucket, store, name, err) < 0)
		return -1;
	bucket->denied = EROFS;
	if (open_directory(bucket, BUCKET_READ, err) < 0 ||
	    (bucket->dir >= 0 &&
	     (admit_filesystem(bucket, err) < 0 || open_for_reading(bucket, err) < 0))) {
		handle_free(bucket);
		return -1;
	}
	bucket->home = audit_home(bucket);
	bucket->shadow_file = shadow_open_state(bucket, false);
	*out = bucket;
	return 0;
}

int handle_new(struct bucket **out, struct store *store, const char *name, enum bucket_use use,
	       struct error *err)
{
	struct bucket *bucket = NULL;

	if (allocate(&bucket, store, name, err) < 0)
		return -1;
	int made = open_directory(bucket, use, err);

	if (made < 0 || (bucket->dir >= 0 && open_files(bucket, use, err) < 0) ||
	    (made && catalog_start(bucket, err) < 0)) {
		bucket->holding = false;
		handle_free(bucket);
		return -1;
	}
	shadow_note_documents(bucket);
	*out = bucket;
	return 0;
}

void handle_free(struct bucket *bucket)
{
	struct error err;

	if (bucket->holding && lease_holds(bucket) && handle_is_current(bucket) &&
	    checkpoint_on_close(bucket, &err) < 0) {
		error_hint(&err, "nothing is lost: the next use of the bucket finishes the work");
		store_warn(bucket->store, &err);
	}
	if (bucket->rulesets)
		bucket->rulesets->free(bucket->rulesets);
	if (bucket->rules)
		bucket->rules->free(bucket->rules);
	leftovers_remove(bucket);
	catalog_close_idle(bucket);
	close_private_files(bucket);
	fd_close(&bucket->dir);
	for (int i = 0; i < LOCK_KINDS; i++)
		pthread_mutex_destroy(&bucket->mutexes[i]);
	pthread_mutex_destroy(&bucket->mutex);
	pthread_mutex_destroy(&bucket->syncfs_mutex);
	pthread_mutex_destroy(&bucket->claims_mutex);
	free(bucket);
}
