/* A small map from names to values, in order of insertion; `{0}` is an empty one. */
#pragma once

#include <objctl/error.h>

struct pair {
	char *name;
	char *value;
};

struct pairs {
	struct pair *items;
	size_t count;
};

void pairs_release(struct pairs *pairs);

/* Copies both strings, replacing the value of a name that is there. */
MUST_CHECK int pairs_set(struct pairs *pairs, const char *name, const char *value,
			 struct error *err);
/* Sets every pair of `from`. */
MUST_CHECK int pairs_merge(struct pairs *pairs, const struct pairs *from, struct error *err);
void pairs_remove(struct pairs *pairs, const char *name);
/* NULL if the name is not there. */
const char *pairs_get(const struct pairs *pairs, const char *name);
