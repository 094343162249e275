/* Housekeeping. All of it is safe at any moment beside readers and writers, and may be killed. */
#pragma once

#include <objctl/bucket.h>

enum finding_kind {
	FINDING_ADDED,	 /* a file from outside became a listed object */
	FINDING_CHANGED, /* an object was changed from outside */
	FINDING_REMOVED, /* an object's file was removed from outside */
	FINDING_SKIPPED, /* a file cannot be an object, or cannot be read */
	FINDING_DAMAGED,
	FINDING_INDEX_REBUILT,
	FINDING_STAGING_REMOVED,
	FINDING_UPLOAD_REMOVED,
	FINDING_TABLET_COMPACTED,
	FINDING_EXPIRED,  /* by a lifecycle rule */
	FINDING_STRIPPED, /* an object's file has lost its extended attributes */
	FINDING_REFUSED,  /* a part of an archive was not imported */
	FINDING_REPAIRED,
	FINDING_GIVEN_UP, /* by settling: it is gone for good */
	FINDING_ACCEPTED, /* likewise: it is taken as it is */
};

/* "added", "changed", "removed", "skipped", "damaged", "index-rebuilt", ... */
const char *finding_kind_name(enum finding_kind kind);
/* Whether somebody should hear of it, even from cron. */
bool finding_is_trouble(enum finding_kind kind);

struct finding {
	enum finding_kind kind;
	const char *name;   /* a key, or a path inside the bucket; not always UTF-8 */
	const char *detail; /* may be NULL */
	uint64_t bytes;
	const char *bucket; /* NULL from a call that works on one bucket, which the caller knows */
};

/* Either function may be NULL. Both are called on the caller's thread. */
struct observer {
	void (*found)(void *context, const struct finding *finding);
	/* Called often, with the number of things looked at. Returning false stops with ERR_BUSY.
	 */
	bool (*progress)(void *context, uint64_t done);
	void *context;
};

struct gc_options {
	bool dry_run;
	uint64_t temp_ttl_seconds;
	uint64_t multipart_ttl_seconds;
	uint64_t day_seconds; /* how long a day of a lifecycle rule is; 0 is a real one */
	bool repack;	      /* also converts objects to what `pack_below` now asks for */
	struct observer observer;
};

struct gc_report {
	uint64_t staging_files;
	uint64_t uploads;
	uint64_t expired; /* objects, versions and delete markers */
	uint64_t tablets;
	uint64_t packed;
	uint64_t unpacked;
	uint64_t damaged;
	uint64_t bytes_freed;
};

/*
 * Carries out lifecycle rules, removes what dead writers and idle uploads left, and
 * compacts tablets. Adds to `report`.
 */
MUST_CHECK int bucket_gc(struct bucket *bucket, const struct gc_options *options,
			 struct gc_report *report, struct error *err);
/* The same for what belongs to no bucket: the remains of an interrupted bucket deletion. */
MUST_CHECK int store_gc(struct store *store, const struct gc_options *options,
			struct gc_report *report, struct error *err);

struct reconcile_options {
	bool dry_run;
	unsigned threads; /* that hash; 0 is one for each processor, within limits */
	struct observer observer;
};

struct reconcile_report {
	uint64_t unchanged;
	uint64_t added;
	uint64_t changed;
	uint64_t removed;
	uint64_t skipped;
	uint64_t damaged;
	uint64_t indexes_rebuilt;
	uint64_t stripped; /* of their attributes, as by a copy that did not keep them */
};

/*
 * Adopts what was changed from outside, and rebuilds a lost or corrupt index.
 * Damage is counted and reported, and fails nothing. Adds to `report`.
 */
MUST_CHECK int bucket_reconcile(struct bucket *bucket, const struct reconcile_options *options,
				struct reconcile_report *report, struct error *err);
