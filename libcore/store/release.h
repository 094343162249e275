/* Letting go of the segments that a checkpoint has passed, or keeping them as tablets. */
#pragma once

#include "store/index.h"
#include "store/manifest.h"
#include "store/segment.h"

struct release {
	const struct state *target; /* whose end a durable checkpoint has reached */
	struct segments segments;
	struct manifest manifest;
};

MUST_CHECK int release_init(struct release *release, struct bucket *bucket,
			    const struct state *target, struct error *err);
void release_release(struct release *release);
/* Whether the checkpoint has passed any segment that is still there. */
bool release_has_work(const struct release *release);

/*
 * Needs the index lock, and an index that has durably passed them. `index` is NULL for a bucket
 * that has no tablets and no index to keep in step.
 */
MUST_CHECK int release_segments(struct release *release, struct bucket *bucket, struct index *index,
				struct error *err);
/* Writes the summaries of those that have just become tablets. */
MUST_CHECK int release_summarize(const struct release *release, struct bucket *bucket,
				 struct error *err);
