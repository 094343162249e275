#include "object/edit.h"
#include "object/guard.h"
#include "object/history.h"
#include "object/txn.h"
#include "store/condition.h"
#include "store/handle.h"
#include "store/info.h"

#include <inttypes.h>
#include <objctl/append.h>
#include <objctl/clock.h>
#include <stdio.h>
#include <string.h>

struct appending {
	struct edit edit;
	const struct append_request *request;
	struct staged chunk;
	bool chunk_is_named; /* by the record, and so must last until the checkpoint */
};

static void appending_release(struct appending *it)
{
	staged_release(&it->chunk);
	edit_release(&it->edit);
}

/* MD5 cannot go on from a digest, so the ETag is a chain, with a dash that tells clients so. */
static void extend_etag(char etag[ETAG_SIZE], const char *chunk_etag, uint64_t epoch)
{
	char hex[HEX_SIZE(DIGEST_MAX)];
	struct hasher hasher;

	hasher_init(&hasher, DIGEST_MD5);
	hasher_add(&hasher, etag, strlen(etag));
	hasher_add(&hasher, chunk_etag, strlen(chunk_etag));
	struct digest digest = hasher_finish(&hasher);

	(void)snprintf(etag, ETAG_SIZE, "%.32s-%" PRIu64, digest_hex(hex, &digest), epoch + 1);
}

static void extend_content(struct content *content, const struct content *chunk, uint64_t epoch)
{
	struct digest *checksum = &content->checksum.digest;

	if (content->size == 0) {
		*content = *chunk;
		return;
	}
	extend_etag(content->etag, chunk->etag, epoch);
	content->crc = crc32c_combine(content->crc, chunk->crc, chunk->size);
	if (digest_is_crc(checksum->kind) && checksum->kind == chunk->checksum.digest.kind &&
	    content->checksum.parts == 0)
		digest_combine(checksum, &chunk->checksum.digest, chunk->size);
	else
		content->checksum = (struct checksum){0};
	content->size += chunk->size;
}

static int extend_info(const struct appending *it, struct object_info *info, struct error *err)
{
	if (it->chunk.content.size > 0) {
		extend_content(&info->content, &it->chunk.content, info->epoch);
		info->modified = clock_now();
	}
	info->epoch++;
	if (!it->request->pending)
		info->sealed = info->content;
	return string_replace(&info->parts, NULL, err) < 0
		       ? -1
		       : string_replace(&info->token, NULL, err);
}

static int check_request(const struct appending *it, const struct bucket *bucket,
			 const struct object_info *current, struct error *err)
{
	const struct append_request *request = it->request;
	const char *key = it->edit.key;
	uint64_t size = current ? current->content.size : 0;
	struct attempt attempt = {ATTEMPT_WRITE, .written = request->put.meta};

	if (guard_ask(request->put.only_if.guard, key, current, attempt, err) < 0)
		return -1;
	if (!current && request->must_exist && (!request->position || *request->position != 0))
		return object_missing(bucket, key, err);
	if (condition_check(&request->put.only_if, bucket, key, current, err) < 0)
		return -1;
	if (request->position && *request->position != size) {
		error_set(err, ERR_WRONG_POSITION,
			  "%s/%s has %" PRIu64 " bytes, so an append cannot start at %" PRIu64,
			  bucket->name, SHOWN(key), size, *request->position);
		err->size = size;
		return -1;
	}
	if (current && request->refuse_empty && it->chunk.content.size == 0)
		return error_set(err, ERR_INVALID, "an append to %s/%s must not be empty",
				 bucket->name, SHOWN(key));
	return 0;
}

static int add_chunk(struct appending *it, struct plan *plan, enum record_type type,
		     struct object_info *info, struct error *err)
{
	const struct staged *chunk = &it->chunk;
	struct step step = {type, chunk->flags,	    it->edit.key,      chunk->name,
			    info, chunk->body.data, chunk->body.length};

	it->chunk_is_named = !(chunk->flags & RECORD_INLINE);
	if (it->chunk_is_named && type == RECORD_PUT)
		step.flags |= RECORD_STAMP;
	if (it->chunk_is_named && type == RECORD_APPEND)
		plan->space_needed += chunk->content.size;
	return type == RECORD_PUT ? history_put(plan, &step, info, err)
				  : plan_add(plan, &step, err);
}

static int create_object(struct appending *it, struct plan *plan, struct error *err)
{
	struct object_info *info = &it->edit.result;
	struct content nothing = content_of_nothing();

	if (info_init(info, &nothing, it->request->put.meta, err) < 0 ||
	    extend_info(it, info, err) < 0)
		return -1;
	return add_chunk(it, plan, RECORD_PUT, info, err);
}

