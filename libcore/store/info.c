#include "store/info.h"

#include <endian.h>
#include <string.h>

void fields_escape(struct buffer *out, const char *value, unsigned char lowest)
{
	while (*value) {
		size_t plain = 0;
		char escape[4] = "%";

		while ((unsigned char)value[plain] >= lowest && value[plain] != '%')
			plain++;
		buffer_add(out, value, plain);
		value += plain;
		if (*value) {
			hex_encode(escape + 1, value++, 1);
			buffer_add_text(out, escape);
		}
	}
}

static void add_value(struct buffer *out, const char *value)
{
	fields_escape(out, value, ' ');
	buffer_add_char(out, '\n');
}

static void add_name(struct buffer *out, const char *prefix, const char *name)
{
	buffer_add_text(out, prefix);
	buffer_add_text(out, name);
	buffer_add_char(out, '=');
}

void fields_add(struct buffer *out, const char *name, const char *value)
{
	if (!value)
		return;
	add_name(out, "", name);
	add_value(out, value);
}

static void add_number(struct buffer *out, const char *prefix, const char *name, uint64_t number)
{
	add_name(out, prefix, name);
	buffer_add_number(out, number);
	buffer_add_char(out, '\n');
}

static void add_pairs(struct buffer *out, const char *prefix, const struct pairs *pairs)
{
	for (size_t i = 0; i < pairs->count; i++) {
		add_name(out, prefix, pairs->items[i].name);
		add_value(out, pairs->items[i].value);
	}
}

static void add_identity(struct buffer *out, const char *prefix, const struct content *content)
{
	uint32_t crc = htobe32(content->crc);
	char hex[HEX_SIZE(sizeof(crc))];

	add_number(out, prefix, "size", content->size);
	add_name(out, prefix, "etag");
	add_value(out, content->etag);
	if (content->has_crc) {
		hex_encode(hex, &crc, sizeof(crc));
		add_name(out, prefix, "crc");
		add_value(out, hex);
	}
}

static void add_checksum(struct buffer *out, const char *prefix, const struct checksum *checksum)
{
	char text[CHECKSUM_TEXT_SIZE];

	if (checksum->digest.kind == DIGEST_NONE)
		return;
	add_name(out, prefix, "checksum");
	buffer_add_text(out, digest_name(checksum->digest.kind));
	buffer_add_char(out, ':');
	add_value(out, checksum_format(text, checksum));
}

static void add_basic(struct buffer *out, const struct object_info *info)
{
	add_identity(out, "", &info->content);
	buffer_add_text(out, info->modified < 0 ? "mtime=-" : "mtime=");
	buffer_add_number(out, info->modified < 0 ? -(uint64_t)info->modified
						  : (uint64_t)info->modified);
	buffer_add_char(out, '\n');
	fields_add(out, "type", info->meta.content_type);
	if (info->meta.access != ACCESS_INHERIT)
		fields_add(out, "access", access_level_name(info->meta.access));
}

/* A tag's name may hold anything, so it goes in the value, before a tab. */
static void add_tags(struct buffer *out, const struct pairs *tags)
{
	for (size_t i = 0; i < tags->count; i++) {
		add_name(out, "", "tag");
		fields_escape(out, tags->items[i].name, ' ');
		buffer_add_char(out, '\t');
		add_value(out, tags->items[i].value);
	}
}

static void add_standing(struct buffer *out, const struct object_info *info)
{
	const struct object_lock *lock = &info->meta.lock;

	fields_add(out, "owner", info->meta.owner);
	fields_add(out, "grants", info->meta.grants);
	if (lock->mode != RETENTION_NONE)
		add_number(out, "retention.", retention_mode_name(lock->mode),
			   (uint64_t)lock->until);
	if (lock->legal_hold)
		fields_add(out, "hold", "1");
	if (info->version.order)
		add_number(out, "", info->version.has_id ? "version" : "order",
			   info->version.order);
	if (info->version.is_marker)
		fields_add(out, "marker", "1");
}

