/* A bucket's named texts, in .objctl/documents. */
#include "store/document.h"

#include "store/handle.h"

#include <errno.h>
#include <objctl/clock.h>
#include <stdio.h>
#include <string.h>

#define DOCUMENT_NAME_MAX 32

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

int bucket_document(struct bucket *bucket, const char *name, struct buffer *out, struct error *err)
{
	char path[sizeof(DOCUMENTS_DIR "/") + DOCUMENT_NAME_MAX];

	buffer_resize(out, 0);
	if (check_name(name, err) < 0)
		return -1;
	(void)snprintf(path, sizeof(path), DOCUMENTS_DIR "/%s", name);
	if (bucket->private_dir < 0)
		return 0;
	if (fs_read_file(bucket->private_dir, path, out, BUCKET_DOCUMENT_MAX) == 0)
		return 1;
	return errno == ENOENT
		       ? 0
		       : error_errno(err, "bucket %s: cannot read its %s", bucket->name, name);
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
	int result = replace(bucket,
			     &(struct new_file){name, bytes, size, 0666, .keep_existing = false});

	if (result == 0)
		return 0;
	error_errno(err, "bucket %s: cannot save its %s", bucket->name, name);
	return fs_note_doubt(result, err);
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

int bucket_document_names(struct bucket *bucket, struct pairs *out, struct error *err)
{
	SCOPED(directory) documents = DIRECTORY_INIT;

	if (bucket->private_dir < 0)
		return 0;
	int more = directory_init(&documents, bucket->private_dir, DOCUMENTS_DIR);

	if (more < 0 && errno == ENOENT)
		return 0;
	while (more >= 0 && (more = directory_next(&documents)) > 0)
		if (is_document_name(documents.name) && pairs_set(out, documents.name, "", err) < 0)
			return -1;
	return more < 0 ? bucket_errno(bucket, err, "list its documents") : 0;
}

/* The directory gets the exact time after each change, since the kernel's own moves in ticks. */
int bucket_documents_stamp(struct bucket *bucket, uint64_t *stamp, struct error *err)
{
	struct stat status;

	*stamp = 0;
	if (bucket->private_dir < 0)
		return 0;
	if (glance_stat(&bucket->documents_glance, bucket->private_dir, DOCUMENTS_DIR, &status) < 0)
		return errno == ENOENT ? 0 : bucket_errno(bucket, err, "read its documents");
	*stamp = ((uint64_t)stat_modified(&status) * 31 + (uint64_t)stat_changed(&status)) * 2 + 1;
	return 0;
}
