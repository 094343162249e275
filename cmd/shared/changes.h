/* Any number of changes to one bucket, committed in groups that share a flush. */
#pragma once

#include "frame/cli.h"

#include <objctl/committer.h>

/* Set the first four members and zero the rest. Releasing drops what is not committed. */
struct changes {
	struct cli *cli;
	struct bucket *bucket;
	bool atomic;  /* one group, whatever its size */
	bool dry_run; /* the caller lists each change with changes_preview, and adds none */
	struct txn *group;
	uint64_t group_bytes;
	struct committer *committer; /* NULL until a group is full */
};

void changes_release(struct changes *changes);

/*
 * Starts to commit the group if it is full, and sets `txn` to the one that the
 * next change, with a body of about `bytes`, is to be added to.
 */
MUST_CHECK int changes_next(struct changes *changes, uint64_t bytes, struct txn **txn,
			    struct error *err);
/* Adds a deletion, or in a dry run lists it. */
MUST_CHECK int changes_delete(struct changes *changes, const char *key, struct error *err);
/* Returns once every change is durable. */
MUST_CHECK int changes_commit(struct changes *changes, struct error *err);

/* One line of a dry run: "ACTION BUCKET/KEY". */
MUST_CHECK int changes_preview(struct cli *cli, const char *action, const char *bucket,
			       const char *key, struct error *err);
