/*
 * A host of a shared store can lose its locks and live on: after a partition, a long
 * pause, or a restart of the servers. Without `options.shared`, nothing here does anything.
 *
 * 1. A cluster filesystem refuses a descriptor whose locks were lost. So the state and the
 *    log are written only through descriptors that hold a lock, and have held it since
 *    before the writer lock was last known to be in hand.
 * 2. A change of names has no descriptor, so the locks are confirmed just before each. Besides,
 *    whoever takes over removes the files that the last writer had ready to rename.
 * 3. A handle that has lost its locks is never used again. The next one recovers the bucket
 *    if need be, as after any writer's death.
 */
#pragma once

#include <objctl/bucket.h>
#include <stdatomic.h>

struct lease {
	atomic_bool lost;
	_Atomic int64_t began;
	_Atomic int64_t confirmed;
};

/* Makes `fd` fail from whenever the handle's locks are lost. Sets errno. */
MUST_CHECK int lease_tie(struct bucket *bucket, int fd);
/* Whether the handle has its locks, or had them a moment ago. Sets errno. */
bool lease_holds(struct bucket *bucket);
MUST_CHECK int lease_check(struct bucket *bucket, struct error *err);
/* As the calls of base/sys.h, for the holder of the writer lock. They may fail with ENOLCK. */
int lease_rename(struct bucket *bucket, int from_dir, const char *from, int to_dir, const char *to);
int lease_unlink(struct bucket *bucket, int dir, const char *path);
int lease_rmdir(struct bucket *bucket, int dir, const char *path);
/* For a tied descriptor. It is not even tried unless the servers have just answered. */
int lease_truncate(struct bucket *bucket, int fd, uint64_t size);

/* After a lock could not be taken or given up. */
void lease_end(struct bucket *bucket);
/* Whether a new handle should take over: a server that restarted knows none of this one's locks. */
bool lease_is_old(const struct bucket *bucket);
