/*
 * Finding a key's file: at its natural path, else hashed, else a marked directory. Both
 * functions return 1 and fill an empty `found`, or return 0 if there is none.
 */
#pragma once

#include "store/found.h"

/* Of the files alone, whatever a writer is doing. Hashes nothing: see foreign_identify. */
MUST_CHECK int lookup_file(struct bucket *bucket, const char *key, struct found *found,
			   struct error *err);

/* The key of the file that a symlink at the key's own path leads to, if that is in the bucket. */
bool lookup_symlink(struct bucket *bucket, const char *key, char target[KEY_SIZE]);
