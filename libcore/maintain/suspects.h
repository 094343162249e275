/*
 * Keys that reconcile must look into. Most have only been written since it last ran,
 * and a look at their attributes clears them, which two threads can share.
 */
#pragma once

#include "maintain/adopt.h"
#include "store/index.h"

/* `{0}` is none. */
struct suspects {
	struct buffer items;
};

void suspects_release(struct suspects *suspects);
/* `looks_right` says that the file at the key's natural path has the row's size and time. */
void suspects_add(struct suspects *suspects, const struct row *row, bool looks_right);
/* Counts those that prove unchanged, hands the others to the adopter in order, and forgets all. */
MUST_CHECK int suspects_examine(struct suspects *suspects, struct adopter *adopter,
				struct error *err);
