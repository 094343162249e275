/*
 * Putting a key's files where they belong, and taking them away. All of it needs
 * the writer lock and syncs nothing.
 *
 * 1. A key goes to its natural path if it can, and else to a hashed file. That is
 *    decided here and not in the log, so a replay is right whatever it finds.
 * 2. Afterwards the key is in one place only.
 * 3. What takes more than one visible step is done behind the fence.
 */
#pragma once

#include "store/key.h"
#include "store/state.h"

#include <limits.h>

struct placer {
	struct bucket *bucket;
	struct state *state;
	bool has_extras;   /* the bucket has had a hashed file or a sidecar */
	bool spares_space; /* in a replay: a sidecar that is already right is not written again */
	bool touched;	   /* set by the first step that a reader could see */
	/* A folder that the bucket is known not to have, or empty. */
	char missing_top[NAME_MAX + 1];
	/* The folder that the last file went to, or -1. */
	int folder;
	char folder_path[KEY_SIZE];
};

void placer_init(struct placer *placer, struct bucket *bucket, struct state *state);
void placer_release(struct placer *placer);

/* Sends readers to the writer lock from now until the state is next written without the fence. */
MUST_CHECK int fence_raise(struct placer *placer, struct error *err);
/* In the caller's copy of the state. */
void fence_lower(struct state *state);

struct placement {
	const char *key;
	const struct object_info *info;
	bool needs_sidecar;
};

/* Renames a file of .objctl/tmp into place. */
MUST_CHECK int place_file(struct placer *placer, const struct placement *placement,
			  const char *temporary, struct error *err);
/* Marks the directory of an empty "dir/" object. Returns 1, or 0 if there can be no such one. */
MUST_CHECK int place_directory(struct placer *placer, const struct placement *placement,
			       struct error *err);
/* Brings the sidecar into line for a file that stays at `path`. */
MUST_CHECK int place_describe(struct placer *placer, const struct placement *placement,
			      const char *path, struct error *err);
/* Removes the key's files, and the directories that this empties. */
MUST_CHECK int place_remove(struct placer *placer, const char *key, struct error *err);
/* The same for a key whose file is known to be gone: whatever is at its natural path stays. */
MUST_CHECK int place_forget(struct placer *placer, const char *key, struct error *err);
