/* Making, listing and deleting buckets. */
#include "store/buckets.h"

#include "store/bucket_settings.h"
#include "store/catalog.h"
#include "store/document.h"
#include "store/doubt.h"
#include "store/founding.h"
#include "store/handle.h"
#include "store/recover.h"
#include "store/shadow.h"
#include "store/slot.h"
#include "store/walk.h"

#include <dirent.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define NAME_SIZE (BUCKET_NAME_MAX + 1)

static bool looks_like_address(const char *name)
{
	int dots = 0;

	for (const char *character = name; *character; character++)
		dots += *character == '.';
	return dots == 3 && !name[strspn(name, "0123456789.")];
}

static const char *broken_rule(const char *name)
{
	static const char *const reserved[] = {"root", "buckets", "metrics", "livez", "readyz"};
	size_t length = strlen(name);

	if (length < 3 || length > BUCKET_NAME_MAX)
		return "it must be 3 to 63 characters long";
	if (name[strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789.-")])
		return "it may hold only lower-case letters, digits, dots and hyphens";
	if (strchr(".-", name[0]) || strchr(".-", name[length - 1]))
		return "it must start and end with a letter or a digit";
	if (strstr(name, "..") || strstr(name, ".-") || strstr(name, "-."))
		return "a dot must stand between letters or digits";
	if (looks_like_address(name))
		return "it must not look like an IP address";
	for (size_t i = 0; i < COUNT_OF(reserved); i++)
		if (strcmp(name, reserved[i]) == 0)
			return "it is reserved";
	return NULL;
}

int bucket_name_check(const char *name, struct error *err)
{
	const char *rule = broken_rule(name);

	if (!rule)
		return 0;
	return error_set(err, ERR_INVALID_BUCKET, "\"%.100s\" is not a valid bucket name: %s", name,
			 rule);
}

static int start_bucket(struct store *store, const char *name, struct error *err)
{
	OWNED(bucket) bucket = NULL;
	struct error undoing;

	/* Starting its log syncs its name. */
	if (bucket_open(&bucket, store, name, BUCKET_WRITE, err) == 0 &&
	    catalog_start(bucket, err) == 0)
		return 0;
	if ((bucket ? bucket_delete_opened(bucket, &undoing)
		    : bucket_delete(store, name, &undoing)) < 0 &&
	    sys_rmdir(store->dir, name) < 0)
		error_prefix(err, IN_DOUBT);
	return -1;
}

int bucket_create_with(struct store *store, const char *name, const struct pairs *settings,
		       const struct pairs *documents, struct error *err)
{
	struct furnishing furnishing = {.documents = documents};

	if (bucket_name_check(name, err) < 0 ||
	    bucket_settings_parse(&furnishing.settings, settings, err) < 0)
		return -1;
	bool is_bare = settings->count + documents->count == 0;
	int made = founding_make(store, name, is_bare ? NULL : &furnishing, err);

	if (made == 0)
		return error_set(err, ERR_BUCKET_EXISTS, "the bucket %s already exists", name);
	return made < 0 ? -1 : start_bucket(store, name, err);
}

int bucket_create(struct store *store, const char *name, const struct pairs *settings,
		  struct error *err)
{
	static const struct pairs none;

	return bucket_create_with(store, name, settings ? settings : &none, &none, err);
}

/* An open directory's number is given to no other, even after its removal. */
int bucket_open_meant(struct bucket **out, struct store *store, const char *name,
		      enum bucket_use use, const struct bucket *meant, struct error *err)
{
	OWNED(bucket) bucket = NULL;
	struct stat before, now;

	if (bucket_open(&bucket, store, name, use, err) < 0)
		return -1;
	if (meant && meant != bucket && meant->dir >= 0) {
		if (bucket->dir >= 0 &&
		    (sys_stat(meant->dir, "", &before) < 0 || sys_stat(bucket->dir, "", &now) < 0))
			return bucket_errno(bucket, err, "open it");
		if (bucket->dir < 0 || !stat_same_file(&before, &now))
			return handle_gone(meant, err);
	}
	*out = TAKE(bucket);
	return 0;
}

int bucket_set_created(struct bucket *bucket, int64_t instant, struct error *err)
{
	SCOPED(lock) lock = {0};
	struct state state;

	if (writer_lock(&lock, bucket, &state, err) < 0 || bucket_admit_write(bucket, err) < 0)
		return -1;
	state.created = (uint64_t)instant;
	if (state_write_durably(bucket, &state, err) < 0)
		return -1;
	bucket->created = instant;
	return 0;
}

static int compare_names(const void *a, const void *b)
{
	return strcmp(a, b);
}

static int collect_names(struct store *store, int dir, struct buffer *names, struct error *err)
{
	SCOPED(directory) entries = DIRECTORY_INIT;
	int more = directory_init(&entries, dir, ".");

	while (more >= 0 && (more = directory_next(&entries)) > 0) {
		char name[NAME_SIZE] = "";

		if (entries.type == DT_DIR && !broken_rule(entries.name) &&
		    text_copy(name, sizeof(name), entries.name))
			buffer_add(names, name, sizeof(name));
	}
	if (more < 0)
		return store_errno(store, err, "list");
	if (buffer_check(names, err) < 0)
		return -1;
	if (names->length > 0)
		qsort(names->data, names->length / NAME_SIZE, NAME_SIZE, compare_names);
	return 0;
}

/* Without opening the bucket, which one that is damaged or not ours would fail. */
static int64_t creation_time(int dir, const char *name)
{
	struct bucket bare = {0};
	struct state state = {0};
	struct error ignored;
	struct stat status;
	char path[NAME_SIZE + sizeof("/" PRIVATE_DIR "/state")];

	(void)snprintf(path, sizeof(path), "%s/" PRIVATE_DIR "/state", name);
	bare.state_file = sys_open(dir, path, O_RDONLY | O_NONBLOCK | O_NOFOLLOW, 0);
	bool known = state_read_spare(&bare, &state, &ignored) > 0 && state.created;

	fd_close(&bare.state_file);
	if (known)
		return (int64_t)state.created;
	return sys_stat(dir, name, &status) == 0 ? stat_modified(&status) : 0;
}

int bucket_list(struct store *store,
		int (*visit)(void *context, const char *name, int64_t created, struct error *err),
		void *context, struct error *err)
{
	SCOPED(buffer) names = {0};
	int dir = -1;

	if (store_directory(store, &dir, err) < 0 ||
	    (dir >= 0 && collect_names(store, dir, &names, err) < 0))
		return -1;
	for (size_t at = 0; at < names.length; at += NAME_SIZE)
		if (visit(context, names.data + at, creation_time(dir, names.data + at), err) < 0)
			return -1;
	return 0;
}

static int not_empty(const struct bucket *bucket, const char *name, struct error *err)
{
	return error_set(err, ERR_BUCKET_NOT_EMPTY, "the bucket %s is not empty: it holds %.1024s",
			 bucket->name, SHOWN(name));
}

static int refuse_entry(struct walk *walk, const struct walk_entry *entry, struct error *err)
{
	if (entry->kind != WALK_DIRECTORY)
		return not_empty(walk->bucket, entry->path, err);
	if (sys_rmdir(walk->bucket->dir, entry->path) < 0)
		return errno == ENOTEMPTY ? not_empty(walk->bucket, entry->path, err)
					  : object_errno(walk->bucket, entry->path, err, "remove");
	return 0;
}

static int refuse_packed(struct bucket *bucket, struct index *index, void *context,
			 struct error *err)
{
	struct row row;
	int more = index_seek(index, "", 0, err);

	(void)context;
	while (more >= 0 && (more = index_step(index, &row, err)) > 0)
		if (row_is_packed(&row))
			return not_empty(bucket, row.entry.key, err);
	return more;
}

static int refuse_doubt(void *context, const struct doubt *doubt, struct error *err)
{
	error_set(err, ERR_BUCKET_NOT_EMPTY, "the bucket %s may not be empty: %s",
		  bucket_name(context), doubt->detail);
	return error_hint(err, SETTLE_HINT);
}

/* The files decide, since the index may not know what was put there by hand. */
static int empty_out(struct bucket *bucket, const struct state *state, struct error *err)
{
	struct walk walk = {.bucket = bucket, .visit = refuse_entry};

	/* Whatever is missing may still be found, and what was set aside is somebody's data. */
	if (doubts_each(bucket, refuse_doubt, bucket, err) < 0)
		return -1;
	if (sys_rmdir(bucket->private_dir, SET_ASIDE_DIR) < 0 && errno == ENOTEMPTY)
		return not_empty(bucket, PRIVATE_DIR "/" SET_ASIDE_DIR, err);
	if (state->last_tablet && catalog_read(bucket, CATALOG_AS_IS, refuse_packed, NULL, err) < 0)
		return -1;
	return walk_keys(&walk, err);
}

int bucket_remove_remains(int dir, const char *name, uint64_t *bytes)
{
	SCOPED_FD remains = fs_open_directory(dir, name);

	if (remains < 0)
		return errno == ENOENT ? 0 : -1;
	if (fs_remove_tree(remains, PRIVATE_DIR, bytes) < 0)
		return -1;
	return sys_rmdir(dir, name) < 0 && errno != ENOENT ? -1 : 0;
}

static int take_away(struct bucket *bucket, struct error *err)
{
	int dir = bucket->store->dir;
	char remains[64];

	(void)snprintf(remains, sizeof(remains), PRIVATE_DIR "/" DELETED_PREFIX "%" PRIx64,
		       bucket->holder);
	if (shadow_remove_all(bucket->store, bucket->name) < 0 ||
	    sys_rename(dir, bucket->name, dir, remains) < 0) {
		bool mounted = errno == EBUSY || errno == EXDEV;

		bucket_errno(bucket, err, "delete it");
		return mounted ? error_hint(err, "it is a mount point; unmount it first.") : -1;
	}
	if (sys_fsync(dir) < 0) {
		bucket_errno(bucket, err, "make its deletion durable");
		return error_prefix(err, IN_DOUBT);
	}
	catalog_close_idle(bucket);
	catalog_remove_files(bucket);
	/* The bucket is gone whether or not this works; gc removes what it leaves. */
	if (bucket_remove_remains(dir, remains, NULL) < 0)
		errno = 0;
	return 0;
}

/* The writer lock is had only while the bucket has its name, and keeps that from other deletes. */
int bucket_delete_opened(struct bucket *bucket, struct error *err)
{
	SCOPED(lock) checkpoints = {0};
	SCOPED(lock) writers = {0};
	struct state state;

	if (bucket_check_writable(bucket, err) < 0 || store_prepare(bucket->store, err) < 0 ||
	    lock_take(&checkpoints, bucket, LOCK_CHECKPOINT, err) < 0 ||
	    writer_lock(&writers, bucket, &state, err) < 0 || bucket_admit_write(bucket, err) < 0 ||
	    empty_out(bucket, &state, err) < 0)
		return -1;
	return take_away(bucket, err);
}

int bucket_delete(struct store *store, const char *name, struct error *err)
{
	OWNED(bucket) bucket = NULL;

	if (bucket_open(&bucket, store, name, BUCKET_READ, err) < 0)
		return -1;
	return bucket_delete_opened(bucket, err);
}
