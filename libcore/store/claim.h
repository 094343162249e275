/*
 * The sign that somebody is receiving a body for a key, for writers that would
 * rather fail than race. It keeps nobody else out.
 */
#pragma once

#include <objctl/bucket.h>

/* `{0}` is none. It must not move while it is held. */
struct claim {
	struct bucket *bucket;
	uint64_t byte;
	struct claim *next;
};

/* With `alone`, fails with ERR_BUSY if there is another claim on the key. */
MUST_CHECK int claim_take(struct claim *claim, struct bucket *bucket, const char *key, bool alone,
			  struct error *err);
void claim_release(struct claim *claim);
