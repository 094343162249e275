/*
 * Commits a run of one bucket's transactions in order, each on another thread
 * while the caller fills the next. For one caller at a time.
 *
 * After a commit has failed no later one is made, and every call repeats its error.
 */
#pragma once

#include <objctl/txn.h>

struct committer;

/* The bucket must outlive it. */
MUST_CHECK int committer_new(struct committer **out, struct bucket *bucket, struct error *err);
/* Waits for a commit that is under way. */
void committer_free(struct committer *committer);
DEFINE_OWNED(committer)

/*
 * Evens out the two threads' work: whenever the other is idle, writing the files of
 * small bodies is left to the commit of `txn`, where it may then fail. The time that
 * a put reports may yet be rounded, and another writer's `no_wait` does not notice a small
 * one. Nothing may be added once the committer is freed.
 */
void committer_assist(struct committer *committer, struct txn *txn);
/* Waits for the commit before, and starts this one. Frees `txn`, whatever happens. */
MUST_CHECK int committer_start(struct committer *committer, struct txn *txn, struct error *err);
/* Returns once all that were started are durable. */
MUST_CHECK int committer_wait(struct committer *committer, struct error *err);
