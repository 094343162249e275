/* Making one object of an upload's parts. */
#include "object/txn.h"
#include "object/upload.h"
#include "store/condition.h"
#include "store/handle.h"
#include "store/info.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define COPY_STEP (32 * MIB)
#define LARGE_UPLOAD (256 * MIB)

struct completion {
	const struct complete_request *request;
	struct upload upload;
	struct part *parts;
	size_t count;
	struct content content;
};

static void completion_release(struct completion *it)
{
	upload_release(&it->upload);
	free(it->parts);
}

static int check_order(const struct complete_request *request, struct error *err)
{
	for (size_t i = 1; request->parts && i < request->part_count; i++)
		if (request->parts[i].number <= request->parts[i - 1].number)
			return error_set(err, ERR_PART_ORDER,
					 "part %" PRIu32 " is listed after part %" PRIu32
					 ", but the numbers must ascend",
					 request->parts[i].number, request->parts[i - 1].number);
	return 0;
}

static int choose(struct completion *it, const struct part_choice *choice, struct error *err)
{
	enum digest_kind kept = it->upload.info.checksum.kind;
	struct part *part = &it->parts[it->count];
	SCOPED_FD fd = part_open(&it->upload, choice->number, part, err);

	if (fd < 0)
		return -1;
	if (kept && part->info.checksum.kind != kept)
		return error_set(err, ERR_INVALID_PART, "part %" PRIu32 " lacks the upload's %s",
				 choice->number, digest_name(kept));
	if (choice->etag[0] && strcmp(choice->etag, part->info.etag) != 0)
		return error_set(err, ERR_INVALID_PART, "part %" PRIu32 " has the ETag %s, not %s",
				 choice->number, part->info.etag, choice->etag);
	if (choice->checksum.kind && !digest_equal(&choice->checksum, &part->info.checksum))
		return error_set(err, ERR_INVALID_PART,
				 "part %" PRIu32 " does not have the %s given for it",
				 choice->number, digest_name(choice->checksum.kind));
	it->count++;
	return 0;
}

static int choose_parts(struct completion *it, struct error *err)
{
	const struct complete_request *request = it->request;
	struct part_set set;

	it->parts = calloc(PART_NUMBER_MAX + 1, sizeof(*it->parts));
	if (!it->parts)
		return error_no_memory(err);
	if (check_order(request, err) < 0 ||
	    (!request->parts && part_set_init(&set, &it->upload, err) < 0))
		return -1;
	for (size_t i = 0; request->parts && i < request->part_count && i <= PART_NUMBER_MAX; i++)
		if (choose(it, &request->parts[i], err) < 0)
			return -1;
	for (uint32_t number = 1; !request->parts && number <= PART_NUMBER_MAX; number++)
		if (set.has[number] && choose(it, &(struct part_choice){.number = number}, err) < 0)
			return -1;
	if (it->count == 0 || it->count > PART_NUMBER_MAX)
		return error_set(err, ERR_INVALID_PART, "the upload of %s/%s needs 1 to %d parts",
				 it->upload.bucket->name, it->upload.info.key, PART_NUMBER_MAX);
	return 0;
}

/* An upload that was started without a checksum still gets one, if its parts all brought a CRC. */
static struct upload_checksum checksum_wanted(const struct completion *it)
{
	enum digest_kind kind = it->request->checksum.kind;

	if (it->upload.info.checksum.kind || !digest_is_crc(kind))
		return it->upload.info.checksum;
	for (size_t i = 0; i < it->count; i++)
		if (it->parts[i].info.checksum.kind != kind)
			return it->upload.info.checksum;
	return (struct upload_checksum){kind, true};
}

