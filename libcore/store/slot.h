/*
 * A version that is not current is an object like any other, under a key that no
 * client can name: 0xFF, the key (with 01 as 01 02), 01 01, and then "!" for the
 * null version, the complement of its order in hex, or "~" and its name. So the
 * log, the index and the tablets need know nothing of versions, and a key's
 * versions sort together, newest first, after all current objects.
 */
#pragma once

#include "store/key.h"

/* Adds the start of the slots of every key that starts with `prefix`. */
void slot_add_prefix(struct buffer *out, const char *prefix);
/* The start of the slots of one key. These three return `out`. */
char *slot_stem(char out[KEY_SIZE], const char *key);
char *slot_of_version(char out[KEY_SIZE], const char *key, const struct version *version);
/* Checks the key and `version`, which may be NULL; `{0}` gives the key itself. */
MUST_CHECK int slot_of_ref(char out[KEY_SIZE], const char *key, const struct version_ref *version,
			   struct error *err);

/* What a key of the store stands for. For a plain key, `id` and `name` are empty. */
struct slot {
	char key[KEY_MAX + 1];
	char id[VERSION_ID_SIZE];
	char name[VERSION_NAME_MAX + 1];
};

void slot_parse(struct slot *slot, const char *key);
/* Whether the store could have made this key: it is a valid one, or the slot of a version of one.
 */
bool key_is_sound(const char *key);
bool slot_is_named(const char *key);
/* It borrows the strings. */
struct version_ref slot_ref(const struct slot *slot);

/* For messages: the key itself, or "KEY (version ID)" in `out`. */
const char *key_show(char out[KEY_SIZE], const char *key);
#define SHOWN(key) key_show((char[KEY_SIZE]){0}, key)
