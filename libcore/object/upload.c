#include "object/upload.h"

#include "object/txn.h"
#include "store/handle.h"
#include "store/info.h"
#include "store/leftovers.h"
#include "store/sharing.h"
#include "store/sidecar.h"

#include <errno.h>
#include <inttypes.h>
#include <objctl/clock.h>
#include <stdio.h>
#include <string.h>

#define UPLOAD_FILE "upload"
#define UPLOAD_PATH_SIZE (sizeof(UPLOADS_DIR "/") + UPLOAD_ID_SIZE)
#define PARTS_BYTE 0
#define ACTIVE_BYTE 1

static bool is_upload_id(const char *id)
{
	return strlen(id) == UPLOAD_ID_SIZE - 1 && !id[strspn(id, "0123456789abcdef")];
}

static char *upload_path(char out[UPLOAD_PATH_SIZE], const char *id)
{
	(void)snprintf(out, UPLOAD_PATH_SIZE, UPLOADS_DIR "/%s", id);
	return out;
}

static int no_upload(const struct bucket *bucket, const char *key, const char *id,
		     struct error *err)
{
	return error_set(err, ERR_NO_UPLOAD, "%s/%s has no unfinished upload with the id %.100s",
			 bucket->name, key ? key : "", id);
}

/*
 * The file has the lines of a sidecar. Its time is the upload's, and its checksum
 * gives only the kind: with a count of parts if that is to be a composite one.
 */
static int read_description(struct upload *upload, struct error *err)
{
	SCOPED(buffer) text = {0};
	SCOPED(object_info) info = {0};

	if (fs_read_file(upload->dir, UPLOAD_FILE, &text, FIELDS_MAX) < 0)
		return errno == ENOENT ? no_upload(upload->bucket, NULL, upload->info.id, err)
				       : bucket_errno(upload->bucket, err, "read an upload");
	char key[KEY_SIZE] = "";

	if (sidecar_parse(&text, &info, key, err) < 0)
		return error_prefix(err, "the upload %s of the bucket %s is damaged",
				    upload->info.id, upload->bucket->name);
	text_copy(upload->info.key, sizeof(upload->info.key), key);
	upload->info.created = info.modified;
	upload->info.checksum.kind = info.content.checksum.digest.kind;
	upload->info.checksum.full_object =
		digest_is_crc(upload->info.checksum.kind) && !info.content.checksum.parts;
	text_copy(upload->info.owner, sizeof(upload->info.owner),
		  info.meta.owner ? info.meta.owner : "");
	upload->meta = info.meta;
	info.meta = (struct meta){0};
	return 0;
}

static int describe(struct buffer *text, const struct upload_info *upload, const struct meta *meta,
		    struct error *err)
{
	SCOPED(object_info) info = {0};
	struct content content = {.etag = "0"};

	content.checksum.digest.kind = upload->checksum.kind;
	content.checksum.parts = !upload->checksum.full_object;
	if (info_init(&info, &content, meta, err) < 0)
		return -1;
	info.modified = upload->created;
	sidecar_format(text, upload->key, &info);
	return buffer_check(text, err);
}

static int require_unended(const struct upload *upload, struct error *err)
{
	char path[UPLOAD_PATH_SIZE];
	struct stat status;

	if (sys_stat(upload->bucket->private_dir, upload_path(path, upload->info.id), &status) == 0)
		return 0;
	return errno == ENOENT ? no_upload(upload->bucket, upload->info.key, upload->info.id, err)
			       : bucket_errno(upload->bucket, err, "open an upload");
}

static int become_active(struct upload *upload, enum upload_use use, struct error *err)
{
	bool alone = use == UPLOAD_IF_IDLE;

	upload->file = sys_open(upload->dir, UPLOAD_FILE, O_RDWR | O_NOFOLLOW, 0);
	if (upload->file < 0 && errno == ENOENT)
		return require_unended(upload, err);
	int taken = upload->file < 0 ? -1
				     : lock_byte(upload->file, ACTIVE_BYTE,
						 alone ? F_WRLCK : F_RDLCK, !alone);

	if (taken < 0)
		return bucket_errno(upload->bucket, err, "lock an upload");
	if (!taken)
		return error_set(err, ERR_BUSY, "the upload %s is in use", upload->info.id);
	return require_unended(upload, err);
}

