#include "store/shadow.h"

#include "base/checked.h"
#include "store/bucket_settings.h"
#include "store/document.h"
#include "store/handle.h"

#include <errno.h>
#include <inttypes.h>
#include <objctl/clock.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define PATH_SIZE 192
#define DELETED_SUFFIX ".deleted"
#define TICKS (NANOSECONDS / 10)
#define COPY_MAX (BUCKET_DOCUMENT_MAX + KIB)

static char *shadow_path(char out[PATH_SIZE], const char *bucket, const char *path)
{
	(void)snprintf(out, PATH_SIZE, SHADOWS_PATH "/%s%s%s", bucket, *path ? "/" : "", path);
	return out;
}

/* Opens the directory that is to hold `path`. If it makes that, it syncs those above it. */
static int make_parent(struct bucket *bucket, const char *path)
{
	struct store *store = bucket->store;
	char parent[KEY_SIZE];
	struct error ignored;
	struct stat status;

	path_split(path, parent);
	if (store_prepare(store, &ignored) < 0 || sys_stat(store->dir, "", &status) < 0)
		return -1;
	struct owner owner = owner_of(&status);
	SCOPED_FD dir = fs_open_directory(store->dir, parent);
	SCOPED_FD all = dir < 0 ? fs_reach(store->dir, SHADOWS_PATH, &owner) : -1;
	SCOPED_FD made = all < 0 ? -1 : fs_reach(store->dir, parent, &bucket->owner);

	if (made < 0)
		return fd_take(&dir);
	do {
		path_split(parent, parent);
		if (fs_sync(store->dir, parent) < 0)
			return -1;
	} while (strcmp(parent, PRIVATE_DIR) != 0);
	return fs_open_directory(made, ".");
}

int shadow_open_state(struct bucket *bucket, bool create)
{
	char path[PATH_SIZE];
	int fd = sys_open(bucket->store->dir, shadow_path(path, bucket->name, "state"),
			  O_RDWR | O_NOFOLLOW | O_NONBLOCK, 0);

	if (fd < 0 && errno_is_denied())
		return sys_open(bucket->store->dir, path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK, 0);
	if (fd >= 0 || !create)
		return fd;
	SCOPED_FD dir = make_parent(bucket, path);

	fd = dir < 0 ? -1 : fs_open_or_create(dir, "state", &bucket->owner);
	if (fd >= 0 && sys_fsync(dir) < 0)
		fd_close(&fd);
	return fd;
}

int shadow_remove_all(struct store *store, const char *name)
{
	char path[PATH_SIZE];
	struct stat status;

	if (sys_stat(store->dir, shadow_path(path, name, ""), &status) < 0)
		return errno_is_absent() ? 0 : -1;
	return fs_remove_tree(store->dir, path, NULL) < 0 ? -1 : fs_sync(store->dir, SHADOWS_PATH);
}

/* A copy is the time of its original on a line, then the text. Returns 1, or 0 if there is none. */
static int read_copy(struct bucket *bucket, const char *path, struct buffer *text, int64_t *time)
{
	char shadow[PATH_SIZE];
	char *end = NULL;

	buffer_resize(text, 0);
	if (fs_read_file(bucket->store->dir, shadow_path(shadow, bucket->name, path), text,
			 COPY_MAX) < 0)
		return errno == ENOMEM || errno == EMFILE || errno == ENFILE ? -1 : 0;
	if (!checked_remove_crc(text))
		return 0;
	*time = strtoll(text->data, &end, 10);
	if (*end++ != '\n')
		return 0;
	size_t length = text->length - (size_t)(end - text->data);

	memmove(text->data, end, length);
	buffer_resize(text, length);
	return 1;
}

static int read_original(struct own_file *file, struct bucket *bucket, const char *path)
{
	struct stat status;

	buffer_resize(&file->text, 0);
	file->exists =
		bucket->private_dir >= 0 &&
		fs_read_file(bucket->private_dir, path, &file->text, BUCKET_DOCUMENT_MAX) == 0 &&
		sys_stat(bucket->private_dir, path, &status) == 0;
	file->time = file->exists ? stat_modified(&status) : INT64_MIN;
	file->has_own_time = file->exists && file->time == stat_changed(&status);
	return file->exists || bucket->private_dir < 0 || errno == ENOENT ? 0 : -1;
}

static char *deletion_path(char out[PATH_SIZE], const char *path)
{
	(void)snprintf(out, PATH_SIZE, "%s" DELETED_SUFFIX, path);
	return out;
}

/* objctl gives a file the exact time, and the kernel one that may be a tick behind. */
static bool is_later(const struct own_file *file, int64_t copied)
{
	return file->time > copied ||
	       (file->has_own_time && file->time < copied && file->time > copied - TICKS);
}

