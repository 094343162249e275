/* The insides of a transaction, for the operations that are made of one. */
#pragma once

#include "base/thread.h"
#include "object/operation.h"
#include "store/commit.h"

#include <objctl/txn.h>

struct txn {
	struct change change;
	struct spool spool;
	struct spool
		made; /* the puts that lacked a file, once they have it; without their bodies */
	uint64_t count;
	uint64_t deletes; /* of those */
	uint64_t line;
	bool has_move;
	bool lacks_files;
	/* If not NULL, the thread that will commit. While it is idle, files are left to it. */
	const struct errand *helper;
	struct object_info result; /* of the last operation, after the commit */
	/* If not NULL, the commit fails with ERR_CHANGED unless this is still just as it was
	 * opened. */
	const struct object *replaces;
};

static inline struct bucket *txn_bucket(const struct txn *txn)
{
	return txn->change.staging.bucket;
}

MUST_CHECK int txn_add(struct txn *txn, struct operation *operation, struct error *err);
/* Finishes a body that was staged in the transaction's staging, and adds `put` with it and its key.
 */
MUST_CHECK int txn_add_staged(struct txn *txn, struct operation *put, struct staged *staged,
			      struct object_info *info, struct error *err);
/* The same for a plain put. */
MUST_CHECK int txn_put_staged(struct txn *txn, struct staged *staged, struct object_info *info,
			      const struct condition *only_if, struct error *err);
/*
 * A copy that keeps the source's time, parts and pending bytes, as a move between
 * buckets needs. Without `move`, it takes the source's own place, and changes nothing.
 */
MUST_CHECK int txn_transfer(struct txn *txn, struct object *source, const struct move_request *move,
			    struct error *err);
/* Commits, and moves the result to `out`, which may be NULL. */
MUST_CHECK int txn_finish(struct txn *txn, struct object_info *out, struct error *err);

/* Fills an empty `info` for a new object. `meta` may be NULL. */
MUST_CHECK int info_init(struct object_info *info, const struct content *content,
			 const struct meta *meta, struct error *err);
/* Checks all that can be checked before the body is read, and gives the key of the store. */
MUST_CHECK int put_request_check(const struct put_request *put, char key[KEY_SIZE],
				 struct error *err);
