#include "store/attributes.h"

#include "base/bytes.h"
#include "base/fs.h"
#include "store/attribute_cache.h"
#include "store/info.h"

#include <errno.h>
#include <jansson.h>
#include <linux/limits.h>
#include <stdlib.h>
#include <string.h>

#define STAMP_SIZE 12
#define STAMP_CHECK_SIZE 7
#define STAMP_FORM 0x10
#define STAMP_FORM_MASK 0xf0
#define STAMP_HAS_CRC 0x01
#define STAMP_SEE_SIDECAR 0x02

/* One block of ext4's holds no more, and the same limit everywhere keeps stores portable. */
#define ATTRIBUTES_MAX 3500

/* In the order of writing: the first two take the room inside the inode. */
enum attribute {
	ETAG,
	STAMP,
	CONTENT_TYPE,
	ACCESS,
	METADATA,
	MORE,
	ATTRIBUTE_COUNT
};

static const char *const names[ATTRIBUTE_COUNT] = {
	[ETAG] = "user.etag",
	[STAMP] = "user.objctl",
	[CONTENT_TYPE] = "user.content-type",
	[ACCESS] = "user.access",
	[METADATA] = "user.metadata",
	[MORE] = "user.objctl.more",
};

static void stamp_check(uint8_t out[STAMP_CHECK_SIZE], const struct stat *status, const char *etag)
{
	uint8_t numbers[16];
	struct hasher hasher;

	bytes_put(numbers, 8, (uint64_t)status->st_size);
	bytes_put(numbers + 8, 8, (uint64_t)stat_modified(status));
	hasher_init(&hasher, DIGEST_SHA256);
	hasher_add(&hasher, numbers, sizeof(numbers));
	hasher_add(&hasher, etag, strlen(etag));
	struct digest digest = hasher_finish(&hasher);

	memcpy(out, digest.bytes, STAMP_CHECK_SIZE);
}

/* One bit for each of ours that the file has. */
static int list_present(int fd)
{
	SCOPED(buffer) large = {0};
	char small[256];
	char *list = small;
	ssize_t size = sys_list_attributes(fd, small, sizeof(small));
	int present = 0;

	if (size < 0 && errno == ERANGE) {
		list = buffer_reserve(&large, XATTR_LIST_MAX);
		errno = ENOMEM;
		size = list ? sys_list_attributes(fd, list, XATTR_LIST_MAX) : -1;
	}
	for (ssize_t at = 0; at < size; at += (ssize_t)strlen(list + at) + 1)
		for (int i = 0; i < ATTRIBUTE_COUNT; i++)
			if (strcmp(list + at, names[i]) == 0)
				present |= 1 << i;
	return size < 0 ? -1 : present;
}

/* An attribute's bytes, with a NUL after them. */
struct value {
	const char *data;
	size_t length;
};

#define ITEM_HEAD 4

/* Adds an item: the attribute's number, its length in three bytes, its bytes and a NUL. */
static int fetch_one(int fd, enum attribute attribute, struct buffer *items)
{
	for (size_t room = 256;; room = XATTR_SIZE_MAX) {
		uint8_t *item = (uint8_t *)buffer_reserve(items, ITEM_HEAD + room + 1);

		errno = ENOMEM;
		ssize_t size =
			item ? sys_get_attribute(fd, names[attribute], item + ITEM_HEAD, room) : -1;

		if (size >= 0) {
			item[0] = (uint8_t)attribute;
			bytes_put(item + 1, ITEM_HEAD - 1, (uint64_t)size);
			item[ITEM_HEAD + size] = '\0';
			buffer_resize(items, items->length + ITEM_HEAD + (size_t)size + 1);
			return 0;
		}
		if (errno != ERANGE || room == XATTR_SIZE_MAX)
			return errno == ENODATA ? 0 : -1;
	}
}

static int fetch_all(int fd, struct buffer *items, struct attributes *out)
{
	int present = list_present(fd);

	if (present < 0 && errno != EOPNOTSUPP)
		return -1;
	/* Some filesystems list nothing, and refuse only when asked for a name. */
	if (present <= 0 && sys_get_attribute(fd, names[STAMP], NULL, 0) < 0 && errno == EOPNOTSUPP)
		out->stamp = STAMP_UNSUPPORTED;
	for (int i = 0; present > 0 && i < ATTRIBUTE_COUNT; i++)
		if ((present & (1 << i)) && fetch_one(fd, i, items) < 0)
			return -1;
	return 0;
}

