#include "store/shadow.h"

#include "base/checked.h"
#include "store/bucket_settings.h"
#include "store/document.h"
#include "store/handle.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define PATH_SIZE 192
#define COPY_MAX (BUCKET_DOCUMENT_MAX + KIB)

static char *shadow_path(char out[PATH_SIZE], const char *bucket, const char *path)
{
	(void)snprintf(out, PATH_SIZE, SHADOWS_PATH "/%s%s%s", bucket, *path ? "/" : "", path);
	return out;
}

/* Makes the directory that is to hold `path`, and syncs those above it. */
static int make_parent(struct store *store, const char *path, struct owner *owner)
{
	char parent[KEY_SIZE];
	struct error ignored;
	struct stat status;

	path_split(path, parent);
	if (store_prepare(store, &ignored) < 0 || sys_stat(store->dir, "", &status) < 0)
		return -1;
	*owner = owner_of(&status);
	SCOPED_FD dir = fs_open_directory(store->dir, parent);
	SCOPED_FD made = dir < 0 ? fs_reach(store->dir, parent, owner) : -1;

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
	struct owner owner;
	int fd = sys_open(bucket->store->dir, shadow_path(path, bucket->name, "state"),
			  O_RDWR | O_NOFOLLOW | O_NONBLOCK, 0);

	if (fd < 0 && errno_is_denied())
		return sys_open(bucket->store->dir, path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK, 0);
	if (fd >= 0 || !create)
		return fd;
	SCOPED_FD dir = make_parent(bucket->store, path, &owner);

	fd = dir < 0 ? -1 : fs_open_or_create(dir, "state", &owner);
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

static int read_original(struct own_file *file, struct bucket *bucket, const char *path,
			 int64_t *time)
{
	struct stat status;

	buffer_resize(&file->text, 0);
	file->exists =
		bucket->private_dir >= 0 &&
		fs_read_file(bucket->private_dir, path, &file->text, BUCKET_DOCUMENT_MAX) == 0 &&
		sys_stat(bucket->private_dir, path, &status) == 0;
	*time = file->exists ? stat_modified(&status) : INT64_MIN;
	return file->exists || bucket->private_dir < 0 || errno == ENOENT ? 0 : -1;
}

static bool differs_by_harm(const struct own_file *file, bool is_later)
{
	const struct buffer *text = &file->text;
	bool starts_alike = file->exists && text->length <= file->copy.length &&
			    memcmp(buffer_text(text), buffer_text(&file->copy), text->length) == 0;

	if (starts_alike && text->length == file->copy.length)
		return false;
	return !is_later || (starts_alike && !text_ends_with(buffer_text(text), "\n"));
}

/* A writer removes the copy first, so a difference counts only if the copy outlasts the look. */
int own_file_read(struct own_file *file, struct bucket *bucket, const char *path)
{
	for (int64_t before = INT64_MIN;;) {
		int64_t copied = 0;
		int64_t time = 0;
		int has_copy = bucket->dir < 0 || !bucket->store
				       ? 0
				       : read_copy(bucket, path, &file->copy, &copied);

		if (has_copy < 0 || read_original(file, bucket, path, &time) < 0)
			return -1;
		file->has_copy = has_copy;
		file->in_doubt = has_copy && differs_by_harm(file, time > copied);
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

int shadow_forget(struct bucket *bucket, const char *path)
{
	char shadow[PATH_SIZE];
	char parent[KEY_SIZE];

	path_split(shadow_path(shadow, bucket->name, path), parent);
	if (sys_unlink(bucket->store->dir, shadow) < 0)
		return errno_is_absent() || errno == EROFS ? 0 : -1;
	return fs_sync(bucket->store->dir, parent);
}

void shadow_keep(struct bucket *bucket, const char *path)
{
	SCOPED(own_file) file = {0};
	SCOPED(buffer) copy = {0};
	char shadow[PATH_SIZE];
	struct owner owner;
	int64_t time = 0;

	if (read_copy(bucket, path, &file.copy, &time) != 0 ||
	    read_original(&file, bucket, path, &time) < 0 || !file.exists)
		return;
	buffer_printf(&copy, "%" PRId64 "\n", time);
	buffer_add(&copy, file.text.data, file.text.length);
	checked_add_crc(&copy);
	SCOPED_FD dir = make_parent(bucket->store, shadow_path(shadow, bucket->name, path), &owner);
	struct new_file new = {strrchr(shadow, '/') + 1, copy.data, copy.length, 0666,
			       .keep_existing = false};

	if (dir >= 0 && !copy.failed)
		(void)!fs_install(dir, &new, &owner);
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
