/*
 * The one way to change a bucket.
 *
 * 1. Changes that wait for the writer lock together form a group. The first one's
 *    thread plans them all, writes their records and flushes once.
 * 2. That flush is the commit point. The records are then applied in order.
 * 3. A transaction that cannot be applied, and has shown nothing yet, is cut off
 *    the log again and fails. One that has shown something stays committed. A step
 *    that fails for a cause of its key's own is held; after any other failure the
 *    fence stays up, and every holder of the lock tries to finish the transaction.
 */
#pragma once

#include "store/plan.h"

#include <semaphore.h>

struct change {
	struct staging staging;
	/* Adds the change's steps, if any. Returns 0, or -1 to fail it alone. */
	int (*plan)(struct change *change, struct plan *plan, struct error *err);

	/* The commit's own. */
	struct change *next;
	struct error *err;
	sem_t wake;
	enum {
		CHANGE_WAITING,
		CHANGE_PLANNED,
		CHANGE_DONE,
		CHANGE_FAILED,
		CHANGE_IN_DOUBT
	} status;
	uint32_t staged_before; /* later names were taken by its plan */
	struct position start;
	struct position end;
};

void change_init(struct change *change, struct bucket *bucket,
		 int (*plan)(struct change *, struct plan *, struct error *));
/* Removes the staged files of a change that did not commit. */
void change_release(struct change *change);

/* May be called again after it returns, for a new transaction. */
MUST_CHECK int change_commit(struct change *change, struct error *err);
