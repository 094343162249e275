/*
 * A bucket's index, kept usable: opened, brought up to the log, and built again
 * when it is lost or corrupt. Where the shared one cannot be written, as on a
 * full disk or a snapshot, a temporary one stands in.
 */
#pragma once

#include "store/index.h"

#include <objctl/maintain.h>

#define INDEX_OFF_LOG "it did not match the log"

enum catalog_view {
	/* All that the state says is applied. May be used under the writer lock. */
	CATALOG_AS_IS,
	/* One snapshot, that also has whatever a reader could already see in the files. */
	CATALOG_SETTLED,
};

/* Called again, from the start and on a new index, if the index proves corrupt. */
typedef int catalog_use(struct bucket *bucket, struct index *index, void *context,
			struct error *err);

MUST_CHECK int catalog_read(struct bucket *bucket, enum catalog_view view, catalog_use *use,
			    void *context, struct error *err);
/* Under the index lock, in a durable transaction that is committed if `use` (or NULL) succeeds. */
MUST_CHECK int catalog_write(struct bucket *bucket, catalog_use *use, void *context,
			     struct error *err);

/* Whether there is an index, so that a read is unlikely to build one. */
bool catalog_exists(const struct bucket *bucket);
/* Makes the index of a new bucket, while that is cheap. */
MUST_CHECK int catalog_start(struct bucket *bucket, struct error *err);
/*
 * In a shared store, before taking the writer lock: brings up this host's index if a lookup
 * or a quota may need it there, so that no other host waits while it is built.
 */
void catalog_warm_up(struct bucket *bucket);
/* In a shared store: whether this host's index was up to date a moment ago. */
bool catalog_is_warm(const struct bucket *bucket);
/* Leaves the index such that reading it changes no file that matters. */
MUST_CHECK int catalog_flush(struct bucket *bucket, struct error *err);
/*
 * Checks the whole index, and rebuilds it if need be, telling the observer.
 * Returns 1 if it did, else 0. A dry run rebuilds into a temporary index, which
 * later reads then use.
 */
MUST_CHECK int catalog_repair(struct bucket *bucket, bool dry_run, const struct observer *observer,
			      struct error *err);

/* Builds the index anew unless its rows are all as they were written. */
MUST_CHECK int catalog_check_rows(struct bucket *bucket, struct error *err);

/* Releases the segments before a durable checkpoint at `target->end`, but for the tablets. */
MUST_CHECK int catalog_release_segments(struct bucket *bucket, const struct state *target,
					struct error *err);

void catalog_close_idle(struct bucket *bucket);
/* Frees the pages that idle connections cache, which would add up over a server's buckets. */
void catalog_shed_idle(struct bucket *bucket);
void catalog_remove_files(struct bucket *bucket);
