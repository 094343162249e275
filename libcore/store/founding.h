/* Making the directory of a new bucket. */
#pragma once

#include <objctl/bucket.h>

/* What it has from the first. */
struct furnishing {
	struct bucket_settings settings;
	const struct pairs *documents;
};

/*
 * Returns 1, or 0 if the name was taken. `furnishing` may be NULL. Neither a crash nor an early
 * writer finds the bucket without it. The name is durable once the bucket's log is started.
 */
MUST_CHECK int founding_make(struct store *store, const char *name,
			     const struct furnishing *furnishing, struct error *err);
