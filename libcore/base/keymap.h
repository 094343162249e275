/*
 * A map from keys to non-zero numbers that spends 16 bytes on a key however long
 * it is: 96 bits of its SHA-256 stand for it. `{0}` is an empty one.
 */
#pragma once

#include <objctl/error.h>

struct keymap {
	struct keymap_slot *slots;
	size_t capacity;
	size_t count;
};

void keymap_release(struct keymap *map);
MUST_CHECK int keymap_set(struct keymap *map, const char *key, uint32_t value, struct error *err);
/* 0 if the key is not there. */
uint32_t keymap_get(const struct keymap *map, const char *key);
