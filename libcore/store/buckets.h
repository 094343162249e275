#pragma once

#include <objctl/bucket.h>

/* A deleted bucket's name in the store's own directory, until it has been removed. */
#define DELETED_PREFIX "deleted-"

/* Removes what is left of one, adding to `bytes` if given. Only the store's own files go. */
MUST_CHECK int bucket_remove_remains(int dir, const char *name, uint64_t *bytes);
