/*
 * One connection to a bucket's index, for one thread at a time. This is the only
 * part of the library that knows SQL. catalog.h keeps the index up to date.
 */
#pragma once

#include "base/fs.h"
#include "store/state.h"

#include <objctl/list.h>
#include <stdatomic.h>

struct index;

/* A row's strings are valid until the next call that gives a row in the same way. */
struct row {
	struct list_entry entry;
	uint64_t pending; /* bytes */
	bool unadopted;	  /* a file from outside that reconcile has yet to hash or stamp */
	bool has_extras;  /* metadata that no row holds: of the user, headers, tags, grants, a lock
			   */
	bool is_guarded;  /* tags or a lock, which may close it to callers */
	bool in_doubt;	  /* packed, and older than records that cannot be read */
	struct position at; /* of a packed object's record, without its sequence number */
	uint64_t length;    /* of that record */
};

static inline bool row_is_packed(const struct row *row)
{
	return row->at.segment.first != 0;
}

struct progress {
	struct position at;  /* the index shows the log up to here; `{0}` before it is built */
	uint64_t generation; /* if built during a fenced change, the generation after that */
	uint64_t bytes;	     /* of every version */
	int64_t reconciled;  /* files not touched since then have had their attributes checked */

	/* An older release leaves these as they were, and the first two then read as 0. */
	struct tip last;
	uint64_t sum;	    /* of index_row_sum over all rows, plus 1; 0 if it is not known */
	uint64_t rebuilds;  /* the state's, when it was built */
	uint64_t gaps;	    /* how many stretches of the tablets could not be read then */
	struct segment gap; /* where the first was, if that is sealed */
	uint64_t gap_stamp; /* changes if that file does */
};

#define INDEX_IN_MEMORY ":memory:"

/* A `path` of that or NULL makes a temporary index, this connection's own. `name` is for messages.
 */
MUST_CHECK int index_new(struct index **out, const char *path, const char *name, struct error *err);
void index_free(struct index *index);
DEFINE_OWNED(index)

/* Empties its cache of pages, unless that was enlarged. */
void index_shed(struct index *index);
bool index_is_temporary(const struct index *index);
/* Whether a call has failed in a way that only a new index mends. */
bool index_is_corrupt(const struct index *index);
/* Whether the file is no longer the one at its path. */
bool index_was_replaced(struct index *index);
/*
 * Whether SQLite's log or its shared memory is no longer the one at its path. Other processes
 * then see another index than this connection does, so it counts as corrupt.
 */
bool index_lost_side_file(struct index *index);
/* Fails, as corrupt, unless the whole file is sound. */
MUST_CHECK int index_check(struct index *index, struct error *err);
/* Has the index be thrown away. Returns -1. */
int index_condemn(struct index *index, const char *cause, struct error *err);
/* An even number that depends on all of the row. */
uint64_t index_row_sum(const struct row *row);
/* Reads every row for what `progress.sum` should be. */
MUST_CHECK int index_sum(struct index *index, uint64_t *sum, struct error *err);

/*
 * Has the connection cache as much as a thousand scattered seeks touch, until it is
 * freed. `enlarged` counts those that do, and if they are too many nothing happens.
 */
MUST_CHECK int index_enlarge(struct index *index, atomic_int *enlarged, struct error *err);

/* Moves what SQLite's own log holds into the file. With `waits`, readers get a moment to end. */
MUST_CHECK int index_flush(struct index *index, bool waits, struct error *err);

enum index_transaction {
	INDEX_READ,
	INDEX_WRITE,
	INDEX_WRITE_DURABLY
};

MUST_CHECK int index_begin(struct index *index, enum index_transaction kind, struct error *err);
MUST_CHECK int index_commit(struct index *index, struct error *err);
/* Ends any scan, and any transaction that was not committed. Always safe. */
void index_abort(struct index *index);
/* Empties the index, inside a transaction. */
MUST_CHECK int index_clear(struct index *index, struct error *err);

MUST_CHECK int index_progress(struct index *index, struct progress *out, struct error *err);
MUST_CHECK int index_set_progress(struct index *index, const struct progress *progress,
				  struct error *err);
/* The progress that this connection last saw committed. */
const struct progress *index_known_progress(const struct index *index);

/* Returns 1, or 0 if the key has no row. */
MUST_CHECK int index_get(struct index *index, const char *key, struct row *out, struct error *err);
MUST_CHECK int index_put(struct index *index, const struct row *row, struct error *err);
MUST_CHECK int index_remove(struct index *index, const char *key, struct error *err);
/* Sets `in_doubt` in every packed row. */
MUST_CHECK int index_doubt_packed(struct index *index, struct error *err);
/* Starts a scan at the first key that is not before these bytes. */
MUST_CHECK int index_seek(struct index *index, const char *from, size_t length, struct error *err);
/* Returns 1, or 0 at the end. */
MUST_CHECK int index_step(struct index *index, struct row *out, struct error *err);

struct index_totals {
	uint64_t rows;
	uint64_t bytes;
	uint64_t pending;
	uint64_t packed;
	int64_t oldest;
	int64_t newest;
};

/* Of the current objects, or of all other versions. */
MUST_CHECK int index_totals(struct index *index, bool older, struct index_totals *out,
			    struct error *err);

/* A tablet is a segment that a rebuild needs. These count the bytes of its live records. */
MUST_CHECK int index_tablet_add(struct index *index, uint64_t tablet, int64_t bytes,
				struct error *err);
/* Returns 1, or 0 if the segment is no tablet. */
MUST_CHECK int index_tablet_get(struct index *index, uint64_t tablet, uint64_t *live,
				struct error *err);
MUST_CHECK int index_tablet_remove(struct index *index, uint64_t tablet, struct error *err);

/* Moves `*tablet` on to the next that has nothing alive. Returns 1, or 0 if there is none. */
MUST_CHECK int index_tablet_next_empty(struct index *index, uint64_t *tablet, struct error *err);

/* A dead copy is a superseded record of a packed object that a tablet still holds. */
MUST_CHECK int index_dead_add(struct index *index, const char *key, uint64_t tablet,
			      struct error *err);
/* Whether this tablet has one of the key: 1 or 0. */
MUST_CHECK int index_dead_here(struct index *index, const char *key, uint64_t tablet,
			       struct error *err);
/* Whether any tablet from `oldest` on, but this one, has a dead copy of the key: 1 or 0. */
MUST_CHECK int index_dead_elsewhere(struct index *index, const char *key, uint64_t tablet,
				    uint64_t oldest, struct error *err);
MUST_CHECK int index_dead_remove(struct index *index, const char *key, uint64_t tablet,
				 struct error *err);

/* Removes those in tablets that the index no longer has. */
MUST_CHECK int index_dead_prune(struct index *index, struct error *err);

/* A row's small facts as one number, and back. */
unsigned row_flags(const struct row *row);
void row_set_flags(struct row *row, unsigned flags);