static void derive_checksum(struct completion *it)
{
	struct upload_checksum wanted = checksum_wanted(it);
	struct checksum *checksum = &it->content.checksum;
	struct hasher hasher;

	if (wanted.full_object) {
		checksum->digest = it->parts[0].info.checksum;
		for (size_t i = 1; i < it->count; i++)
			digest_combine(&checksum->digest, &it->parts[i].info.checksum,
				       it->parts[i].info.size);
	} else if (wanted.kind) {
		hasher_init(&hasher, wanted.kind);
		for (size_t i = 0; i < it->count; i++)
			hasher_add(&hasher, it->parts[i].info.checksum.bytes,
				   digest_size(wanted.kind));
		*checksum = (struct checksum){hasher_finish(&hasher), (uint32_t)it->count};
	}
}

static void derive_content(struct completion *it)
{
	struct content *content = &it->content;
	char hex[HEX_SIZE(DIGEST_MAX)];
	struct hasher hasher;
	struct digest md5;

	hasher_init(&hasher, DIGEST_MD5);
	for (size_t i = 0; i < it->count; i++) {
		const struct part *part = &it->parts[i];

		if (digest_from_hex(&md5, DIGEST_MD5, part->info.etag))
			hasher_add(&hasher, md5.bytes, digest_size(DIGEST_MD5));
		content->crc = crc32c_combine(content->crc, part->crc, part->info.size);
		content->size += part->info.size;
	}
	md5 = hasher_finish(&hasher);
	content->has_crc = true;
	(void)snprintf(content->etag, ETAG_SIZE, "%.32s-%zu", digest_hex(hex, &md5), it->count);
	derive_checksum(it);
}

static int check_content(const struct completion *it, struct error *err)
{
	const struct complete_request *request = it->request;

	for (size_t i = 0; i + 1 < it->count; i++)
		if (it->parts[i].info.size < request->min_part_size)
			return error_set(err, ERR_PART_TOO_SMALL,
					 "part %" PRIu32 " has %" PRIu64
					 " bytes, but all except the last need %" PRIu64,
					 it->parts[i].info.number, it->parts[i].info.size,
					 request->min_part_size);
	if (request->size && *request->size != it->content.size)
		return error_set(err, ERR_INVALID,
				 "the parts come to %" PRIu64 " bytes, not %" PRIu64,
				 it->content.size, *request->size);
	if (request->checksum.kind &&
	    !digest_equal(&request->checksum, &it->content.checksum.digest))
		return error_set(err, ERR_BAD_DIGEST,
				 "the parts do not come to the %s given for %s/%s",
				 digest_name(request->checksum.kind), it->upload.bucket->name,
				 it->upload.info.key);
	return 0;
}

/* The commit decides; this only spares a long copy that would be in vain. */
static int check_condition_early(const struct completion *it, struct error *err)
{
	SCOPED(found) found = FOUND_INIT;
	const struct condition *condition = &it->request->only_if;

	if (condition_is_empty(condition))
		return 0;
	int there = lookup(it->upload.bucket, it->upload.info.key, 0, &found, err);

	if (there < 0)
		return -1;
	return condition_check(condition, it->upload.bucket, it->upload.info.key,
			       there ? &found.info : NULL, err);
}

static int copy_step(struct staged *staged, struct file_range range, uint64_t offset)
{
	if (staged->fd >= 0) {
		if (fs_copy(range, staged->fd, offset) < 0)
			return -1;
		sys_start_writeback(staged->fd, offset, range.size);
		/* The part is not read again, so the next step can have its memory. */
		(void)posix_fadvise(range.fd, (off_t)range.offset, (off_t)range.size,
				    POSIX_FADV_DONTNEED);
		return 0;
	}
	char *room = buffer_reserve(&staged->body, range.size);

	errno = room ? ENODATA : ENOMEM;
	if (!room || fs_read(range.fd, room, range.size, range.offset) != (ssize_t)range.size)
		return -1;
	buffer_resize(&staged->body, offset + range.size);
	return 0;
}

