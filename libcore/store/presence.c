#include "store/presence.h"

#include "store/handle.h"
#include "store/shadow.h"

#include <time.h>

#define ID_FILE "id"
#define NAP (NANOSECONDS / 100)
#define NAPS_MAX 100

int store_read_id(struct store *store, char out[STORE_ID_SIZE], struct error *err)
{
	SCOPED(buffer) text = {0};
	char *word = NULL;
	int dir = -1;

	if (store_directory(store, &dir, err) < 0 ||
	    (dir >= 0 && store_read_word(store, dir, ID_FILE, &text, &word, err) < 0))
		return -1;
	text_copy(out, STORE_ID_SIZE, word ? word : "");
	return 0;
}

int store_make_id(struct store *store, char out[STORE_ID_SIZE], struct error *err)
{
	uint8_t random[STORE_ID_SIZE / 2];
	char text[STORE_ID_SIZE];
	struct new_file file = {ID_FILE, text, sizeof(text), 0666, .keep_existing = true};

	if (store_read_id(store, out, err) < 0 || random_bytes(random, sizeof(random), err) < 0)
		return -1;
	hex_encode(text, random, sizeof(random));
	text[sizeof(text) - 1] = '\n';
	if (*out || store_admit_write(store, err) < 0 || store_prepare(store, err) < 0 ||
	    store_install(store, &file, err) < 0)
		return 0;
	return store_read_id(store, out, err);
}

/* A server or `objctl token` leaves a format and a root token anywhere, but none of these. */
static bool has_been_used(int dir)
{
	static const char *const signs[] = {PRIVATE_DIR "/" ID_FILE, PRIVATE_DIR "/users",
					    PRIVATE_DIR "/imports", SHADOWS_PATH};
	struct stat status;

	for (size_t i = 0; i < COUNT_OF(signs); i++)
		if (sys_stat(dir, signs[i], &status) == 0)
			return true;
	return false;
}

static int stop_at_bucket(void *found, const char *name, int64_t created, struct error *err)
{
	(void)name, (void)created, (void)err;
	*(bool *)found = true;
	return -1;
}

int store_check_present(struct store *store, struct error *err)
{
	bool has_bucket = false;
	int dir = -1;

	if (store_directory(store, &dir, err) < 0 ||
	    (bucket_list(store, stop_at_bucket, &has_bucket, err) < 0 && !has_bucket))
		return -1;
	if (has_bucket || (dir >= 0 && has_been_used(dir)))
		return 0;
	error_set(err, ERR_NO_BUCKET, "there is no store: the data directory %s",
		  dir < 0 ? "does not exist" : "has no buckets");
	error_path(err, store->options.data_dir);
	return error_hint(err, "check that its disk is mounted, and that the path is right");
}

/* Opening the bucket names any other trouble. */
static bool is_empty(int dir, const char *name, struct stat *status)
{
	SCOPED(directory) entries = DIRECTORY_INIT;

	return directory_init(&entries, dir, name) == 0 && directory_next(&entries) == 0 &&
	       sys_stat(entries.fd, "", status) == 0;
}

/* A bucket that is just being made is empty for a moment. */
static bool stays_empty(int dir, const char *name)
{
	struct stat status;

	for (int naps = 0; is_empty(dir, name, &status); naps++) {
		if (naps == NAPS_MAX || stat_modified(&status) < clock_now() - NAPS_MAX * NAP)
			return true;
		nanosleep(&(struct timespec){.tv_nsec = NAP}, NULL);
	}
	return false;
}

int bucket_check_present(struct store *store, const char *name, struct error *err)
{
	int dir = -1;

	if (bucket_name_check(name, err) < 0 || store_directory(store, &dir, err) < 0)
		return -1;
	if (dir < 0 || !stays_empty(dir, name))
		return 0;
	error_set(err, ERR_DAMAGED,
		  "the directory of %s is empty, without even " PRIVATE_DIR
		  ": its disk is not mounted, or it was emptied",
		  name);
	return error_hint(err, "mount or restore it; listing it makes it a new, empty bucket");
}

struct bucket_directory bucket_directory(const struct bucket *bucket)
{
	struct bucket_directory directory = {.born = INT64_MAX};
	struct statx status;

	if (bucket->dir < 0 || statx(bucket->dir, "", AT_EMPTY_PATH, STATX_BTIME, &status) < 0)
		return directory;
	directory.is_mount = status.stx_attributes & STATX_ATTR_MOUNT_ROOT;
	if ((status.stx_mask & STATX_BTIME) && status.stx_btime.tv_sec > 0)
		directory.born = status.stx_btime.tv_sec * NANOSECONDS + status.stx_btime.tv_nsec;
	return directory;
}
