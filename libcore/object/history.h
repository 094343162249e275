/*
 * What a write means for a key's versions and their locks. Every put and delete
 * that a client asks for is planned through here.
 *
 * 1. A version that stops being current moves to its slot, in the same transaction.
 * 2. A key has at most one null version, current or not.
 * 3. Nothing removes a locked version, or changes its bytes.
 */
#pragma once

#include "object/relink.h"

/* Adds the put, and what must come first. Gives `info`, which is the step's, its version and lock.
 */
MUST_CHECK int history_put(struct plan *plan, struct step *step, struct object_info *info,
			   struct error *err);
/* Deletes the key's object, or adds a delete marker, which `marker` is then set to. */
MUST_CHECK int history_delete(struct plan *plan, const char *key, struct version *marker,
			      struct error *err);
/* Moves a version of `key` to its slot; with `new_id`, to that of a new id. */
MUST_CHECK int history_archive(struct plan *plan, const char *key, struct origin *version,
			       bool new_id, struct error *err);

bool lock_holds(const struct object_lock *lock, bool bypass_governance);
/* Fails with ERR_LOCKED if it does. */
MUST_CHECK int lock_check(const struct plan *plan, const char *key, const struct object_info *info,
			  bool bypass_governance, struct error *err);
/* Fails with ERR_INVALID if there is a lock and the bucket cannot have one. */
MUST_CHECK int lock_check_allowed(const struct plan *plan, const struct object_lock *lock,
				  struct error *err);
/* Whether `next` keeps every promise of a retention that is in force. */
bool retention_is_kept(const struct object_lock *lock, const struct object_lock *next,
		       bool bypass_governance);
