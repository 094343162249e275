/*
 * The index follows the log: it notes how far it has read, and whoever needs it
 * first reads on from there. So no write waits for SQLite or fails because of
 * it. Both functions need the index lock, unless the index is temporary, and a
 * write transaction. Neither needs the writer lock.
 */
#pragma once

#include "store/index.h"

#include <objctl/maintain.h>

/* Returns 1, or 0 if the log no longer leads on from where the index is. */
MUST_CHECK int follow_log(struct bucket *bucket, struct index *index, struct error *err);

/* Builds the index from the tablets and the files. `observer` may be NULL. */
MUST_CHECK int follow_rebuild(struct bucket *bucket, struct index *index,
			      const struct observer *observer, struct error *err);
