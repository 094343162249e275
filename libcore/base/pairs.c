#include <objctl/pairs.h>

#include <stdlib.h>
#include <string.h>

static struct pair *find(const struct pairs *pairs, const char *name)
{
	for (size_t i = 0; i < pairs->count; i++)
		if (strcmp(pairs->items[i].name, name) == 0)
			return &pairs->items[i];
	return NULL;
}

/* A new last pair that has no value yet, or NULL. */
static struct pair *add(struct pairs *pairs, const char *name)
{
	struct pair *items = reallocarray(pairs->items, pairs->count + 1, sizeof(*items));

	if (!items)
		return NULL;
	pairs->items = items;
	items[pairs->count] = (struct pair){.name = strdup(name)};
	return items[pairs->count].name ? &items[pairs->count++] : NULL;
}

void pairs_release(struct pairs *pairs)
{
	for (size_t i = 0; i < pairs->count; i++) {
		free(pairs->items[i].name);
		free(pairs->items[i].value);
	}
	free(pairs->items);
	*pairs = (struct pairs){0};
}

int pairs_set(struct pairs *pairs, const char *name, const char *value, struct error *err)
{
	char *copy = strdup(value);
	struct pair *pair = find(pairs, name);

	if (copy && !pair)
		pair = add(pairs, name);
	if (!copy || !pair) {
		free(copy);
		return error_no_memory(err);
	}
	free(pair->value);
	pair->value = copy;
	return 0;
}

int pairs_merge(struct pairs *pairs, const struct pairs *from, struct error *err)
{
	for (size_t i = 0; i < from->count; i++)
		if (pairs_set(pairs, from->items[i].name, from->items[i].value, err) < 0)
			return -1;
	return 0;
}

void pairs_remove(struct pairs *pairs, const char *name)
{
	struct pair *pair = find(pairs, name);

	if (!pair)
		return;
	free(pair->name);
	free(pair->value);
	pairs->count--;
	memmove(pair, pair + 1, (size_t)(pairs->items + pairs->count - pair) * sizeof(*pair));
}

const char *pairs_get(const struct pairs *pairs, const char *name)
{
	const struct pair *pair = find(pairs, name);

	return pair ? pair->value : NULL;
}
