/*
 * A bucket as it was at one instant, for as long as a backup takes, and the way
 * to put such objects back. Writers go on: the first to replace an object sets
 * the old one aside, by a hard link, until the snapshot is freed.
 */
#pragma once

#include <objctl/txn.h>
#include <objctl/version.h>

/* For one thread, but any may call snapshot_open. Its bucket must outlive it. */
struct snapshot;

/*
 * An object, a version or a named version. `version` is `{0}` for a key's current
 * object, whatever id that has; an id means a version that is not current.
 */
struct snapshot_entry {
	const char *key;
	struct version_ref version;
};

/*
 * Holds the keys that start with `prefix` (NULL: all), with all their versions.
 * It has what the index has, so reconcile first to include changes from outside.
 */
MUST_CHECK int snapshot_new(struct snapshot **out, struct bucket *bucket, const char *prefix,
			    struct error *err);
void snapshot_free(struct snapshot *snapshot);
DEFINE_OWNED(snapshot)

/* How many entries it has, and their bytes. */
uint64_t snapshot_count(const struct snapshot *snapshot);
uint64_t snapshot_bytes(const struct snapshot *snapshot);

/*
 * Gives the next entry, valid until the next call: 1, or 0 after the last. They
 * come in the order of snapshot_compare, which puts current objects first.
 */
MUST_CHECK int snapshot_next(struct snapshot *snapshot, struct snapshot_entry *out,
			     struct error *err);
/* Starts again from the first entry. */
void snapshot_rewind(struct snapshot *snapshot);
/* As strcmp. Both must be valid. */
int snapshot_compare(const struct snapshot_entry *a, const struct snapshot_entry *b);

/*
 * Opens an entry as it was. Fails with ERR_NO_OBJECT if its file was removed from
 * outside, ERR_DAMAGED as object_open does, and ERR_CHANGED if a writer could not
 * set something aside, after which the snapshot is of no use.
 */
MUST_CHECK int snapshot_open(struct snapshot *snapshot, const struct snapshot_entry *entry,
			     struct object **out, struct error *err);

struct restore_request {
	struct snapshot_entry entry;
	/* Kept exactly: ETag, time, version, pending bytes and all. The body must have its size and
	 * CRC. */
	const struct object_info *info;
	struct reader *body;
	struct condition only_if;
	/* In a versioned bucket, let a current object of another version go, not into the history.
	 */
	bool overwrite;
};

/*
 * Fails with ERR_BAD_DIGEST. The commit fails with ERR_LOCKED if it would take
 * a locked version's place with other bytes; with the same, a stricter lock stays.
 * A list of parts that object_parts cannot read is left out.
 */
MUST_CHECK int txn_restore(struct txn *txn, const struct restore_request *restore,
			   struct error *err);
/* Removes just that entry: adds no marker and makes no other version current. Honours locks. */
MUST_CHECK int txn_expunge(struct txn *txn, const struct snapshot_entry *entry, struct error *err);
