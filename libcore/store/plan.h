/*
 * Deciding what a change writes to the log. A change's `plan` function runs
 * under the writer lock, on whichever thread leads its group, and perhaps more
 * than once. It sees the bucket as the earlier members of the group will leave it.
 */
#pragma once

#include "base/keymap.h"
#include "store/aside.h"
#include "store/doubt.h"
#include "store/log.h"
#include "store/lookup.h"
#include "store/space.h"
#include "store/staged.h"

struct plan {
	struct bucket *bucket;
	struct state *state;
	struct bucket_settings settings;
	struct log_writer log;
	struct asides asides;
	struct keymap written; /* key -> where its newest record is in this group */
	bool counted;	       /* `stored` has been read */
	uint64_t stored;       /* bytes of all objects before this transaction; only with a quota */

	struct space space;    /* as it was before the group */
	uint64_t space_needed; /* to apply the group */
	uint64_t files_needed;
	char missing_directory[KEY_SIZE]; /* one that was not there when last checked, or empty */
	char checked_directory[KEY_SIZE];
	bool is_sticky;	  /* that directory, and it is another user's */
	bool sync_failed; /* perhaps of a live file that only the log can restore */

	/* Of the transaction being planned. */
	struct staging *staging;
	struct position start;
	bool deferred;
	bool adds_data; /* a client's */
	bool checks_ahead;
	bool adds_doubts;
	int64_t growth;
	uint64_t space_before;
};

MUST_CHECK int plan_init(struct plan *plan, struct bucket *bucket, struct state *state,
			 struct error *err);
void plan_release(struct plan *plan);

void plan_begin(struct plan *plan, struct staging *staging);
/* Checks the quota and the space, and syncs what the transaction staged under the lock. */
MUST_CHECK int plan_end(struct plan *plan, struct error *err);

/*
 * A transaction of several steps cannot be taken back once one is visible. This
 * has each step checked beforehand for the space and permission it will need.
 */
void plan_check_ahead(struct plan *plan);
/* Makes a found file durable, with its name, before a record comes to rest on it. */
MUST_CHECK int plan_sync_file(struct plan *plan, const struct found *found, struct error *err);
/* Asks to be planned again in the next group. Return what this returns. */
MUST_CHECK int plan_defer(struct plan *plan, struct error *err);

/* Defers unless this is the first transaction of its group, as one must be to plan from the index.
 */
MUST_CHECK int plan_require_first(struct plan *plan, struct error *err);

/* What an earlier record of the group said, for a PLACE_PLANNED object. */
struct planned {
	enum record_type type;
	unsigned flags;
	char staged[STAGED_NAME_SIZE];
};

/*
 * As `lookup`. An object that the group has written is PLACE_PLANNED: `planned`,
 * which may be NULL, says how, and an inline body is in `found->body`.
 */
MUST_CHECK int plan_lookup(struct plan *plan, const char *key, struct found *found,
			   struct planned *planned, struct error *err);
/* Whether the group has written the key. */
bool plan_has_written(const struct plan *plan, const char *key);
/* Looks the key up only if there is a condition to decide. */
MUST_CHECK int plan_require(struct plan *plan, const char *key, const struct condition *condition,
			    struct error *err);

struct step {
	enum record_type type;
	unsigned flags;
	const char *key;
	const char *staged;		/* or NULL */
	const struct object_info *info; /* where the type has one */
	const char *body;		/* with RECORD_INLINE */
	size_t body_size;
};

/* Adds a record. An inline put that has no staged file is packed if the bucket says so. */
MUST_CHECK int plan_add(struct plan *plan, const struct step *step, struct error *err);
/* Notes a doubt, which is durable before the transaction is, and stays even if that fails. */
MUST_CHECK int plan_add_doubt(struct plan *plan, const struct doubt *doubt, struct error *err);
