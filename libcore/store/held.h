/*
 * Steps that are committed but cannot be applied, as to a file that somebody made read-only.
 * They wait in .objctl/held/HASH, out of the log, so that the bucket's other keys go on. Their
 * key is in doubt until they are applied, or it is written again. All needs the writer lock.
 *
 * That directory has the key's records, in "records", and a name for each of their staged files.
 */
#pragma once

#include "store/apply.h"

/* Whether a failure to apply a record is its key's own, and not the disk's or this process's. */
bool held_is_due(const struct error *failure);
/* Keeps the record after those that are held of its key, and notes the doubt. */
MUST_CHECK int held_add(struct bucket *bucket, struct state *state, const struct record *record,
			const struct error *cause, struct error *err);
/* After a record was applied: ends the doubt about a key that it replaced. */
MUST_CHECK int held_supersede(struct bucket *bucket, const struct state *state,
			      const struct record *record, struct error *err);
/* Applies what can now be applied. The state must be idle. */
MUST_CHECK int held_retry(struct bucket *bucket, struct state *state, struct error *err);
/* Moves all of it out of the way, unapplied. The notes stay. */
MUST_CHECK int held_set_aside(struct bucket *bucket, struct error *err);
/* Whether anything may be held. Needs no lock. */
bool held_exists(const struct bucket *bucket, const struct state *state);