static int parse_metadata(const struct value *value, struct pairs *user, struct error *err)
{
	json_t *root = json_loadb(value->data, value->length, 0, NULL);
	const char *name = NULL;
	json_t *text = NULL;
	int result = json_is_object(root) ? 0 : error_set(err, ERR_DAMAGED, "not a JSON object");

	json_object_foreach(root, name, text)
	{
		if (result == 0)
			result = json_is_string(text)
					 ? pairs_set(user, name, json_string_value(text), err)
					 : error_set(err, ERR_DAMAGED, "not a string");
	}
	json_decref(root);
	return result;
}

static bool parse_stamp(const struct value *value, const struct stat *status,
			struct content *content, struct attributes *out)
{
	const uint8_t *stamp = (const uint8_t *)value->data;
	uint8_t check[STAMP_CHECK_SIZE];

	if (value->length != STAMP_SIZE || (stamp[0] & STAMP_FORM_MASK) != STAMP_FORM)
		return false;
	stamp_check(check, status, content->etag);
	out->stamp = memcmp(check, stamp + 1, sizeof(check)) == 0 ? STAMP_CURRENT : STAMP_STALE;
	out->see_sidecar = stamp[0] & STAMP_SEE_SIDECAR;
	content->has_crc = stamp[0] & STAMP_HAS_CRC;
	content->crc = (uint32_t)bytes_get(stamp + 1 + STAMP_CHECK_SIZE, 4);
	return true;
}

static int parse_text(enum attribute attribute, const struct value *value, struct object_info *info,
		      struct error *err)
{
	int result = 0;

	if (strlen(value->data) != value->length)
		return error_set(err, ERR_DAMAGED, "not text");
	if (attribute == CONTENT_TYPE)
		result = meta_set_content_type(&info->meta, value->data, err);
	else if (attribute == METADATA)
		result = parse_metadata(value, &info->meta.user, err);
	else if (attribute == MORE)
		result = fields_parse(value->data, value->length, info, NULL, err);
	else if (!access_level_parse(value->data, &info->meta.access))
		result = error_set(err, ERR_DAMAGED, "not a level");
	return result < 0 ? -1 : meta_check(&info->meta, err);
}

/* Fails only when memory runs out. */
static int parse(enum attribute attribute, const struct value *value, const struct stat *status,
		 struct object_info *info, struct attributes *out)
{
	struct error err;

	if (attribute == ETAG) {
		/* A bad one fails the stamp's check, and the content is hashed again. */
		if (etag_valid(value->data))
			text_copy(info->content.etag, ETAG_SIZE, value->data);
	} else if (attribute == STAMP) {
		if (!parse_stamp(value, status, &info->content, out))
			out->damaged = names[STAMP];
	} else if (parse_text(attribute, value, info, &err) < 0) {
		errno = ENOMEM;
		if (err.code == ERR_NO_MEMORY)
			return -1;
		meta_release(&info->meta);
		out->damaged = names[attribute];
	}
	return 0;
}

static int parse_all(const char *items, size_t size, const struct stat *status,
		     struct object_info *info, struct attributes *out)
{
	for (size_t at = 0; at < size;) {
		const uint8_t *item = (const uint8_t *)items + at;
		struct value value = {items + at + ITEM_HEAD, bytes_get(item + 1, ITEM_HEAD - 1)};

		if (parse(item[0], &value, status, info, out) < 0)
			return -1;
		at += ITEM_HEAD + value.length + 1;
	}
	return 0;
}

int attributes_read(int fd, const struct stat *status, struct attribute_cache *cache,
		    struct object_info *info, struct attributes *out)
{
	SCOPED(buffer) items = {0};
	char cached[ATTRIBUTE_CACHE_BYTES];
	size_t size = cache ? attribute_cache_get(cache, status, cached) : 0;

	*out = (struct attributes){.stamp = STAMP_NONE};
	if (size > 0)
		return parse_all(cached, size, status, info, out);
	int64_t read_at = clock_now();

	if (fetch_all(fd, &items, out) < 0)
		return -1;
	if (cache && items.length > 0)
		attribute_cache_put(cache, status, read_at, items.data, items.length);
	return parse_all(items.data, items.length, status, info, out);
}

struct values {
	struct buffer of[ATTRIBUTE_COUNT];
};

