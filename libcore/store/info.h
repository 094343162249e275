/*
 * An object's info as text: NAME=value lines, with % and control characters in
 * values as %XX. Log records, sidecars and the attribute user.objctl.more all
 * hold these lines; docs/format.md lists them.
 */
#pragma once

#include "store/key.h"

/* Room for the checksums of every part of the largest upload. */
#define FIELDS_MAX MIB

enum field_group {
	FIELDS_BASIC = 1, /* what the file, its stamp and the named attributes can hold */
	FIELDS_USER = 2,  /* user metadata */
	FIELDS_MORE = 4,  /* all else */
	FIELDS_ALL = 7,
};

/* Adds `value` with % and each byte below `lowest` as %XX. */
void fields_escape(struct buffer *out, const char *value, unsigned char lowest);
void fields_add(struct buffer *out, const char *name, const char *value);
void fields_add_info(struct buffer *out, const struct object_info *info, unsigned groups);

/*
 * Sets in `info` what the lines hold. The line "key" goes to `key`, a buffer of
 * KEY_SIZE, and is refused if that is NULL. Fails with ERR_DAMAGED.
 */
MUST_CHECK int fields_parse(const char *lines, size_t length, struct object_info *info, char *key,
			    struct error *err);

struct content content_of_nothing(void);
bool etag_valid(const char *etag);
/* False also if memory runs out. */
bool info_equal(const struct object_info *a, const struct object_info *b);
bool info_is_pending(const struct object_info *info);
/* Replaces `to` and empties `from`. Does nothing if `to` is NULL. */
void info_move(struct object_info *to, struct object_info *from);
/* Replaces an owned string with a copy of `value`, which may be NULL. */
MUST_CHECK int string_replace(char **string, const char *value, struct error *err);
