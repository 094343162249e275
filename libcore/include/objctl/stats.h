/* What a bucket holds, from its index and its own directory. No object's file is looked at. */
#pragma once

#include <objctl/bucket.h>

struct bucket_stats {
	uint64_t objects; /* current ones */
	uint64_t bytes;
	uint64_t packed_objects;
	uint64_t versions; /* older ones, delete markers and named ones */
	uint64_t version_bytes;
	int64_t oldest; /* of the objects' times; 0 if there are none */
	int64_t newest;
	uint64_t uploads;
	uint64_t upload_bytes;
	uint64_t staged_bytes;	    /* in files that are no object's yet */
	uint64_t pending_bytes;	    /* appended, and not sealed */
	uint64_t reclaimable_bytes; /* dead records in tablets, and what dead writers staged */
};

MUST_CHECK int bucket_stats(struct bucket *bucket, struct bucket_stats *out, struct error *err);
void bucket_stats_add(struct bucket_stats *total, const struct bucket_stats *more);