static void values_release(struct values *values)
{
	for (int i = 0; i < ATTRIBUTE_COUNT; i++)
		buffer_release(&values->of[i]);
}

/* False if JSON cannot hold it: a value that came in a header need not be UTF-8. */
static bool add_metadata(struct buffer *out, const struct pairs *user)
{
	json_t *root = json_object();
	bool whole = root != NULL;

	for (size_t i = 0; whole && i < user->count; i++)
		whole = json_object_set_new(root, user->items[i].name,
					    json_string(user->items[i].value)) == 0;
	char *text = whole ? json_dumps(root, JSON_COMPACT) : NULL;

	json_decref(root);
	if (!text)
		return false;
	buffer_add_text(out, text);
	free(text);
	return true;
}

/* False if the info does not fit. */
static bool values_init(struct values *values, const struct stat *status,
			const struct object_info *info)
{
	const struct meta *meta = &info->meta;
	uint8_t stamp[STAMP_SIZE] = {STAMP_FORM | (info->content.has_crc ? STAMP_HAS_CRC : 0)};
	bool as_json = meta->user.count == 0 || add_metadata(&values->of[METADATA], &meta->user);
	size_t size = 0;

	stamp_check(stamp + 1, status, info->content.etag);
	bytes_put(stamp + 1 + STAMP_CHECK_SIZE, 4, info->content.crc);
	buffer_add(&values->of[STAMP], stamp, sizeof(stamp));
	buffer_add_text(&values->of[ETAG], info->content.etag);
	if (meta->content_type)
		buffer_add_text(&values->of[CONTENT_TYPE], meta->content_type);
	if (meta->access != ACCESS_INHERIT)
		buffer_add_text(&values->of[ACCESS], access_level_name(meta->access));
	fields_add_info(&values->of[MORE], info, FIELDS_MORE | (as_json ? 0 : FIELDS_USER));
	for (int i = 0; i < ATTRIBUTE_COUNT; i++)
		size += values->of[i].length;
	return size <= ATTRIBUTES_MAX;
}

static int set_all(int fd, const struct values *values, bool fresh)
{
	int present = fresh ? 0 : list_present(fd);

	for (int i = 0; present >= 0 && i < ATTRIBUTE_COUNT; i++) {
		const struct buffer *value = &values->of[i];

		errno = ENOMEM;
		if (value->failed || (value->length && sys_set_attribute(fd, names[i], value->data,
									 value->length) < 0))
			return -1;
		if (!value->length && (present & (1 << i)) &&
		    sys_remove_attribute(fd, names[i]) < 0)
			return -1;
	}
	return present < 0 ? -1 : 0;
}

static bool errno_is_too_big(void)
{
	return errno == E2BIG || errno == ENOSPC || errno == ERANGE;
}

static int point_to_sidecar(int fd, struct values *values)
{
	for (int i = CONTENT_TYPE; i < ATTRIBUTE_COUNT; i++)
		buffer_release(&values->of[i]);
	if (!values->of[STAMP].failed)
		values->of[STAMP].data[0] |= STAMP_SEE_SIDECAR;
	if (set_all(fd, values, false) == 0)
		return 0;
	if (!errno_is_too_big())
		return -1;
	values_release(values);
	return set_all(fd, values, false);
}

/* A sidecar can speak for a file that we may not mark, unless a stamp on it says otherwise. */
static bool sidecar_would_count(int fd, const struct stat *status)
{
	SCOPED(object_info) info = {0};
	struct attributes attributes;
	int saved = errno;
	bool counts = attributes_read(fd, status, NULL, &info, &attributes) == 0 &&
		      (attributes.stamp != STAMP_CURRENT || attributes.see_sidecar);

	errno = saved;
	return counts;
}

int attributes_write(int fd, const struct stat *status, const struct object_info *info, bool fresh)
{
	SCOPED(values) values = {0};
	bool fits = values_init(&values, status, info);

	if (fits && set_all(fd, &values, fresh) == 0)
		return 0;
	if ((!fits || errno_is_too_big()) && point_to_sidecar(fd, &values) == 0)
		return 1;
	/* ENODATA is how mergerfs refuses, with xattr=noattr. */
	if (errno == EOPNOTSUPP ||
	    ((errno_is_denied() || errno == ENODATA) && sidecar_would_count(fd, status)))
		return 1;
	return -1;
}
