#include "store/info.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const char *access_level_name(enum access_level level)
{
	if (level == ACCESS_INHERIT)
		return "inherit";
	return level == ACCESS_PUBLIC ? "public" : "private";
}

bool access_level_parse(const char *text, enum access_level *level)
{
	if (strcmp(text, "public") == 0)
		*level = ACCESS_PUBLIC;
	else if (strcmp(text, "private") == 0)
		*level = ACCESS_PRIVATE;
	else
		return false;
	return true;
}

const char *retention_mode_name(enum retention_mode mode)
{
	if (mode == RETENTION_NONE)
		return "none";
	return mode == RETENTION_GOVERNANCE ? "governance" : "compliance";
}

bool retention_mode_parse(const char *text, enum retention_mode *mode)
{
	for (enum retention_mode each = RETENTION_GOVERNANCE; each <= RETENTION_COMPLIANCE; each++)
		if (strcasecmp(text, retention_mode_name(each)) == 0) {
			*mode = each;
			return true;
		}
	return false;
}

int string_replace(char **string, const char *value, struct error *err)
{
	char *copy = value ? strdup(value) : NULL;

	if (value && !copy)
		return error_no_memory(err);
	free(*string);
	*string = copy;
	return 0;
}

void meta_release(struct meta *meta)
{
	free(meta->content_type);
	pairs_release(&meta->user);
	pairs_release(&meta->headers);
	pairs_release(&meta->tags);
	free(meta->owner);
	free(meta->grants);
	*meta = (struct meta){0};
}

int meta_set_content_type(struct meta *meta, const char *type, struct error *err)
{
	return string_replace(&meta->content_type, type, err);
}

int meta_set_owner(struct meta *meta, const char *owner, struct error *err)
{
	return string_replace(&meta->owner, owner, err);
}

int meta_set_grants(struct meta *meta, const char *grants, struct error *err)
{
	return string_replace(&meta->grants, grants, err);
}

int meta_copy(struct meta *meta, const struct meta *from, struct error *err)
{
	SCOPED(meta) copy = {.access = from->access, .lock = from->lock};

	if (meta_set_content_type(&copy, from->content_type, err) < 0 ||
	    pairs_merge(&copy.user, &from->user, err) < 0 ||
	    pairs_merge(&copy.headers, &from->headers, err) < 0 ||
	    pairs_merge(&copy.tags, &from->tags, err) < 0 ||
	    meta_set_owner(&copy, from->owner, err) < 0 ||
	    meta_set_grants(&copy, from->grants, err) < 0)
		return -1;
	meta_release(meta);
	*meta = copy;
	copy = (struct meta){0};
	return 0;
}

