#include "object/read.h"
#include "object/txn.h"
#include "store/bulk.h"
#include "store/handle.h"
#include "store/info.h"

#include <errno.h>

/* Whether the bytes must pass through memory: to be logged or packed, or to be hashed. */
static bool needs_reading(const struct staged *staged, const struct object *source,
			  enum digest_kind checksum)
{
	const struct content *content = &source->found.info.content;

	return source->found.place != PLACE_FILE || staged_fits_inline(staged, content->size) ||
	       !content->has_crc || checksum != DIGEST_NONE;
}

static int share_blocks(struct staged *staged, struct object *source, struct error *err)
{
	struct file_range range = {source->found.fd, 0, source->found.info.content.size};

	staged->content = source->found.info.content;
	if (staged_open_file(staged, err) < 0)
		return -1;
	if (fs_copy(range, staged->fd, 0) == 0) {
		bulk_forget(source->bucket, range.fd);
		return object_confirm(source, range.size, err);
	}
	if (errno == ENODATA && object_confirm(source, range.size, err) < 0)
		return -1;
	return object_errno(staged->staging->bucket, staged->key, err, "store");
}

/* Fills an empty `info` with the source's, as it will be in the copy. */
static int stage_copy(struct staged *staged, struct object *source, enum digest_kind checksum,
		      struct object_info *info, struct error *err)
{
	const struct content *content = &source->found.info.content;
	bool has_checksum =
		content->checksum.digest.kind == checksum && content->checksum.parts == 0;
	struct digests expect = {.keep = has_checksum ? DIGEST_NONE : checksum};

	if (object_info_copy(info, &source->found.info, err) < 0)
		return -1;
	if (!needs_reading(staged, source, expect.keep))
		return share_blocks(staged, source, err);
	if (staged_receive(staged, object_read(source, 0, content->size), &expect, err) < 0)
		return -1;
	/* An ETag that stood in for an unhashed file gives way to the real one. */
	if (!content->has_crc && !info->epoch)
		info->content = staged->content;
	info->content.crc = staged->content.crc;
	info->content.has_crc = true;
	if (expect.keep)
		info->content.checksum = staged->content.checksum;
	if (!info_is_pending(info))
		info->sealed = info->content;
	return expect.keep ? string_replace(&info->parts, NULL, err) : 0;
}

int txn_copy(struct txn *txn, const struct copy_request *copy, struct object_info *out,
	     struct error *err)
{
	SCOPED(staged) body = STAGED_INIT;
	SCOPED(object_info) source = {0};
	SCOPED(object_info) info = {0};

	struct put_request put = {
		.key = copy->key, .meta = copy->meta, .version_name = copy->version_name};
	char key[KEY_SIZE];

	if (put_request_check(&put, key, err) < 0 ||
	    staged_init(&body, &txn->change.staging, key, err) < 0 ||
	    stage_copy(&body, copy->source, copy->checksum, &source, err) < 0 ||
	    info_init(&info, &source.content, copy->meta ? copy->meta : &source.meta, err) < 0)
		return -1;
	info.parts = TAKE(source.parts);
	if (!copy->meta)
		info.meta.lock = (struct object_lock){0};
	if (txn_put_staged(txn, &body, &info, &copy->only_if, err) < 0)
		return -1;
	info_move(out, &info);
	return 0;
}

int txn_transfer(struct txn *txn, struct object *source, const struct move_request *move,
		 struct error *err)
{
	SCOPED(staged) body = STAGED_INIT;
	SCOPED(object_info) info = {0};

	if (staged_init(&body, &txn->change.staging, move ? move->to : source->key, err) < 0 ||
	    stage_copy(&body, source, DIGEST_NONE, &info, err) < 0)
		return -1;
	if (!move)
		return txn_add_staged(txn, &(struct operation){.kind = OPERATION_REWRITE}, &body,
				      &info, err);
	if (move->token && string_replace(&info.token, move->token, err) < 0)
		return -1;
	if (move->access != ACCESS_INHERIT)
		info.meta.access = move->access;
	info.meta.lock = (struct object_lock){0};
	info.version = (struct version){0};
	return txn_put_staged(txn, &body, &info, &move->only_if, err);
}

int object_copy(struct bucket *bucket, const struct copy_request *copy, struct object_info *out,
		struct error *err)
{
	OWNED(txn) txn = NULL;

	if (txn_new(&txn, bucket, err) < 0 || txn_copy(txn, copy, NULL, err) < 0)
		return -1;
	return txn_finish(txn, out, err);
}
