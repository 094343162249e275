/* A bucket's named texts, in .objctl/documents. */
#include "store/document.h"

#include "store/doubt.h"
#include "store/handle.h"
#include "store/shadow.h"

#include <errno.h>
#include <objctl/clock.h>
#include <stdio.h>
#include <string.h>

static bool is_document_name(const char *name)
{
	size_t length = strspn(name, "abcdefghijklmnopqrstuvwxyz-");

	return length > 0 && length <= DOCUMENT_NAME_MAX && name[length] == '\0';
}

static int check_name(const char *name, struct error *err)
{
	if (is_document_name(name))
		return 0;
	return error_set(err, ERR_INVALID, "\"%.100s\" cannot name a bucket's document", name);
}

char *document_path(char out[DOCUMENT_PATH_SIZE], const char *name)
{
	(void)snprintf(out, DOCUMENT_PATH_SIZE, DOCUMENTS_DIR "/%s", name);
	return out;
}

static int read_document(struct bucket *bucket, const char *name, bool takes_copy,
			 struct buffer *out, struct error *err)
{
	SCOPED(own_file) file = {0};
	char path[DOCUMENT_PATH_SIZE];

	buffer_resize(out, 0);
	if (check_name(name, err) < 0)
		return -1;
	if (own_file_read(&file, bucket, document_path(path, name)) < 0)
		return error_errno(err, "bucket %s: cannot read its %s", bucket->name, name);
	if (file.in_doubt && !takes_copy) {
		error_set(err, ERR_DAMAGED, "bucket %s: its %s document is %s", bucket->name, name,
			  file.exists ? "not the one that was last set" : "missing");
		return error_hint(err, "set it again, or have `objctl settle` put that back");
	}
	const struct buffer *text = file.in_doubt ? &file.copy : &file.text;

	buffer_add(out, text->data, text->length);
	return buffer_check(out, err) < 0 ? -1 : file.in_doubt ? file.has_copy : file.exists;
}

int bucket_document(struct bucket *bucket, const char *name, struct buffer *out, struct error *err)
{
	return read_document(bucket, name, false, out, err);
}

int document_as_last_set(struct bucket *bucket, const char *name, struct buffer *out,
			 struct error *err)
{
	return read_document(bucket, name, true, out, err);
}

static int remove_file(int dir, const char *name)
{
	if (sys_unlink(dir, name) < 0)
		return errno == ENOENT ? 0 : -1;
	return sys_fsync(dir) < 0 ? FS_IN_DOUBT : 0;
}

static int replace(struct bucket *bucket, const struct new_file *file)
{
	int made = fs_make_directory(bucket->private_dir, DOCUMENTS_DIR, &bucket->owner);
	SCOPED_FD dir = made < 0 ? -1 : fs_open_directory(bucket->private_dir, DOCUMENTS_DIR);

	if (dir < 0 || sys_fsync(bucket->private_dir) < 0)
		return -1;
	int result =
		file->bytes ? fs_install(dir, file, &bucket->owner) : remove_file(dir, file->name);
	int saved = errno;

	/* Readers must hear of a change that is in doubt, too. */
	if (result != -1 && sys_set_mtime(dir, clock_now()) < 0)
		return FS_IN_DOUBT;
	errno = saved;
	return result;
}

int document_replace(struct bucket *bucket, const char *name, const void *bytes, size_t size,
		     struct error *err)
{
	if (size > BUCKET_DOCUMENT_MAX)
		return error_set(err, ERR_TOO_LARGE, "a bucket's %.100s must not exceed 1 MiB",
				 name);
	if (check_name(name, err) < 0 || bucket_admit_write(bucket, err) < 0)
		return -1;
	if (!handle_is_current(bucket))
		return handle_gone(bucket, err);
	struct new_file file = {name, bytes, size, 0666, .keep_existing = false};
	char path[DOCUMENT_PATH_SIZE];
	int result =
		shadow_forget(bucket, document_path(path, name)) < 0 ? -1 : replace(bucket, &file);
	int saved = errno;

