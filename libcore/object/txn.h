/* The insides of a transaction, for the operations that are made of one. */
#pragma once

#include "object/operation.h"
#include "store/commit.h"

#include <objctl/txn.h>

struct txn {
	struct change change;
	struct spool spool;
	uint64_t count;
	uint64_t line;
	bool has_move;
	struct object_info *moved; /* gets the result of the last move, if not NULL */
	/* If not NULL, the commit fails with ERR_CHANGED unless this is still just as it was
	 * opened. */
	const struct object *replaces;
};

static inline struct bucket *txn_bucket(const struct txn *txn)
{
	return txn->change.staging.bucket;
}

/* Finishes a body that was staged in the transaction's staging, and adds it as `staged->key`. */
MUST_CHECK int txn_put_staged(struct txn *txn, struct staged *staged, struct object_info *info,
			      const struct condition *only_if, struct error *err);
/* A copy that keeps the source's time, parts and pending bytes, as a move between buckets needs. */
MUST_CHECK int txn_transfer(struct txn *txn, struct object *source, const struct move_request *move,
			    struct object_info *out, struct error *err);

/* Fills an empty `info` for a new object. `meta` may be NULL. */
MUST_CHECK int info_init(struct object_info *info, const struct content *content,
			 const struct meta *meta, struct error *err);
/* Checks all that can be checked before the body is read. */
MUST_CHECK int put_request_check(const struct put_request *put, struct error *err);
