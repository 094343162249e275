/*
 * The files of a bucket's log, .objctl/log/FIRST-SALT. Only the last is written.
 * A sealed one ends exactly where its last record does, and is either released
 * by a checkpoint or kept as a tablet. Functions without `err` set errno.
 */
#pragma once

#include "store/state.h"

/* A group that starts past this goes to a new segment. A transaction is never split. */
#define SEGMENT_SIZE (8 * MIB)
#define SEGMENT_NAME_SIZE 48
#define SUMMARY_SUFFIX ".summary"
#define DAMAGED_SUFFIX ".damaged"
#define HEADS_DIR "heads"
#define HEADS_PATH_SIZE (sizeof(HEADS_DIR) + SEGMENT_NAME_SIZE)

/* Returns `out`. */
char *segment_name(char out[SEGMENT_NAME_SIZE], const struct segment *segment, const char *suffix);
bool segment_parse(const char *name, const char *suffix, struct segment *segment);
/* In the bucket's own directory. Returns `out`. */
char *segment_heads_path(char out[HEADS_PATH_SIZE], const struct segment *segment);
/* False only if it is known to have no file with that suffix. */
bool segment_may_exist(struct bucket *bucket, const struct segment *segment, const char *suffix);
/* `flags` is O_RDONLY to read it, or O_RDWR to lock and write it. Sets errno. */
MUST_CHECK int segment_open(struct bucket *bucket, const struct segment *segment, int flags);
/* Returns 1 and sets `size`, or returns 0 if the segment is not there. */
MUST_CHECK int segment_size(struct bucket *bucket, const struct segment *segment, uint64_t *size,
			    struct error *err);

struct segments {
	struct segment *items; /* oldest first */
	size_t count;
};

/* Lists the files that have this suffix, or "" for the segments themselves. */
MUST_CHECK int segments_init(struct segments *segments, struct bucket *bucket, const char *suffix,
			     struct error *err);
MUST_CHECK int segments_with_heads(struct segments *segments, struct bucket *bucket,
				   struct error *err);
void segments_release(struct segments *segments);

/*
 * Durably makes the empty segment that starts at sequence number `first`. With
 * `reuse` it may be a spare one, whose blocks are written and so cheaper to
 * flush; `allocated` is then its size, and otherwise 0.
 */
MUST_CHECK int segment_create(struct bucket *bucket, uint64_t first, bool reuse,
			      struct segment *out, uint64_t *allocated, struct error *err);
/* Removes a segment, its summary and its heads. With `spare`, its file may be kept for reuse. */
MUST_CHECK int segment_remove(struct bucket *bucket, const struct segment *segment, bool spare,
			      struct error *err);
void segment_remove_heads(struct bucket *bucket, const struct segment *segment);
void segment_remove_spares(struct bucket *bucket);
