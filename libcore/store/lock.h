/*
 * A bucket's locks: a mutex for this handle's threads, and a byte of the file
 * .objctl/lock for everybody else. The kernel drops a dead process's bytes.
 * Locks are taken in the order of this list. In a shared store the index is this
 * host's own, and so is its lock: a byte of the file "lock" in the index directory.
 */
#pragma once

#include <objctl/bucket.h>

enum lock_kind {
	LOCK_COMPACT,
	LOCK_CHECKPOINT,
	LOCK_WRITER,
	LOCK_INDEX,
	LOCK_MANIFEST,
	LOCK_KINDS,
};

/* A lock in hand; `{0}` is none. */
struct lock {
	struct bucket *bucket;
	enum lock_kind kind;
};

MUST_CHECK int lock_take(struct lock *lock, struct bucket *bucket, enum lock_kind kind,
			 struct error *err);
/* Returns 1, or 0 if somebody has it. */
MUST_CHECK int lock_try(struct lock *lock, struct bucket *bucket, enum lock_kind kind,
			struct error *err);
void lock_release(struct lock *lock);
/* Whether another handle is compacting or making a checkpoint: 1 or 0. */
MUST_CHECK int lock_is_upkeep_held(struct bucket *bucket, struct error *err);

/*
 * Each handle that has the bucket open holds a byte of its own, numbered by its
 * `holder`. That tells whether recovery is due, and whose staged files are live.
 */
#define HOLDER_BITS 48

MUST_CHECK int holder_join(struct bucket *bucket, struct error *err);
void holder_leave(struct bucket *bucket);
/* Whether any other handle holds the bucket: 1 or 0. */
MUST_CHECK int holder_others(struct bucket *bucket, struct error *err);
/* The same under the writer lock, where a shared store can be sure of a 0. */
MUST_CHECK int holder_others_locked(struct bucket *bucket, struct error *err);
/* Whether that handle, which may be this one, does. */
MUST_CHECK int holder_alive(struct bucket *bucket, uint64_t holder, struct error *err);

/* Releases a byte of the bucket's lock file. */
void unlock_byte(struct bucket *bucket, uint64_t byte);
/* The same for any file. False if it fails, which only a cluster filesystem does. Keeps errno. */
bool unlock_byte_of(int fd, uint64_t byte);
/* Sets one byte of any file to F_RDLCK, F_WRLCK or F_UNLCK. Returns 1, or 0 if it would wait. */
MUST_CHECK int lock_byte(int fd, uint64_t byte, short type, bool wait);
