/* What copy and move have in common: a source, a destination, and the walk over a folder. */
#pragma once

#include "shared/location.h"

/* Set `cli` and zero the rest. */
struct transfer {
	struct cli *cli;
	struct location from;
	struct location to;
	struct bucket *source;
	struct bucket *destination; /* NULL in a dry run with -p */
	uint64_t count;		    /* of objects done */
	bool broken; /* set by a step whose failure concerns more than its own object */
};

/* Reads SRC and DST, as folders with -r, and opens their buckets. */
MUST_CHECK int transfer_open(struct transfer *transfer, enum bucket_use source_use,
			     struct error *err);
void transfer_release(struct transfer *transfer);
bool transfer_within_bucket(const struct transfer *transfer);

typedef int transfer_step(void *context, const char *from, const char *to, struct error *err);

/*
 * Calls `step` with the two keys of each object in the folder; a dry run lists
 * them under the command's name instead. An object that has a fault of its own
 * is named and passed over.
 */
MUST_CHECK int transfer_each(struct transfer *transfer, transfer_step *step, void *context,
			     struct error *err);
/* Prints the count. `done` is "copied" or "moved". */
void transfer_report(const struct transfer *transfer, const char *done);
