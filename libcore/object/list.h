/* What the listings of objects and of versions share. */
#pragma once

#include <objctl/list.h>

/* No key has this byte, so a prefix followed by it sorts after every key with that prefix. */
#define PAST_ALL '\xff'

static inline const char *list_prefix(const struct list_query *query)
{
	return query->prefix ? query->prefix : "";
}

/* Whether a key of the store is a plain one with the prefix. */
bool list_includes(const char *prefix, const char *key);
/* The length of the common prefix that the key falls under, or 0 if it stands alone. */
size_t list_common_length(const struct list_query *query, const char *key);
/* The query's `after`, or NULL if the listing starts at its prefix. */
const char *list_after(const struct list_query *query);
/* Replaces `from` with the least that sorts after the key, or after its first `common` bytes. */
void list_start_after(struct buffer *from, const char *key, size_t common);