static bool is_lower_token(const char *name)
{
	return *name && !name[strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789!#$%&'*+-.^_`|~")];
}

static bool has_control(const char *value)
{
	for (const unsigned char *byte = (const unsigned char *)value; *byte; byte++)
		if ((*byte < ' ' && *byte != '\t') || *byte == 0x7f)
			return true;
	return false;
}

static int check_pairs(const struct pairs *pairs, const char *what, struct error *err)
{
	size_t size = 0;

	for (size_t i = 0; i < pairs->count; i++) {
		const struct pair *pair = &pairs->items[i];

		if (!is_lower_token(pair->name))
			return error_set(
				err, ERR_INVALID,
				"the %s name \"%.300s\" is not one that an HTTP header can have",
				what, pair->name);
		if (has_control(pair->value))
			return error_set(err, ERR_INVALID,
					 "the value of the %s \"%.300s\" has a control character",
					 what, pair->name);
		size += strlen(pair->name) + strlen(pair->value);
	}
	if (size > METADATA_MAX)
		return error_set(err, ERR_METADATA_TOO_LARGE,
				 "the %s names and values take %zu bytes, and the limit is %d",
				 what, size, METADATA_MAX);
	return 0;
}

static size_t count_characters(const char *text)
{
	size_t count = 0;

	for (; *text; text++)
		count += (*text & 0xc0) != 0x80;
	return count;
}

int tags_check(const struct pairs *tags, size_t limit, struct error *err)
{
	if (tags->count > limit)
		return error_set(err, ERR_INVALID, "there are %zu tags, and the limit is %zu",
				 tags->count, limit);
	for (size_t i = 0; i < tags->count; i++) {
		const struct pair *tag = &tags->items[i];

		if (!text_is_printable(tag->name) || !text_is_printable(tag->value))
			return error_set(err, ERR_INVALID,
					 "a tag must be UTF-8, without control characters");
		if (!*tag->name || count_characters(tag->name) > TAG_NAME_MAX)
			return error_set(err, ERR_INVALID,
					 "a tag's name must be 1 to %d characters long",
					 TAG_NAME_MAX);
		if (count_characters(tag->value) > TAG_VALUE_MAX)
			return error_set(err, ERR_INVALID,
					 "the value of the tag \"%s\" is longer than %d characters",
					 tag->name, TAG_VALUE_MAX);
	}
	return 0;
}

static bool fits_line(const char *text, size_t limit)
{
	return !text || (strlen(text) <= limit && text_is_printable(text));
}

int meta_check(const struct meta *meta, struct error *err)
{
	const char *type = meta->content_type ? meta->content_type : "";

	if (strlen(type) > CONTENT_TYPE_MAX)
		return error_set(err, ERR_METADATA_TOO_LARGE,
				 "the content type is longer than %d bytes", CONTENT_TYPE_MAX);
	if (has_control(type))
		return error_set(err, ERR_INVALID, "the content type has a control character");
	if (!fits_line(meta->owner, OWNER_MAX) || !fits_line(meta->grants, GRANTS_MAX))
		return error_set(err, ERR_INVALID,
				 "the owner or the grants are too long, or are not text");
	if (meta->lock.mode != RETENTION_NONE && meta->lock.until <= 0)
		return error_set(err, ERR_INVALID, "a retention needs a time at which it ends");
	if (check_pairs(&meta->user, "metadata", err) < 0 ||
	    tags_check(&meta->tags, TAGS_MAX, err) < 0)
		return -1;
	return check_pairs(&meta->headers, "header", err);
}

char *checksum_format(char out[CHECKSUM_TEXT_SIZE], const struct checksum *checksum)
{
	size_t length = strlen(digest_base64(out, &checksum->digest));

	if (checksum->parts)
		(void)snprintf(out + length, CHECKSUM_TEXT_SIZE - length, "-%u", checksum->parts);
	return out;
}

void object_info_release(struct object_info *info)
{
	meta_release(&info->meta);
	free(info->parts);
	free(info->token);
	*info = (struct object_info){0};
}

int object_info_copy(struct object_info *info, const struct object_info *from, struct error *err)
{
	SCOPED(object_info) copy = *from;

	copy.meta = (struct meta){0};
	copy.parts = copy.token = NULL;
	if (meta_copy(&copy.meta, &from->meta, err) < 0 ||
	    string_replace(&copy.parts, from->parts, err) < 0 ||
	    string_replace(&copy.token, from->token, err) < 0)
		return -1;
	info_move(info, &copy);
	return 0;
}

void info_move(struct object_info *to, struct object_info *from)
{
	if (!to)
		return;
	object_info_release(to);
	*to = *from;
	*from = (struct object_info){0};
}

struct content content_of_nothing(void)
{
	struct content nothing = {.has_crc = true};
	struct digest md5 = digest_of(DIGEST_MD5, "", 0);
	char hex[HEX_SIZE(DIGEST_MAX)];

	text_copy(nothing.etag, ETAG_SIZE, digest_hex(hex, &md5));
	return nothing;
}

bool info_is_pending(const struct object_info *info)
{
	return info->sealed.size != info->content.size;
}
