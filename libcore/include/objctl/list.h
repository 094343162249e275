/* Listing a bucket in the byte order of its keys. */
#pragma once

#include <objctl/bucket.h>

/* NULL and "" both mean that a string is not given. */
struct list_query {
	const char *prefix;
	const char *delimiter;
	/* Only entries that sort after this. A common prefix that it lies within is not repeated.
	 */
	const char *after;
	uint64_t limit; /* keys and common prefixes together; 0 is no limit */
};

/* Valid during the visit only. */
struct list_entry {
	const char *key;
	bool is_prefix; /* a common prefix: nothing below is set */
	uint64_t size;
	int64_t modified;
	const char *etag;
	const char *content_type; /* may be NULL */
	enum access_level access; /* the object's own */
	enum digest_kind checksum;
	bool composite;
	const char *owner; /* may be NULL */
	struct version version;
};

/* Returns 0, or -1 to fail the listing. It may read and change the bucket. */
typedef int list_visit(void *context, const struct list_entry *entry, struct error *err);

/*
 * Visits the bucket as it was at one instant, in constant memory. A missing or
 * corrupt index is rebuilt first. `truncated`, which may be NULL, tells whether
 * the limit left entries out; the last key visited is then the next `after`.
 */
MUST_CHECK int object_list(struct bucket *bucket, const struct list_query *query, list_visit *visit,
			   void *context, bool *truncated, struct error *err);
