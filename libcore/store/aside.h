/*
 * What writers set aside for open snapshots, each of which has a directory in
 * .objctl/snapshots. Nothing here is synced: a snapshot dies with its process.
 *
 * 1. Before a key first changes, its info goes to HASH.info, which is empty if it
 *    had no object. Before its bytes first go, they are linked or copied to HASH.
 * 2. So a reader opens the key first, and then looks here for what overrides that.
 * 3. An info without bytes means that the bytes had not gone when the reader opened them.
 *    It overrides only a file's, since any other object changes by being replaced.
 * 4. A writer that cannot do this removes the file "intact" and goes on.
 */
#pragma once

#include "store/lookup.h"

#define SNAPSHOTS_DIR "snapshots"
#define SNAPSHOTS_MAX 16

/* The open snapshots, as a holder of the writer lock finds them. `{0}` is none. */
struct asides {
	int dirs[SNAPSHOTS_MAX];
	size_t count;
};

MUST_CHECK int asides_init(struct asides *asides, struct bucket *bucket, struct error *err);
void asides_release(struct asides *asides);
/* Before a change to the key; `bytes_go` unless it only appends or changes the info. */
MUST_CHECK int asides_keep(struct asides *asides, struct bucket *bucket, const struct state *state,
			   const char *key, bool bytes_go, struct error *err);
/* Whether a snapshot may still count on the bytes of the key's own file. */
bool asides_need_file(const struct asides *asides, const char *key);

/* Makes a snapshot's directory, and returns it. Needs the writer lock. */
MUST_CHECK int aside_create(struct bucket *bucket, const char *name, struct error *err);
/* Likewise, but only while it renames the directory out of the writers' sight. */
void aside_remove(struct bucket *bucket, const char *name);
/*
 * Corrects a lookup, which returned `there` and may have failed, to the snapshot's instant,
 * and returns as one does. Fails with ERR_CHANGED if the snapshot is not intact.
 */
MUST_CHECK int aside_recall(int dir, struct bucket *bucket, const char *key, int there,
			    struct found *found, struct error *err);