static int join_in_file(struct appending *it, struct plan *plan, const struct buffer *head,
			char name[STAGED_NAME_SIZE])
{
	const struct staged *chunk = &it->chunk;
	SCOPED_FD fd = staging_create(plan->staging, name);

	if (fd < 0 || fs_write(fd, head->data, head->length, 0) < 0)
		return -1;
	staging_needs_sync(plan->staging, name);
	if (chunk->flags & RECORD_INLINE)
		return fs_write(fd, chunk->body.data, chunk->body.length, head->length);
	return fs_copy((struct file_range){chunk->fd, 0, chunk->content.size}, fd, head->length);
}

/* An object that has no file is small, and is written again whole. */
static int rewrite(struct appending *it, struct plan *plan, struct found *found, struct error *err)
{
	struct step step = {.type = RECORD_PUT, .key = it->edit.key, .info = &found->info};
	char name[STAGED_NAME_SIZE];

	if ((it->chunk.flags & RECORD_INLINE) && found->info.content.size <= RECORD_BODY_MAX) {
		buffer_add(&found->body, it->chunk.body.data, it->chunk.body.length);
		step.flags = RECORD_INLINE;
		step.body = found->body.data;
		step.body_size = found->body.length;
		return buffer_check(&found->body, err) < 0 ? -1 : plan_add(plan, &step, err);
	}
	if (join_in_file(it, plan, &found->body, name) < 0)
		return object_errno(plan->bucket, it->edit.key, err, "append to");
	step.flags = RECORD_STAMP;
	step.staged = name;
	return plan_add(plan, &step, err);
}

static int plan_append(struct edit *edit, struct plan *plan, struct found *found, struct error *err)
{
	struct appending *it = CONTAINER_OF(edit, struct appending, edit);

	it->chunk_is_named = false;
	if (check_request(it, plan->bucket, found ? &found->info : NULL, err) < 0)
		return -1;
	if (!found)
		return create_object(it, plan, err);
	if (it->chunk.content.size == 0 && (it->request->pending || !info_is_pending(&found->info)))
		return 0;
	if (lock_check(plan, edit->key, &found->info, false, err) < 0 ||
	    extend_info(it, &found->info, err) < 0)
		return -1;
	if (!edit_has_file(edit, found))
		return rewrite(it, plan, found, err);
	if (edit_claim_file(edit, plan, found, err) < 0)
		return -1;
	return add_chunk(it, plan, RECORD_APPEND, &found->info, err);
}

int object_append(struct bucket *bucket, const struct append_request *append,
		  struct object_info *out, struct error *err)
{
	SCOPED(appending) it = {.request = append, .chunk = STAGED_INIT};
	const struct put_request *put = &append->put;

	struct version_ref version = {.name = put->version_name};

	if (edit_init(&it.edit, bucket, put->key, &version, plan_append, err) < 0 ||
	    (put->meta && meta_check(put->meta, err) < 0) ||
	    staged_init(&it.chunk, &it.edit.change.staging, it.edit.key, err) < 0)
		return -1;
	it.chunk.no_wait = put->no_wait;
	if (staged_receive(&it.chunk, put->body, put->expect, err) < 0 ||
	    (!(it.chunk.flags & RECORD_INLINE) && staged_seal(&it.chunk, err) < 0))
		return -1;
	int result = edit_commit(&it.edit, out, err);

	if (it.chunk_is_named)
		staged_keep(&it.chunk);
	return result;
}

struct finishing {
	struct edit edit;
	enum append_action action;
	const struct condition *only_if;
};

static int plan_finish(struct edit *edit, struct plan *plan, struct found *found, struct error *err)
{
	const struct finishing *it = CONTAINER_OF(edit, struct finishing, edit);
	bool aborts = it->action == APPEND_ABORT;

	if (!found)
		return object_missing(plan->bucket, edit->key, err);
	struct object_info *info = &found->info;

	if (it->only_if && (guard_ask(it->only_if->guard, edit->key, info,
				      (struct attempt){.kind = ATTEMPT_WRITE}, err) < 0 ||
			    condition_check(it->only_if, plan->bucket, edit->key, info, err) < 0))
		return -1;
	if (!info_is_pending(info))
		return 0;
	if (aborts && lock_check(plan, edit->key, info, false, err) < 0)
		return -1;
	info->epoch++;
	if (aborts) {
		info->aborts++;
		info->modified = clock_now();
		info->content = info->sealed;
	}
	info->sealed = info->content;
	return edit_set_info(edit, plan, found, aborts, err);
}

int object_append_finish(struct bucket *bucket, const char *key, enum append_action action,
			 const struct condition *only_if, struct object_info *out,
			 struct error *err)
{
	struct finishing it = {.action = action, .only_if = only_if};

	int result = edit_init(&it.edit, bucket, key, NULL, plan_finish, err) < 0
			     ? -1
			     : edit_commit(&it.edit, out, err);

	edit_release(&it.edit);
	return result;
}
