/*
 * Paths that must become durable together; `{0}` is none. A few are synced one
 * by one, because syncfs also waits for strangers' data. Many take one syncfs.
 */
#pragma once

#include "base/keymap.h"

#include <objctl/buffer.h>

struct sync_set {
	struct buffer paths; /* each ends with a NUL */
	unsigned count;
	bool everything;
	/* For a filesystem that lacks `syncs_whole`. It outlasts a flush. */
	bool one_by_one;
	struct keymap known; /* the paths of such a set */
};

void sync_set_release(struct sync_set *set);
/* False once it has settled for syncfs. */
bool sync_set_takes_paths(const struct sync_set *set);
void sync_set_add(struct sync_set *set, const char *path);
/* Adds a relative path and every directory above it, up to ".". */
void sync_set_add_with_parents(struct sync_set *set, const char *path);
/* Syncs those that still exist below `dir`, and empties the set. Sets errno. */
MUST_CHECK int sync_set_flush(struct sync_set *set, int dir);
