/*
 * A snapshot's entries, opened ahead on a second thread. Opening a small object
 * takes longer than reading it and writing it out, so the caller opens some too.
 */
#pragma once

#include <objctl/snapshot.h>

struct lookahead;

/* Valid until the next one is asked for. */
struct opened {
	struct snapshot_entry entry;
	struct object *object; /* or NULL, and then `failure` says why */
	struct error failure;
};

/* Nobody else may use the snapshot until this is freed. */
MUST_CHECK int lookahead_new(struct lookahead **out, struct snapshot *snapshot, struct error *err);
void lookahead_free(struct lookahead *lookahead);
DEFINE_OWNED(lookahead)

/* Returns 1, or 0 after the last. */
MUST_CHECK int lookahead_next(struct lookahead *lookahead, const struct opened **out,
			      struct error *err);
