#pragma once

#include <objctl/bucket.h>

/* A deleted bucket's name in the store's own directory, until it has been removed. */
#define DELETED_PREFIX "deleted-"

/* As bucket_create, and atomic with its first documents too, which are texts by name. */
MUST_CHECK int bucket_create_with(struct store *store, const char *name,
				  const struct pairs *settings, const struct pairs *documents,
				  struct error *err);

/*
 * As bucket_open, but fails with ERR_NO_BUCKET if the name has passed from `meant`
 * to another bucket. A NULL `meant` is whichever has the name.
 */
MUST_CHECK int bucket_open_meant(struct bucket **out, struct store *store, const char *name,
				 enum bucket_use use, const struct bucket *meant,
				 struct error *err);

/* Removes what is left of a deleted one, adding to `bytes` if given. Only the store's own files go.
 */
MUST_CHECK int bucket_remove_remains(int dir, const char *name, uint64_t *bytes);