int upload_open(struct upload *upload, const struct upload_ref *ref, enum upload_use use,
		struct error *err)
{
	struct bucket *bucket = ref->bucket;
	char path[UPLOAD_PATH_SIZE];

	upload->bucket = bucket;
	if (ref->key && key_check(ref->key, err) < 0)
		return -1;
	if (!is_upload_id(ref->id) || bucket->private_dir < 0)
		return no_upload(bucket, ref->key, ref->id, err);
	text_copy(upload->info.id, UPLOAD_ID_SIZE, ref->id);
	upload->dir = fs_open_directory(bucket->private_dir, upload_path(path, ref->id));
	if (upload->dir < 0)
		return errno_is_absent() ? no_upload(bucket, ref->key, ref->id, err)
					 : bucket_errno(bucket, err, "open an upload");
	if (read_description(upload, err) < 0) {
		if (ref->key || (err->code != ERR_DAMAGED && err->code != ERR_NO_UPLOAD))
			return -1;
		upload->info.key[0] = '\0';
	}
	if (ref->key && strcmp(ref->key, upload->info.key) != 0)
		return no_upload(bucket, ref->key, ref->id, err);
	if (use == UPLOAD_LOOK)
		return 0;
	return (use == UPLOAD_WORK ? bucket_admit_write(bucket, err)
				   : bucket_check_writable(bucket, err)) < 0
		       ? -1
		       : become_active(upload, use, err);
}

void upload_release(struct upload *upload)
{
	meta_release(&upload->meta);
	fd_close(&upload->file);
	fd_close(&upload->dir);
}

int upload_lock_parts(struct upload *upload, bool alone, struct error *err)
{
	if (lock_byte(upload->file, PARTS_BYTE, alone ? F_WRLCK : F_RDLCK, true) < 0)
		return bucket_errno(upload->bucket, err, "lock an upload");
	return require_unended(upload, err);
}

int upload_remove(struct upload *upload, uint64_t *bytes, struct error *err)
{
	struct bucket *bucket = upload->bucket;
	char path[UPLOAD_PATH_SIZE];
	char remains[STAGED_NAME_SIZE];
	struct staging staging;

	staging_init(&staging, bucket);
	staging_name(&staging, remains);
	if (sys_rename(bucket->private_dir, upload_path(path, upload->info.id), bucket->tmp_dir,
		       remains) < 0)
		return bucket_errno(bucket, err, "end an upload");
	int result = fs_sync(bucket->private_dir, UPLOADS_DIR);

	if (result < 0) {
		bucket_errno(bucket, err, "make the end of an upload durable");
		error_prefix(err, IN_DOUBT);
	}
	/* What this leaves is in tmp, for gc. */
	if (!(upload->is_large && leftovers_add(bucket, remains)) &&
	    fs_remove_tree(bucket->tmp_dir, remains, bytes) < 0)
		errno = 0;
	return result;
}

int upload_each(struct bucket *bucket, int (*visit)(void *, const char *, struct error *),
		void *context, struct error *err)
{
	SCOPED(directory) uploads = DIRECTORY_INIT;

	if (bucket->private_dir < 0)
		return 0;
	int more = directory_init(&uploads, bucket->private_dir, UPLOADS_DIR);

	if (more < 0 && errno == ENOENT)
		return 0;
	while (more >= 0 && (more = directory_next(&uploads)) > 0)
		if (is_upload_id(uploads.name) && visit(context, uploads.name, err) < 0)
			return -1;
	return more < 0 ? bucket_errno(bucket, err, "list its uploads") : 0;
}

