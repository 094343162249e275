/*
 * Finding the object that a key names: at its natural path, else in a hashed
 * file, else as a marked directory, else packed. Each lookup returns 1 and fills
 * an empty `found`, or returns 0 if there is no such object.
 */
#pragma once

#include "store/lookup_file.h"
#include "store/record.h"

/* A file from outside is hashed at once up to this size; a larger one waits for reconcile. */
#define HASH_AT_ONCE_MAX MIB

/* For a holder of the writer lock. */
MUST_CHECK int lookup_locked(struct bucket *bucket, const struct state *state, const char *key,
			     struct found *found, struct error *err);

enum lookup_flag {
	LOOKUP_SYMLINK = 1,	 /* follow one to a file inside the bucket */
	LOOKUP_UNIDENTIFIED = 2, /* leave a foreign file to the caller's foreign_identify */
};

/* For a reader: sees no change half made. */
MUST_CHECK int lookup(struct bucket *bucket, const char *key, unsigned flags, struct found *found,
		      struct error *err);
