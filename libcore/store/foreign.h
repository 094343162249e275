/* ETags for files that were made or changed from outside. */
#pragma once

#include "store/lookup.h"

#include <objctl/maintain.h>

/* Sets the size, the time and an ETag that is derived from them, and forgets all about content. */
void foreign_derive(struct object_info *info, const struct stat *status);

/*
 * Gives a found file that is foreign, or was never hashed, its true info. One
 * larger than `limit` is not read: it keeps a derived ETag. The recorded ETag
 * stays where the content proves unchanged. `observer`, which may be NULL, is
 * asked whether to go on, with `done` as the count.
 */
MUST_CHECK int foreign_identify(const struct bucket *bucket, const char *key, struct found *found,
				uint64_t limit, const struct observer *observer, uint64_t done,
				struct error *err);
