/*
 * Keeping a little of the disk free. Deleting, compacting and recovering all need
 * some room before they give any back, so clients' data may not take the last of it.
 */
#pragma once

#include <objctl/bucket.h>

/* What may still be taken. A filesystem that does not say has no limit. */
struct space {
	uint64_t bytes;
	uint64_t files;
	uint64_t reserve; /* of those bytes, not for clients' data */
};

struct space space_now(const struct bucket *bucket);
/* Whether clients' data has come down to the reserve. Sets errno if so. */
bool space_is_short(const struct bucket *bucket);
/* Whether half of that is gone too. Whatever the store can do without must then not be written. */
bool space_is_tight(const struct bucket *bucket);