static void add_more(struct buffer *out, const struct object_info *info)
{
	add_pairs(out, "header.", &info->meta.headers);
	add_checksum(out, "", &info->content.checksum);
	if (info->epoch)
		add_number(out, "", "epoch", info->epoch);
	if (info->aborts)
		add_number(out, "", "aborts", info->aborts);
	if (info_is_pending(info)) {
		add_identity(out, "sealed.", &info->sealed);
		add_checksum(out, "sealed.", &info->sealed.checksum);
	}
	fields_add(out, "parts", info->parts);
	fields_add(out, "token", info->token);
	add_tags(out, &info->meta.tags);
	add_standing(out, info);
}

void fields_add_info(struct buffer *out, const struct object_info *info, unsigned groups)
{
	/* An ETag that is no MD5 can be proved only by size and CRC, so then the size is kept. */
	if (groups & FIELDS_BASIC)
		add_basic(out, info);
	else if (strchr(info->content.etag, '-') || info->epoch)
		add_number(out, "", "size", info->content.size);
	if (groups & FIELDS_USER)
		add_pairs(out, "meta.", &info->meta.user);
	if (groups & FIELDS_MORE)
		add_more(out, info);
}

bool info_equal(const struct object_info *a, const struct object_info *b)
{
	SCOPED(buffer) left = {0};
	SCOPED(buffer) right = {0};

	fields_add_info(&left, a, FIELDS_ALL);
	fields_add_info(&right, b, FIELDS_ALL);
	return !left.failed && !right.failed && strcmp(left.data, right.data) == 0;
}

bool etag_valid(const char *etag)
{
	size_t length = strspn(etag, "0123456789abcdef-");

	return length > 0 && length < ETAG_SIZE && etag[length] == '\0';
}

static bool parse_checksum(char *value, struct checksum *checksum)
{
	char *colon = strchr(value, ':');
	char *dash = strchr(value, '-');
	uint64_t parts = 0;

	if (!colon || (dash && (dash < colon || !number_parse(dash + 1, &parts))) ||
	    parts > UINT32_MAX)
		return false;
	*colon = '\0';
	if (dash)
		*dash = '\0';
	enum digest_kind kind = digest_kind_parse(value);

	checksum->parts = (uint32_t)parts;
	return kind != DIGEST_NONE && digest_from_base64(&checksum->digest, kind, colon + 1);
}

static bool parse_content(const char *name, char *value, struct content *content)
{
	uint32_t crc = 0;

	if (strcmp(name, "size") == 0)
		return number_parse(value, &content->size) && content->size <= INT64_MAX;
	if (strcmp(name, "etag") == 0)
		return etag_valid(value) && text_copy(content->etag, ETAG_SIZE, value);
	if (strcmp(name, "checksum") == 0)
		return parse_checksum(value, &content->checksum);
	if (strcmp(name, "crc") != 0 || hex_decode(&crc, sizeof(crc), value) != sizeof(crc))
		return false;
	content->crc = be32toh(crc);
	content->has_crc = true;
	return true;
}

static bool parse_time(const char *value, int64_t *instant)
{
	uint64_t magnitude = 0;

	if (!number_parse(value + (*value == '-'), &magnitude) || magnitude > INT64_MAX)
		return false;
	*instant = *value == '-' ? -(int64_t)magnitude : (int64_t)magnitude;
	return true;
}

static bool parse_retention(const char *mode, const char *value, struct object_lock *lock)
{
	return retention_mode_parse(mode, &lock->mode) && parse_time(value, &lock->until);
}

