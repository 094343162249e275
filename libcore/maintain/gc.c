#include "access/user_file.h"
#include "maintain/archive/chain.h"
#include "maintain/doubts.h"
#include "maintain/lifecycle.h"
#include "maintain/repack.h"
#include "object/upload.h"
#include "store/ballast.h"
#include "store/buckets.h"
#include "store/checkpoint.h"
#include "store/document.h"
#include "store/handle.h"
#include "store/observer.h"
#include "store/reclaim.h"
#include "store/shadow.h"

#include <errno.h>
#include <limits.h>
#include <objctl/clock.h>
#include <stdio.h>
#include <string.h>

#define NAMES_AT_ONCE (256 * KIB)
/* A small file that is being replaced has no lock to show it, but is never this slow. */
#define REPLACEMENT_SECONDS 600

struct sweep {
	struct bucket *bucket; /* NULL for the store's own directory */
	const struct gc_options *options;
	struct gc_report *report;
	uint64_t seen;
};

static bool is_older(const struct stat *status, uint64_t seconds)
{
	int64_t age = time_seconds(clock_now()) - time_seconds(stat_modified(status));

	return seconds == 0 || (age > 0 && (uint64_t)age >= seconds);
}

static void count_staging(struct sweep *sweep, const char *directory, const char *name,
			  uint64_t bytes)
{
	char path[2 * NAME_MAX];

	(void)snprintf(path, sizeof(path), "%s/%s", directory, name);
	sweep->report->staging_files++;
	sweep->report->bytes_freed += bytes;
	observer_tell(&sweep->options->observer, FINDING_STAGING_REMOVED, path, NULL, bytes);
}

/* Sets errno. */
static int remove_leftover(struct sweep *sweep, int dir, const char *directory, const char *name)
{
	struct stat status;
	uint64_t bytes = 0;

	if (sys_stat(dir, name, &status) < 0)
		return errno == ENOENT ? 0 : -1;
	if (sweep->options->dry_run)
		bytes = S_ISREG(status.st_mode) && status.st_nlink == 1 ? (uint64_t)status.st_size
									: 0;
	else if (fs_remove_tree(dir, name, &bytes) < 0)
		return -1;
	count_staging(sweep, directory, name, bytes);
	return 0;
}

static int is_abandoned(struct sweep *sweep, const char *name, struct error *err)
{
	struct stat status;
	uint64_t holder = 0;

	if (sys_stat(sweep->bucket->tmp_dir, name, &status) < 0 ||
	    !is_older(&status, sweep->options->temp_ttl_seconds))
		return 0;
	int alive = staging_holder_of(name, &holder) ? holder_alive(sweep->bucket, holder, err) : 0;

	return alive < 0 ? -1 : !alive;
}

/* Their makers are dead, so after one more checkpoint the log cannot name them. */
static int remove_abandoned(struct sweep *sweep, struct buffer *names, struct error *err)
{
	struct bucket *bucket = sweep->bucket;

	if (buffer_check(names, err) < 0 || checkpoint(bucket, 0, err) < 0)
		return -1;
	for (const char *name = NULL; (name = buffer_next_item(names, name));)
		if (remove_leftover(sweep, bucket->tmp_dir, TMP_PATH, name) < 0)
			return bucket_errno(bucket, err, "remove a staging file");
	buffer_resize(names, 0);
	return 0;
}

static int sweep_staging(struct sweep *sweep, struct error *err)
{
	SCOPED(directory) tmp = DIRECTORY_INIT;
	SCOPED(buffer) names = {0};
	int more = directory_init(&tmp, sweep->bucket->tmp_dir, ".");

	while (more >= 0 && (more = directory_next(&tmp)) > 0) {
		int abandoned = is_abandoned(sweep, tmp.name, err);

		if (abandoned > 0)
			buffer_add_item(&names, tmp.name);
		if (abandoned < 0 ||
		    observer_progress(&sweep->options->observer, sweep->seen++, err) < 0 ||
		    (names.length >= NAMES_AT_ONCE && remove_abandoned(sweep, &names, err) < 0))
			return -1;
	}
	if (more < 0)
		return bucket_errno(sweep->bucket, err, "list its staging files");
	return remove_abandoned(sweep, &names, err);
}

static int sweep_upload(void *context, const char *id, struct error *err)
{
	SCOPED(upload) upload = UPLOAD_INIT;
	struct sweep *sweep = context;
	struct upload_ref ref = {sweep->bucket, NULL, id};
	struct stat status;
	uint64_t bytes = 0;

	if (observer_progress(&sweep->options->observer, sweep->seen++, err) < 0)
		return -1;
	if (upload_open(&upload, &ref, UPLOAD_IF_IDLE, err) < 0)
		return err->code == ERR_NO_UPLOAD || err->code == ERR_BUSY ? 0 : -1;
	/* Each part that arrives changes the directory. */
	if (sys_stat(upload.dir, "", &status) < 0 ||
	    !is_older(&status, sweep->options->multipart_ttl_seconds))
		return 0;
	if (!sweep->options->dry_run && upload_remove(&upload, &bytes, err) < 0)
		return -1;
	sweep->report->uploads++;
	sweep->report->bytes_freed += bytes;
	observer_tell(&sweep->options->observer, FINDING_UPLOAD_REMOVED,
		      upload.info.key[0] ? upload.info.key : id, id, bytes);
	return 0;
}

