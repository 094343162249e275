/* Giving back the room of packed objects that were replaced or deleted. */
#pragma once

#include "store/manifest.h"

#include <objctl/maintain.h>

/* On a full disk, no less is worth the records and the blocks that compacting takes. */
#define GAIN_MIN (8 * KIB)

struct compaction_request {
	struct bucket *bucket;
	const struct gc_options *options;
	struct gc_report *report;
	unsigned share; /* it is worth it if one part in so many comes free */
	bool rows_checked;
};

/*
 * Copies what is still needed out of one tablet and removes it, if that is worth it. Needs the
 * compaction lock. On a disk that is short of room, it frees the tablet as it goes. No
 * tablet is left that starts before `oldest`.
 */
MUST_CHECK int compact_tablet(struct compaction_request *request, const struct tablet *tablet,
			      uint64_t oldest, struct error *err);
/* The bytes of a segment's live objects: 1, or 0 if it is no tablet. */
MUST_CHECK int compact_live_bytes(struct bucket *bucket, const struct segment *segment,
				  uint64_t *live, struct error *err);
