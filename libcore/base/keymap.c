#include "base/keymap.h"

#include <objctl/digest.h>
#include <stdlib.h>
#include <string.h>

struct keymap_slot {
	uint32_t hash[3];
	uint32_t value;
};

void keymap_release(struct keymap *map)
{
	free(map->slots);
	*map = (struct keymap){0};
}

static struct keymap_slot slot_of(const char *key, uint32_t value)
{
	struct digest digest = digest_of(DIGEST_SHA256, key, strlen(key));
	struct keymap_slot slot = {.value = value};

	memcpy(slot.hash, digest.bytes, sizeof(slot.hash));
	return slot;
}

static struct keymap_slot *find(const struct keymap *map, const struct keymap_slot *wanted)
{
	size_t at = (size_t)(((uint64_t)wanted->hash[0] * map->capacity) >> 32);

	while (map->slots[at].value &&
	       memcmp(map->slots[at].hash, wanted->hash, sizeof(wanted->hash)) != 0)
		at = at + 1 == map->capacity ? 0 : at + 1;
	return &map->slots[at];
}

static int grow(struct keymap *map, struct error *err)
{
	struct keymap grown = {.capacity = larger(64, map->capacity / 2 * 3), .count = map->count};

	grown.slots = calloc(grown.capacity, sizeof(*grown.slots));
	if (!grown.slots)
		return error_no_memory(err);
	for (size_t i = 0; i < map->capacity; i++)
		if (map->slots[i].value)
			*find(&grown, &map->slots[i]) = map->slots[i];
	free(map->slots);
	*map = grown;
	return 0;
}

int keymap_set(struct keymap *map, const char *key, uint32_t value, struct error *err)
{
	struct keymap_slot wanted = slot_of(key, value);

	if (map->count >= map->capacity / 8 * 7 && grow(map, err) < 0)
		return -1;
	struct keymap_slot *slot = find(map, &wanted);

	map->count += slot->value == 0;
	*slot = wanted;
	return 0;
}

uint32_t keymap_get(const struct keymap *map, const char *key)
{
	if (map->count == 0)
		return 0;
	struct keymap_slot wanted = slot_of(key, 0);

	return find(map, &wanted)->value;
}