static int remove_deleted_bucket(struct sweep *sweep, int dir, const char *name)
{
	uint64_t bytes = 0;

	/* Files that somebody put there by hand in the last instant are theirs to remove. */
	if (!sweep->options->dry_run && bucket_remove_remains(dir, name, &bytes) < 0)
		return errno == ENOTEMPTY ? 0 : -1;
	count_staging(sweep, PRIVATE_DIR, name, bytes);
	return 0;
}

/* Sets errno. */
static int sweep_folder(struct sweep *sweep, int dir, const char *folder)
{
	SCOPED(directory) files = DIRECTORY_INIT;
	uint64_t seconds = larger(sweep->options->temp_ttl_seconds, REPLACEMENT_SECONDS);
	bool is_top = strcmp(folder, PRIVATE_DIR) == 0;
	int more = directory_init(&files, dir, folder);
	struct stat status;

	if (more < 0 && (errno == ENOENT || (errno == EACCES && !is_top)))
		return 0;
	while (more >= 0 && (more = directory_next(&files)) > 0) {
		if (is_top && text_starts_with(files.name, DELETED_PREFIX))
			more = remove_deleted_bucket(sweep, files.fd, files.name);
		else if (strstr(files.name, NEW_FILE_INFIX) &&
			 sys_stat(files.fd, files.name, &status) == 0 && is_older(&status, seconds))
			more = remove_leftover(sweep, files.fd, folder, files.name);
	}
	return more;
}

/* Of a bucket or of the store: wherever small files are replaced. Sets errno. */
static int sweep_private(struct sweep *sweep, int dir)
{
	static const char *const folders[] = {PRIVATE_DIR, PRIVATE_DIR "/" DOCUMENTS_DIR,
					      PRIVATE_DIR "/" USERS_DIR,
					      PRIVATE_DIR "/" IMPORTS_DIR};

	for (size_t i = 0; i < COUNT_OF(folders); i++)
		if (sweep_folder(sweep, dir, folders[i]) < 0)
			return -1;
	return 0;
}

/* A process that died while it changed a file has left that without a copy. */
static int mend_shadow(struct sweep *sweep, struct error *err)
{
	SCOPED(lock) lock = {0};
	struct bucket *bucket = sweep->bucket;
	char path[sizeof(SHADOWS_PATH "//" DOCUMENTS_DIR) + BUCKET_NAME_MAX];

	(void)snprintf(path, sizeof(path), SHADOWS_PATH "/%s", bucket->name);
	int result = sweep_folder(sweep, bucket->store->dir, path);

	(void)snprintf(path, sizeof(path), SHADOWS_PATH "/%s/" DOCUMENTS_DIR, bucket->name);
	if ((result < 0 || sweep_folder(sweep, bucket->store->dir, path) < 0) && !errno_is_denied())
		return bucket_errno(bucket, err, "tidy its shadow");
	if (sweep->options->dry_run)
		return 0;
	return lock_take(&lock, bucket, LOCK_WRITER, err) < 0 ? -1
	       : handle_is_current(bucket)		      ? shadow_keep_all(bucket, err)
							      : handle_gone(bucket, err);
}

/* After the clock was set forward, ages mean nothing until somebody vouches for it. */
static int expire(struct sweep *sweep, struct error *err)
{
	struct bucket *bucket = sweep->bucket;
	int doubted = doubts_check_clock(bucket, !sweep->options->dry_run,
					 &sweep->options->observer, err);

	sweep->report->damaged += doubted > 0;
	if (doubted != 0)
		return doubted < 0 ? -1 : 0;
	return lifecycle_run(bucket, sweep->options, sweep->report, err) < 0
		       ? -1
		       : upload_each(bucket, sweep_upload, sweep, err);
}

int bucket_gc(struct bucket *bucket, const struct gc_options *options, struct gc_report *report,
	      struct error *err)
{
	SCOPED(ballast) ballast = BALLAST_INIT;
	struct sweep sweep = {.bucket = bucket, .options = options, .report = report};

	if (bucket->dir < 0)
		return 0;
	if ((!options->dry_run && bucket_admit_write(bucket, err) < 0) ||
	    bucket_check_writable(bucket, err) < 0)
		return -1;
	if (!options->dry_run && space_is_short(bucket))
		ballast_drop(&ballast, bucket);
	/* Expiring takes room, which compaction may give. */
	if (expire(&sweep, err) < 0 &&
	    (err->code != ERR_NO_SPACE || reclaim_tablets(bucket, options, report, err) < 0 ||
	     expire(&sweep, err) < 0))
		return -1;
	if (sweep_staging(&sweep, err) < 0)
		return -1;
	if (sweep_private(&sweep, bucket->dir) < 0)
		return bucket_errno(bucket, err, "tidy its " PRIVATE_DIR " directory");
	if (mend_shadow(&sweep, err) < 0 ||
	    (options->repack && repack_objects(bucket, options, report, err) < 0))
		return -1;
	return reclaim_tablets(bucket, options, report, err);
}

int store_gc(struct store *store, const struct gc_options *options, struct gc_report *report,
	     struct error *err)
{
	struct sweep sweep = {.options = options, .report = report};
	int dir = -1;

	if (store_directory(store, &dir, err) < 0 ||
	    (!options->dry_run && store_admit_write(store, err) < 0))
		return -1;
	return dir >= 0 && sweep_private(&sweep, dir) < 0 ? store_errno(store, err, "tidy") : 0;
}
