/*
 * The events of the segments that a checkpoint has passed: .objctl/events/FIRST,
 * named in hex by the first sequence number that they cover. A file is a run of
 * blocks. A block is "OBJE", a CRC-32C of all that follows, `from` and `to` (8 bytes
 * each), the size of its events (4), all little-endian, and then those events.
 *
 * 1. A block holds every event from `from` up to, but not including, `to`. A
 *    number that no intact block covers is a gap, and readers are told of it.
 * 2. Blocks rise and never overlap. Files are only added to, or removed oldest first.
 * 3. A checkpoint passes a segment only after chronicle_keep has had its turn.
 */
#pragma once

#include "store/state.h"

/*
 * Under the checkpoint lock: durably adds the events of the segments that a
 * checkpoint at `target->end` will pass. A failure is a warning, and leaves a gap.
 */
void chronicle_keep(struct bucket *bucket, const struct state *target);

struct chronicle_block {
	uint64_t from;
	uint64_t to;
	const char *events;
	size_t size;
};

/* A reader's place in the chronicle; `{0}` is none. */
struct chronicle {
	struct buffer file;
	size_t offset; /* of the next block */
};

void chronicle_release(struct chronicle *chronicle);

/*
 * Finds the first block that ends after `sequence`: 1, or 0 if there is none. It
 * is valid until the next call, for which `sequence` must be no lower.
 */
MUST_CHECK int chronicle_find(struct chronicle *chronicle, struct bucket *bucket,
			      const struct state *state, uint64_t sequence,
			      struct chronicle_block *block, struct error *err);