	if (bytes || result < 0)
		shadow_keep(bucket, path);
	else
		shadow_keep_deletion(bucket, path);
	errno = saved;
	if (result == 0)
		return 0;
	error_errno(err, "bucket %s: cannot save its %s", bucket->name, name);
	return fs_note_doubt(result, err);
}

int document_settle(struct bucket *bucket, const char *name, struct error *err)
{
	SCOPED(own_file) file = {0};
	char path[DOCUMENT_PATH_SIZE];

	if (own_file_read(&file, bucket, document_path(path, name)) < 0)
		return error_errno(err, "bucket %s: cannot read its %s", bucket->name, name);
	if (!file.in_doubt)
		return 0;
	if (file.exists && doubt_set_aside(bucket, bucket->private_dir, path, false) < 0)
		return error_errno(err, "bucket %s: cannot set aside its %s", bucket->name, name);
	/* Its shadow stays meanwhile, since that is all there is of it. */
	struct new_file last = {name, file.has_copy ? buffer_text(&file.copy) : NULL,
				file.copy.length, 0666, .keep_existing = false};

	if (replace(bucket, &last) < 0)
		return error_errno(err, "bucket %s: cannot save its %s", bucket->name, name);
	return 0;
}

int bucket_set_document(struct bucket *bucket, const char *name, const void *bytes, size_t size,
			struct error *err)
{
	SCOPED(lock) lock = {0};

	if (lock_take(&lock, bucket, LOCK_WRITER, err) < 0)
		return -1;
	return document_replace(bucket, name, bytes, size, err);
}

int documents_install(int dir, const struct pairs *documents, const struct owner *owner)
{
	if (documents->count == 0)
		return 0;
	int made = fs_make_directory(dir, DOCUMENTS_DIR, owner);
	SCOPED_FD inside = made < 0 ? -1 : fs_open_directory(dir, DOCUMENTS_DIR);

	for (size_t i = 0; inside >= 0 && i < documents->count; i++) {
		const struct pair *it = &documents->items[i];
		struct new_file file = {it->name, it->value, strlen(it->value), 0666,
					.keep_existing = false};

		if (fs_install(inside, &file, owner) < 0)
			return -1;
	}
	return inside < 0 ? -1 : sys_fsync(dir);
}

int documents_list(struct bucket *bucket, int dir, const char *path, struct pairs *out,
		   struct error *err)
{
	SCOPED(directory) documents = DIRECTORY_INIT;
	int more = directory_init(&documents, dir, path);

	if (more < 0 && errno == ENOENT)
		return 0;
	while (more >= 0 && (more = directory_next(&documents)) > 0)
		if (is_document_name(documents.name) && pairs_set(out, documents.name, "", err) < 0)
			return -1;
	return more < 0 ? bucket_errno(bucket, err, "list its documents") : 0;
}

/* One that is missing but has a shadow is named too, so that reading it tells. */
int bucket_document_names(struct bucket *bucket, struct pairs *out, struct error *err)
{
	if (bucket->private_dir >= 0 &&
	    documents_list(bucket, bucket->private_dir, DOCUMENTS_DIR, out, err) < 0)
		return -1;
	return shadow_document_names(bucket, out, err);
}

/* The directory gets the exact time after each change, since the kernel's own moves in ticks. */
int bucket_documents_stamp(struct bucket *bucket, uint64_t *stamp, struct error *err)
{
	struct stat status;

	*stamp = bucket->had_documents ? 2 : 0;
	if (bucket->private_dir < 0)
		return 0;
	if (glance_stat(&bucket->documents_glance, bucket->private_dir, DOCUMENTS_DIR, &status) < 0)
		return errno == ENOENT ? 0 : bucket_errno(bucket, err, "read its documents");
	*stamp = ((uint64_t)stat_modified(&status) * 31 + (uint64_t)stat_changed(&status)) * 2 + 1;
	if (!bucket->had_documents)
		bucket->had_documents = true;
	return 0;
}
