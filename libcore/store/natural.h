/*
 * Every use of a key as a path goes through here, so that no key reaches another's file, or
 * .objctl, on a filesystem that folds names. `path` is one that key_is_path accepts.
 * These set errno: to ENOTUNIQ if the path is not the key's to use.
 */
#pragma once

#include "store/handle.h"

/* As sys_open_beneath. */
MUST_CHECK int natural_open(const struct bucket *bucket, const char *path, int flags);
/* An O_PATH descriptor of its directory, if natural_check would succeed. */
MUST_CHECK int natural_open_parent(const struct bucket *bucket, const char *path);
/* Succeeds if as much of the path as exists is spelt just so. */
MUST_CHECK int natural_check(const struct bucket *bucket, const char *path);
/* The same, and the rest must keep its spelling when it is made. Sets `in_doubt` as a trail does.
 */
MUST_CHECK int natural_admit(struct bucket *bucket, const char *path, bool *in_doubt);

/* Whether a symlink is at the key's natural path. */
bool natural_is_symlink(const struct bucket *bucket, const char *key);
/* Whether the key has a natural path, at which there is nothing. */
bool natural_is_free(struct bucket *bucket, const char *key);
/* Whether the path starts with .objctl in any case, or with a name that could be its short one. */
bool natural_resembles_private(const char *path);
