#include <objctl/committer.h>

#include "base/thread.h"
#include "object/txn.h"
#include "store/checkpoint.h"

#include <stdlib.h>

struct committer {
	struct bucket *bucket;
	struct txn *txn; /* the commit's, while that runs */
	struct errand commit;
	/* A spool's memory goes round, or the heap of each thread would come to hold as much. */
	struct buffer used;  /* the commit's */
	struct buffer spare; /* the caller's */
	/* Spares the last close from syncing and indexing everything with nothing else to do. */
	struct errand checkpoint;
};

int committer_new(struct committer **out, struct bucket *bucket, struct error *err)
{
	*out = calloc(1, sizeof(**out));
	if (!*out)
		return error_no_memory(err);
	(*out)->bucket = bucket;
	return 0;
}

void committer_free(struct committer *committer)
{
	if (!committer)
		return;
	errand_release(&committer->commit);
	errand_release(&committer->checkpoint);
	buffer_release(&committer->used);
	buffer_release(&committer->spare);
	free(committer);
}

static void move_emptied(struct buffer *to, struct buffer *from)
{
	buffer_release(to);
	*to = *from;
	*from = (struct buffer){0};
	buffer_resize(to, 0);
}

void committer_assist(struct committer *committer, struct txn *txn)
{
	txn->helper = &committer->commit;
	if (!txn->spool.tail.data)
		move_emptied(&txn->spool.tail, &committer->spare);
}

static int run_checkpoint(struct errand *errand, struct error *err)
{
	(void)err;
	checkpoint_if_due(CONTAINER_OF(errand, struct committer, checkpoint)->bucket);
	return 0;
}

static int run_commit(struct errand *errand, struct error *err)
{
	struct committer *committer = CONTAINER_OF(errand, struct committer, commit);
	OWNED(txn) txn = TAKE(committer->txn);

	if (txn_commit(txn, err) < 0)
		return -1;
	move_emptied(&committer->used, &txn->spool.tail);
	if (!errand_is_busy(&committer->checkpoint))
		errand_start(&committer->checkpoint, run_checkpoint);
	return 0;
}

int committer_start(struct committer *committer, struct txn *txn, struct error *err)
{
	if (committer_wait(committer, err) < 0) {
		txn_free(txn);
		return -1;
	}
	move_emptied(&committer->spare, &committer->used);
	committer->txn = txn;
	errand_start(&committer->commit, run_commit);
	return 0;
}

int committer_wait(struct committer *committer, struct error *err)
{
	return errand_finish(&committer->commit, err);
}