static bool differs_by_harm(const struct own_file *file, int64_t copied)
{
	const struct buffer *text = &file->text;
	bool starts_alike = file->exists && text->length <= file->copy.length &&
			    memcmp(buffer_text(text), buffer_text(&file->copy), text->length) == 0;

	if (starts_alike && text->length == file->copy.length)
		return false;
	return !is_later(file, copied) ||
	       (starts_alike && !text_ends_with(buffer_text(text), "\n"));
}

/* A writer removes the copy first, so a difference counts only if the copy outlasts the look. */
int own_file_read(struct own_file *file, struct bucket *bucket, const char *path)
{
	for (int64_t before = INT64_MIN;;) {
		char deletion[PATH_SIZE];
		int64_t copied = 0;
		bool looks = bucket->dir >= 0 && bucket->store;
		int has_copy = looks ? read_copy(bucket, path, &file->copy, &copied) : 0;

		if (has_copy < 0 || read_original(file, bucket, path) < 0)
			return -1;
		int was_deleted = looks && !has_copy && file->exists
					  ? read_copy(bucket, deletion_path(deletion, path),
						      &file->copy, &copied)
					  : 0;

		if (was_deleted < 0)
			return -1;
		file->has_copy = has_copy;
		file->in_doubt = has_copy ? differs_by_harm(file, copied)
					  : was_deleted && !is_later(file, copied);
		if (!file->in_doubt || copied == before)
			return 0;
		before = copied;
	}
}

void own_file_release(struct own_file *file)
{
	buffer_release(&file->text);
	buffer_release(&file->copy);
}

/* Whoever may not remove it makes a change that counts as an edit by hand. */
static int remove_copy(struct bucket *bucket, const char *path)
{
	char shadow[PATH_SIZE];
	char parent[KEY_SIZE];

	path_split(shadow_path(shadow, bucket->name, path), parent);
	if (sys_unlink(bucket->store->dir, shadow) < 0)
		return errno_is_absent() || errno_is_denied() ? 0 : -1;
	return fs_sync(bucket->store->dir, parent);
}

int shadow_forget(struct bucket *bucket, const char *path)
{
	char deletion[PATH_SIZE];

	return remove_copy(bucket, deletion_path(deletion, path)) < 0 ? -1
								      : remove_copy(bucket, path);
}

int shadow_forget_all(struct bucket *bucket, struct error *err)
{
	char path[PATH_SIZE];

	if ((fs_remove_tree(bucket->store->dir, shadow_path(path, bucket->name, DOCUMENTS_DIR),
			    NULL) < 0 &&
	     !errno_is_denied()) ||
	    shadow_forget(bucket, CONFIG_FILE) < 0)
		return bucket_errno(bucket, err, "renew its shadow");
	return 0;
}

static void write_copy(struct bucket *bucket, const char *path, int64_t time,
		       const struct buffer *text)
{
	SCOPED(buffer) copy = {0};
	char shadow[PATH_SIZE];

	buffer_printf(&copy, "%" PRId64 "\n", time);
	buffer_add(&copy, text->data, text->length);
	checked_add_crc(&copy);
	SCOPED_FD dir = make_parent(bucket, shadow_path(shadow, bucket->name, path));
	struct new_file new = {strrchr(shadow, '/') + 1, copy.data, copy.length, 0666,
			       .keep_existing = false};

	if (dir >= 0 && !copy.failed)
		(void)!fs_install(dir, &new, &bucket->owner);
}

void shadow_keep(struct bucket *bucket, const char *path)
{
	SCOPED(own_file) file = {0};

	if (own_file_read(&file, bucket, path) == 0 && file.exists && !file.has_copy &&
	    !file.in_doubt)
		write_copy(bucket, path, file.time, &file.text);
}

void shadow_keep_deletion(struct bucket *bucket, const char *path)
{
	char deletion[PATH_SIZE];

	write_copy(bucket, deletion_path(deletion, path), clock_now(), &(struct buffer){0});
}

int shadow_keep_all(struct bucket *bucket, struct error *err)
{
	SCOPED(pairs) names = {0};
	char path[DOCUMENT_PATH_SIZE];

	if (documents_list(bucket, bucket->private_dir, DOCUMENTS_DIR, &names, err) < 0)
		return -1;
	shadow_keep(bucket, CONFIG_FILE);
	for (size_t i = 0; i < names.count; i++)
		shadow_keep(bucket, document_path(path, names.items[i].name));
	return 0;
}

void shadow_note_documents(struct bucket *bucket)
{
	char path[PATH_SIZE];
	struct stat status;

	if (!bucket->had_documents && bucket->dir >= 0 &&
	    sys_stat(bucket->store->dir, shadow_path(path, bucket->name, DOCUMENTS_DIR), &status) ==
		    0)
		bucket->had_documents = true;
}

int shadow_document_names(struct bucket *bucket, struct pairs *out, struct error *err)
{
	char path[PATH_SIZE];

	if (bucket->dir < 0 ||
	    documents_list(bucket, bucket->store->dir,
			   shadow_path(path, bucket->name, DOCUMENTS_DIR), out, err) == 0)
		return 0;
	return err->errnum == EACCES ? 0 : -1;
}
