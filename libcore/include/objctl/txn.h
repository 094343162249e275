/*
 * Many changes to one bucket that commit together, with one flush: all or
 * nothing, after a crash and to every reader. Each sees those before it.
 * Nothing is locked or visible until the commit, and freeing a transaction
 * before then leaves no trace. Memory does not grow with the bodies.
 */
#pragma once

#include <objctl/object.h>

#define TXN_OPERATIONS_MAX 500000

struct txn;

MUST_CHECK int txn_new(struct txn **out, struct bucket *bucket, struct error *err);
void txn_free(struct txn *txn);
DEFINE_OWNED(txn)

/*
 * Each copies what it needs from the request. One that fails is left out, and
 * the transaction stays usable. Conditions are decided by the commit.
 */

/* Reads the body now. `out`, which may be NULL, is what the object will be, but for its version. */
MUST_CHECK int txn_put(struct txn *txn, const struct put_request *put, struct object_info *out,
		       struct error *err);
MUST_CHECK int txn_copy(struct txn *txn, const struct copy_request *copy, struct object_info *out,
			struct error *err);
MUST_CHECK int txn_delete(struct txn *txn, const struct delete_request *request, struct error *err);
MUST_CHECK int txn_move(struct txn *txn, const struct move_request *move, struct error *err);

/* How many operations were added. */
uint64_t txn_count(const struct txn *txn);
/* For long work in many transactions: whether one more small body may have to go to a file. */
bool txn_is_large(const struct txn *txn);

/* Names the operations that are added from now on: a failed commit starts its message "line N: ".
 */
void txn_set_line(struct txn *txn, uint64_t line);

/* May be called once. An empty transaction succeeds. */
MUST_CHECK int txn_commit(struct txn *txn, struct error *err);

/*
 * Atomically gives every key that starts with `prefix` the start `to` instead,
 * replacing what is there. Sets `moved`, which is 0 if no key matched.
 */
MUST_CHECK int object_move_prefix(struct bucket *bucket, const char *prefix, const char *to,
				  uint64_t *moved, struct error *err);