static bool parse_fixed(const char *name, char *value, struct object_info *info, char *key)
{
	if (strcmp(name, "mtime") == 0)
		return parse_time(value, &info->modified);
	if (strcmp(name, "access") == 0)
		return access_level_parse(value, &info->meta.access);
	if (strcmp(name, "epoch") == 0)
		return number_parse(value, &info->epoch);
	if (strcmp(name, "aborts") == 0)
		return number_parse(value, &info->aborts);
	if (strcmp(name, "version") == 0 || strcmp(name, "order") == 0) {
		info->version.has_id = strcmp(name, "version") == 0;
		return number_parse(value, &info->version.order);
	}
	if (strcmp(name, "marker") == 0)
		return boolean_parse(value, &info->version.is_marker);
	if (strcmp(name, "hold") == 0)
		return boolean_parse(value, &info->meta.lock.legal_hold);
	if (text_starts_with(name, "retention."))
		return parse_retention(name + strlen("retention."), value, &info->meta.lock);
	if (strcmp(name, "key") == 0)
		return key && text_copy(key, KEY_SIZE, value);
	if (text_starts_with(name, "sealed."))
		return parse_content(name + strlen("sealed."), value, &info->sealed);
	return parse_content(name, value, &info->content);
}

static int parse_line(char *name, struct object_info *info, char *key, struct error *err)
{
	char *value = strchr(name, '=');

	if (!value || !percent_decode(value + 1))
		return error_set(err, ERR_DAMAGED, "a line is not NAME=value");
	*value++ = '\0';
	if (strcmp(name, "type") == 0)
		return meta_set_content_type(&info->meta, value, err);
	if (text_starts_with(name, "meta."))
		return pairs_set(&info->meta.user, name + strlen("meta."), value, err);
	if (text_starts_with(name, "header."))
		return pairs_set(&info->meta.headers, name + strlen("header."), value, err);
	if (strcmp(name, "tag") == 0 && strchr(value, '\t')) {
		const char *tag = strsep(&value, "\t");

		return pairs_set(&info->meta.tags, tag, value, err);
	}
	if (strcmp(name, "owner") == 0)
		return meta_set_owner(&info->meta, value, err);
	if (strcmp(name, "grants") == 0)
		return meta_set_grants(&info->meta, value, err);
	if (strcmp(name, "parts") == 0)
		return string_replace(&info->parts, value, err);
	if (strcmp(name, "token") == 0)
		return string_replace(&info->token, value, err);
	if (!parse_fixed(name, value, info, key))
		return error_set(err, ERR_DAMAGED, "the line \"%.40s\" is unknown or malformed",
				 name);
	return 0;
}

/* Each new name is compared with all before it. A name takes a byte of the limit at least. */
static int check_count(const struct meta *meta, struct error *err)
{
	if (meta->user.count + meta->headers.count + meta->tags.count <= METADATA_MAX)
		return 0;
	return error_set(err, ERR_DAMAGED, "it has over %d names of metadata", METADATA_MAX);
}

int fields_parse(const char *lines, size_t length, struct object_info *info, char *key,
		 struct error *err)
{
	SCOPED(buffer) copy = {0};

	if (length > 0 && (lines[length - 1] != '\n' || memchr(lines, '\0', length)))
		return error_set(err, ERR_DAMAGED, "its lines are cut off or are not text");
	buffer_add(&copy, lines, length);
	if (buffer_check(&copy, err) < 0)
		return -1;
	for (char *rest = copy.data; rest && *rest;)
		if (parse_line(strsep(&rest, "\n"), info, key, err) < 0 ||
		    check_count(&info->meta, err) < 0)
			return -1;
	if (!info->sealed.etag[0])
		info->sealed = info->content;
	return 0;
}

void object_info_encode(struct buffer *out, const struct object_info *info)
{
	fields_add_info(out, info, FIELDS_ALL);
}

int object_info_decode(struct object_info *info, const char *text, size_t length, struct error *err)
{
	object_info_release(info);
	if (length > FIELDS_MAX - FIELDS_MAX / 8)
		return error_set(err, ERR_DAMAGED, "its info is too long");
	if (fields_parse(text, length, info, NULL, err) < 0)
		return -1;
	if (!info->content.etag[0] || info->sealed.size > info->content.size ||
	    (info_is_pending(info) && !info->epoch))
		return error_set(err, ERR_DAMAGED, "its info is incomplete");
	if (meta_check(&info->meta, err) == 0)
		return 0;
	err->code = ERR_DAMAGED;
	return -1;
}
