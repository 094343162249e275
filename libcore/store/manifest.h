/*
 * Which sealed segments a bucket with packed objects must have: .objctl/manifest.
 *
 * 1. A segment is listed before a checkpoint passes it. So the listed ones, and the log from
 *    the checkpoint's segment on, are all that a rebuild needs; any other file is a stray.
 * 2. A segment is marked obsolete before it is removed. So one that is missing is a loss.
 * 3. A manifest that is lost, or older than the state, is made again from the directory, and
 *    says so until that is settled.
 */
#pragma once

#include "store/state.h"

#define MANIFEST_FILE "manifest"

enum tablet_status {
	TABLET_KEPT,
	TABLET_PUNCHED, /* its start has been carried forward, and is a hole */
	TABLET_SETTLED, /* what cannot be read of it has been given up */
	TABLET_OBSOLETE,
};

struct tablet {
	struct segment segment;
	uint64_t until; /* the sequence number after its last record, or UINT64_MAX if unknown */
	uint64_t size;
	enum tablet_status status;
};

/* Whether it is a loss if the tablet is missing or damaged. */
static inline bool tablet_counts(const struct tablet *tablet)
{
	return tablet->status == TABLET_KEPT || tablet->status == TABLET_PUNCHED;
}

/* `{0}` is an empty one. */
struct manifest {
	uint64_t through;    /* it speaks of the segments that start before this */
	uint64_t written_at; /* where the log ended then */
	bool remade;
	struct tablet *tablets; /* oldest first */
	size_t count;
	struct buffer memory;
};

/* Needs no lock. `state` must have been read first. */
MUST_CHECK int manifest_read(struct manifest *manifest, struct bucket *bucket,
			     const struct state *state, struct error *err);
void manifest_release(struct manifest *manifest);
/* NULL if it is not listed. */
const struct tablet *manifest_find(const struct manifest *manifest, const struct segment *segment);

/* Each of these takes the manifest's lock, and is durable. */

/* Lists the segments that a checkpoint at `target->end` passes. */
MUST_CHECK int manifest_add_passed(struct bucket *bucket, const struct state *target,
				   struct error *err);
/* Lists or changes one. A `tablet` of NULL only takes back that the manifest was remade. */
MUST_CHECK int manifest_set(struct bucket *bucket, const struct tablet *tablet, struct error *err);
/*
 * For a state that was an older release's or another directory's, or whose checkpoint moved
 * without the manifest: lists what the directory has, and notes that in `state`.
 */
MUST_CHECK int manifest_catch_up(struct bucket *bucket, struct state *state, struct error *err);
