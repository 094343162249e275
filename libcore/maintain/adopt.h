/*
 * Looking closely at keys on which the index and the files may disagree, and
 * logging what was changed from outside. The slow part, hashing, takes no lock;
 * the commit then drops whatever has changed again since.
 */
#pragma once

#include "store/commit.h"

#include <objctl/maintain.h>

struct adopter {
	struct change change;
	struct bucket *bucket;
	const struct reconcile_options *options;
	struct reconcile_report *report;
	uint64_t seen;

	struct plan *plan;
	struct adoption *waiting;
	size_t count;
	struct hash_job *unhashed;
	size_t unhashed_count;
};

void adopter_init(struct adopter *adopter, struct bucket *bucket,
		  const struct reconcile_options *options, struct reconcile_report *report);
void adopter_release(struct adopter *adopter);

/* Counts and reports the key, now or in a later call. One that cannot be read is skipped. */
MUST_CHECK int adopter_examine(struct adopter *adopter, const char *key, struct error *err);
/* Commits and reports what is waiting. */
MUST_CHECK int adopter_flush(struct adopter *adopter, struct error *err);
/* Counts a finding and tells the observer. */
void adopter_report(struct adopter *adopter, enum finding_kind kind, const char *name,
		    const char *detail, uint64_t bytes);
