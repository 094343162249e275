#include "store/slot.h"

#include <endian.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#define ESCAPE '\x01'
#define ESCAPED '\x02'
#define NULL_ID "null"
#define NULL_MARK '!'
#define NAME_MARK '~'

char *version_id_format(char out[VERSION_ID_SIZE], const struct version *version)
{
	if (version->has_id)
		(void)snprintf(out, VERSION_ID_SIZE, "%016" PRIx64, version->order);
	else
		text_copy(out, VERSION_ID_SIZE, NULL_ID);
	return out;
}

static bool parse_order(const char *hex, uint64_t *order)
{
	if (hex[strspn(hex, "0123456789abcdef")] ||
	    hex_decode(order, sizeof(*order), hex) != sizeof(*order))
		return false;
	*order = be64toh(*order);
	return true;
}

bool version_id_parse(const char *id, struct version *version)
{
	*version = (struct version){.has_id = strcmp(id, NULL_ID) != 0};
	return !version->has_id || parse_order(id, &version->order);
}

void slot_add_prefix(struct buffer *out, const char *prefix)
{
	buffer_add_char(out, SLOT_MARK);
	for (; *prefix; prefix++) {
		buffer_add_char(out, *prefix);
		if (*prefix == ESCAPE)
			buffer_add_char(out, ESCAPED);
	}
}

char *slot_stem(char out[KEY_SIZE], const char *key)
{
	char *end = out;

	*end++ = SLOT_MARK;
	for (size_t i = 0; key[i] && i < KEY_MAX; i++) {
		*end++ = key[i];
		if (key[i] == ESCAPE)
			*end++ = ESCAPED;
	}
	*end++ = ESCAPE;
	*end++ = ESCAPE;
	*end = '\0';
	return out;
}

char *slot_of_version(char out[KEY_SIZE], const char *key, const struct version *version)
{
	size_t length = strlen(slot_stem(out, key));

	if (version->has_id)
		(void)snprintf(out + length, KEY_SIZE - length, "%016" PRIx64, ~version->order);
	else
		(void)snprintf(out + length, KEY_SIZE - length, "%c", NULL_MARK);
	return out;
}

static int slot_of_name(char out[KEY_SIZE], const char *key, const char *name, struct error *err)
{
	size_t length = strlen(slot_stem(out, key));

	if (!*name || strlen(name) > VERSION_NAME_MAX || !text_is_printable(name))
		return error_set(
			err, ERR_INVALID,
			"a version's name must be 1 to %d bytes of UTF-8, without control characters",
			VERSION_NAME_MAX);
	(void)snprintf(out + length, KEY_SIZE - length, "%c%s", NAME_MARK, name);
	return 0;
}

int slot_of_ref(char out[KEY_SIZE], const char *key, const struct version_ref *version,
		struct error *err)
{
	if (key_check(key, err) < 0)
		return -1;
	text_copy(out, KEY_SIZE, key);
	if (!version || (!version->id && !version->name))
		return 0;
	if (version->id && version->name)
		return error_set(err, ERR_INVALID,
				 "a version is picked by its id or by its name, not both");
	if (version->name)
		return slot_of_name(out, key, version->name, err);
	struct version parsed;

	if (!version_id_parse(version->id, &parsed))
		return error_set(err, ERR_INVALID,
				 "\"%.100s\" is not a version id: one is \"null\" or 16 hex digits",
				 version->id);
	slot_of_version(out, key, &parsed);
	return 0;
}

void slot_parse(struct slot *slot, const char *key)
{
	struct version version = {0};
	size_t length = 0;

	slot->id[0] = slot->name[0] = '\0';
	if (!key_is_slot(key)) {
		text_copy(slot->key, sizeof(slot->key), key);
		return;
	}
	for (key++; *key && length < KEY_MAX && (key[0] != ESCAPE || key[1] == ESCAPED); key++) {
		slot->key[length++] = *key;
		key += *key == ESCAPE;
	}
	slot->key[length] = '\0';
	key += strspn(key, "\x01");
	if (*key == NAME_MARK) {
		text_copy(slot->name, sizeof(slot->name), key + 1);
		return;
	}
	version.has_id = parse_order(key, &version.order);
	version.order = ~version.order;
	version_id_format(slot->id, &version);
}

bool key_is_sound(const char *key)
{
	char again[KEY_SIZE];
	struct error ignored;
	struct slot slot;

	slot_parse(&slot, key);
	struct version_ref version = slot_ref(&slot);

	return slot_of_ref(again, slot.key, &version, &ignored) == 0 && strcmp(again, key) == 0;
}

bool slot_is_named(const char *key)
{
	struct slot slot;

	slot_parse(&slot, key);
	return slot.name[0] != '\0';
}

struct version_ref slot_ref(const struct slot *slot)
{
	return (struct version_ref){slot->id[0] ? slot->id : NULL,
				    slot->name[0] ? slot->name : NULL};
}

const char *key_show(char out[KEY_SIZE], const char *key)
{
	struct slot slot;

	if (!key_is_slot(key))
		return key;
	slot_parse(&slot, key);
	(void)snprintf(out, KEY_SIZE, "%s (version %s%s)", slot.key, slot.id, slot.name);
	return out;
}