static int fill_directory(struct bucket *bucket, const char *name, const struct buffer *text)
{
	if (fs_make_directory(bucket->tmp_dir, name, &bucket->owner) < 0)
		return -1;
	SCOPED_FD dir = fs_open_directory(bucket->tmp_dir, name);
	SCOPED_FD file = dir < 0 ? -1 : fs_create(dir, UPLOAD_FILE, 0666, &bucket->owner);

	if (file < 0 || fs_write(file, text->data, text->length, 0) < 0 || sys_fsync(file) < 0)
		return -1;
	return sys_fsync(dir);
}

/* In a shared store it comes by a rename, which must not replace that of another writer. */
static int make_uploads_dir(struct bucket *bucket, struct error *err)
{
	SCOPED(lock) lock = {0};
	struct stat status;

	if (is_shared(bucket) && sys_stat(bucket->private_dir, UPLOADS_DIR, &status) < 0 &&
	    lock_take(&lock, bucket, LOCK_WRITER, err) < 0)
		return -1;
	if (fs_make_directory(bucket->private_dir, UPLOADS_DIR, &bucket->owner) < 0 ||
	    sys_fsync(bucket->private_dir) < 0)
		return bucket_errno(bucket, err, "start an upload");
	return 0;
}

static int publish(struct bucket *bucket, const char *id, const struct buffer *text,
		   struct error *err)
{
	int dir = bucket->private_dir;
	char path[UPLOAD_PATH_SIZE];
	char name[STAGED_NAME_SIZE];
	struct staging staging;

	if (make_uploads_dir(bucket, err) < 0)
		return -1;
	staging_init(&staging, bucket);
	staging_name(&staging, name);
	if (fill_directory(bucket, name, text) == 0 &&
	    sys_rename(bucket->tmp_dir, name, dir, upload_path(path, id)) == 0 &&
	    fs_sync(dir, UPLOADS_DIR) == 0)
		return 0;
	bucket_errno(bucket, err, "start an upload");
	/* gc removes what this leaves. */
	(void)!fs_remove_tree(bucket->tmp_dir, name, NULL);
	return fs_remove_tree(dir, upload_path(path, id), NULL) < 0 ? error_prefix(err, IN_DOUBT)
								    : -1;
}

int multipart_create(struct bucket *bucket, const char *key, const struct meta *meta,
		     const struct upload_checksum *checksum, struct upload_info *out,
		     struct error *err)
{
	SCOPED(buffer) text = {0};
	uint64_t unique = 0;

	if (key_check(key, err) < 0 || (meta && meta_check(meta, err) < 0) ||
	    bucket_admit_write(bucket, err) < 0 || random_bytes(&unique, sizeof(unique), err) < 0)
		return -1;
	*out = (struct upload_info){.created = clock_now()};
	if (checksum && checksum->kind != DIGEST_NONE)
		out->checksum = *checksum;
	if (out->checksum.full_object && !digest_is_crc(out->checksum.kind))
		return error_set(err, ERR_INVALID,
				 "a %s of the full object cannot be made from those of its parts",
				 digest_name(out->checksum.kind));
	text_copy(out->key, sizeof(out->key), key);
	(void)snprintf(out->id, sizeof(out->id), "%016" PRIx64 "%016" PRIx64,
		       (uint64_t)out->created, unique);
	return describe(&text, out, meta, err) < 0 ? -1 : publish(bucket, out->id, &text, err);
}

int multipart_stat(const struct upload_ref *ref, struct upload_info *out, struct error *err)
{
	SCOPED(upload) upload = UPLOAD_INIT;

	if (upload_open(&upload, ref, UPLOAD_LOOK, err) < 0)
		return -1;
	*out = upload.info;
	return 0;
}

int multipart_abort(const struct upload_ref *ref, struct error *err)
{
	SCOPED(upload) upload = UPLOAD_INIT;

	if (upload_open(&upload, ref, UPLOAD_WORK, err) < 0 ||
	    upload_lock_parts(&upload, true, err) < 0)
		return -1;
	return upload_remove(&upload, NULL, err);
}
