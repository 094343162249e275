#include "store/foreign.h"

#include "base/bytes.h"
#include "store/handle.h"
#include "store/info.h"
#include "store/observer.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define HASH_BUFFER (128 * KIB)

static void forget_content(struct object_info *info, const struct content *content)
{
	info->content = info->sealed = *content;
	info->epoch = 0;
	free(info->parts);
	free(info->token);
	info->parts = info->token = NULL;
}

void foreign_derive(struct object_info *info, const struct stat *status)
{
	struct content content = {.size = (uint64_t)status->st_size};
	char hex[HEX_SIZE(DIGEST_MAX)];
	uint8_t numbers[16];

	info->modified = stat_modified(status);
	bytes_put(numbers, 8, content.size);
	bytes_put(numbers + 8, 8, (uint64_t)info->modified);
	struct digest digest = digest_of(DIGEST_MD5, numbers, sizeof(numbers));

	/* The dash tells clients that this is no MD5 of the body. */
	(void)snprintf(content.etag, ETAG_SIZE, "%.32s-1", digest_hex(hex, &digest));
	forget_content(info, &content);
}

/* Returns 1, or 0 if the file changed meanwhile. */
static int hash_file(const struct bucket *bucket, const char *key, const struct found *found,
		     struct content *out, const struct observer *observer, uint64_t done,
		     struct error *err)
{
	SCOPED(buffer) memory = {0};
	uint64_t size = (uint64_t)found->status.st_size;
	char *room = buffer_reserve(&memory, smaller(size, HASH_BUFFER) + 1);
	char hex[HEX_SIZE(DIGEST_MAX)];
	struct hasher md5;
	struct stat after;
	ssize_t count = 1;

	if (!room)
		return error_no_memory(err);
	*out = (struct content){.has_crc = true};
	hasher_init(&md5, DIGEST_MD5);
	for (; out->size < size && count > 0; out->size += (uint64_t)count) {
		count = sys_pread(found->fd, room, smaller(size - out->size, HASH_BUFFER),
				  out->size);
		if (count < 0)
			return object_errno(bucket, key, err, "read");
		if (observer_progress(observer, done, err) < 0)
			return -1;
		hasher_add(&md5, room, (size_t)count);
		out->crc = crc32c_add(out->crc, room, (size_t)count);
	}
	struct digest digest = hasher_finish(&md5);

	text_copy(out->etag, ETAG_SIZE, digest_hex(hex, &digest));
	if (sys_stat(found->fd, "", &after) < 0)
		return object_errno(bucket, key, err, "read");
	return out->size == size && stat_same_state(&after, &found->status);
}

static bool proves_unchanged(const struct content *recorded, const struct content *actual)
{
	if (!strchr(recorded->etag, '-'))
		return strcmp(recorded->etag, actual->etag) == 0;
	return recorded->has_crc && recorded->crc == actual->crc && recorded->size == actual->size;
}

int foreign_identify(const struct bucket *bucket, const char *key, struct found *found,
		     uint64_t limit, const struct observer *observer, uint64_t done,
		     struct error *err)
{
	struct object_info *info = &found->info;
	struct content actual = {0};

	if (found->place != PLACE_FILE || (!found->foreign && info->content.has_crc))
		return 0;
	int hashed = (uint64_t)found->status.st_size > limit
			     ? 0
			     : hash_file(bucket, key, found, &actual, observer, done, err);

	if (hashed <= 0) {
		if (found->foreign)
			foreign_derive(info, &found->status);
		return hashed;
	}
	bool pending = info_is_pending(info);

	/* What was appended to an unhashed file has an ETag that clients were already given. */
	found->same_content =
		found->foreign ? proves_unchanged(&info->content, &actual) : info->epoch > 0;
	info->modified = stat_modified(&found->status);
	if (!found->same_content) {
		forget_content(info, &actual);
		return 0;
	}
	info->content.size = actual.size;
	info->content.crc = actual.crc;
	info->content.has_crc = true;
	if (!pending)
		info->sealed = info->content;
	return 0;
}