static int copy_part(const struct completion *it, const struct part *chosen, struct staged *staged,
		     uint64_t *offset, struct error *err)
{
	const struct complete_request *request = it->request;
	struct part part;
	SCOPED_FD fd = part_open(&it->upload, chosen->info.number, &part, err);

	for (uint64_t done = 0; fd >= 0 && done < chosen->info.size; done += COPY_STEP) {
		struct file_range range = {fd, done, smaller(COPY_STEP, chosen->info.size - done)};

		if (copy_step(staged, range, *offset) < 0)
			return object_errno(it->upload.bucket, staged->key, err, "store");
		*offset += range.size;
		if (request->progress &&
		    request->progress(request->context, *offset, it->content.size, err) < 0)
			return -1;
	}
	return fd < 0 ? -1 : 0;
}

static int assemble(const struct completion *it, struct staged *staged, struct error *err)
{
	uint64_t offset = 0;

	staged->content = it->content;
	staged->flags = RECORD_INLINE;
	if (!staged_fits_inline(staged, it->content.size) && staged_open_file(staged, err) < 0)
		return -1;
	for (size_t i = 0; i < it->count; i++)
		if (copy_part(it, &it->parts[i], staged, &offset, err) < 0)
			return -1;
	if (staged->fd < 0 && crc32c_add(0, buffer_text(&staged->body), offset) != it->content.crc)
		return error_set(err, ERR_DAMAGED, "a part of the upload of %s/%s is damaged",
				 it->upload.bucket->name, staged->key);
	return 0;
}

static int describe(const struct completion *it, struct object_info *info, struct error *err)
{
	static const struct digest none = {0};
	struct parts_text parts = {0};

	for (size_t i = 0; i < it->count; i++)
		parts_text_add(&parts, it->parts[i].info.size,
			       it->content.checksum.digest.kind ? &it->parts[i].info.checksum
								: &none);
	parts_text_finish(&parts);
	info->parts = parts.text.data;
	if (buffer_check(&parts.text, err) < 0 ||
	    string_replace(&info->token, it->upload.info.id, err) < 0)
		return -1;
	return info_init(info, &it->content, &it->upload.meta, err);
}

static int commit_object(const struct completion *it, struct object_info *out, struct error *err)
{
	OWNED(txn) txn = NULL;
	SCOPED(staged) body = STAGED_INIT;
	SCOPED(object_info) info = {0};

	if (txn_new(&txn, it->upload.bucket, err) < 0 ||
	    staged_init(&body, &txn->change.staging, it->upload.info.key, err) < 0 ||
	    assemble(it, &body, err) < 0 || describe(it, &info, err) < 0 ||
	    txn_put_staged(txn, &body, &info, &it->request->only_if, err) < 0)
		return -1;
	return txn_finish(txn, out, err);
}

/* Whether the key's object was made by this very upload. */
static bool was_completed(const struct upload_ref *ref, struct object_info *out)
{
	SCOPED(found) found = FOUND_INIT;
	struct error ignored;

	if (lookup(ref->bucket, ref->key, 0, &found, &ignored) <= 0 || !found.info.parts ||
	    !found.info.token || strcmp(found.info.token, ref->id) != 0)
		return false;
	info_move(out, &found.info);
	return true;
}

int multipart_complete(const struct upload_ref *ref, const struct complete_request *complete,
		       struct object_info *out, struct error *err)
{
	SCOPED(completion) it = {.request = complete, .upload = UPLOAD_INIT};

	if (upload_open(&it.upload, ref, UPLOAD_WORK, err) < 0 ||
	    upload_lock_parts(&it.upload, true, err) < 0)
		return err->code == ERR_NO_UPLOAD && was_completed(ref, out) ? 0 : -1;
	/* A crash may have come between the commit and the end of the upload. */
	if (!was_completed(ref, out)) {
		if (choose_parts(&it, err) < 0)
			return -1;
		derive_content(&it);
		if (check_content(&it, err) < 0 || check_condition_early(&it, err) < 0 ||
		    commit_object(&it, out, err) < 0)
			return -1;
	}
	it.upload.is_large = it.content.size >= LARGE_UPLOAD;
	if (upload_remove(&it.upload, NULL, err) < 0)
		store_warn(ref->bucket->store, err);
	return 0;
}
