/*
 * The attributes of files that a server has lately read, as bytes. They are filed under the
 * inode and its ctime, and only once that is so old that any further change must move it.
 */
#pragma once

#include <objctl/compiler.h>
#include <sys/stat.h>

#define ATTRIBUTE_CACHE_BYTES 166

struct attribute_cache;

/* NULL without memory. For `free`. */
struct attribute_cache *attribute_cache_new(void);

/* Returns how many bytes it gave, or 0. */
size_t attribute_cache_get(struct attribute_cache *cache, const struct stat *status,
			   char out[ATTRIBUTE_CACHE_BYTES]);
/* `read_at` is an instant from before the bytes were read. It may pass them over. */
void attribute_cache_put(struct attribute_cache *cache, const struct stat *status, int64_t read_at,
			 const char *bytes, size_t length);
