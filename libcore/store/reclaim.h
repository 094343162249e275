/* Choosing what to compact, and leading out of a full disk. */
#pragma once

#include "store/commit.h"

#include <objctl/maintain.h>

/*
 * Compacts each tablet that is at least half dead, and for as long as the disk is short of
 * room, ever less dead ones.
 */
MUST_CHECK int reclaim_tablets(struct bucket *bucket, const struct gc_options *options,
			       struct gc_report *report, struct error *err);
/* As change_commit, for a change that deletes: on a full disk it makes the room that it needs. */
MUST_CHECK int reclaim_and_commit(struct change *change, struct error *err);
