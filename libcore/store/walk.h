/* Finding a bucket's objects from its files alone, in no order and in constant memory. */
#pragma once

#include "base/fs.h"

#include <objctl/bucket.h>

enum walk_kind {
	WALK_FILE,	/* a regular file at its key's natural path */
	WALK_ELSEWHERE, /* a key with a hashed file or a marked directory; `path` is the key */
	WALK_DIRECTORY, /* after all that is in it */
	WALK_OTHER,	/* a symlink, a FIFO or a device */
	WALK_UNUSABLE,	/* it cannot be read, or its name cannot be a key */
	WALK_DAMAGED,	/* a sidecar or a hashed file whose key is lost */
};

struct walk_entry {
	enum walk_kind kind;
	const char *path;    /* inside the bucket */
	const char *problem; /* for the last two kinds */
};

struct walk {
	struct bucket *bucket;
	/* Returns 0, or -1 to fail the walk. */
	int (*visit)(struct walk *walk, const struct walk_entry *entry, struct error *err);
};

/* What changes meanwhile may be missed, or seen twice. Follows no symlink. */
MUST_CHECK int walk_keys(struct walk *walk, struct error *err);
/* Its two halves: what is under .objctl, and then all else. */
MUST_CHECK int walk_elsewhere(struct walk *walk, struct error *err);
MUST_CHECK int walk_natural(struct walk *walk, struct error *err);
