/* Making the files show what a committed record says. Needs the writer lock; syncs nothing. */
#pragma once

#include "filesystem/sync_set.h"
#include "store/place.h"
#include "store/record.h"

enum apply_mode {
	APPLY_LIVE,    /* by the record's writer, for the first time */
	APPLY_REPLAY,  /* perhaps again: a file that is already right is left alone */
	APPLY_REWRITE, /* again, trusting nothing that the page cache shows */
};

/*
 * After a failure, `placer->touched` tells whether a reader could tell. Fails
 * with ERR_DAMAGED if the bytes that the record stands for are nowhere.
 */
MUST_CHECK int apply_record(struct placer *placer, const struct record *record,
			    enum apply_mode mode, struct error *err);
/* Adds the paths that applying it may have changed. `has_extras` is as for a placer. */
void apply_note_paths(struct sync_set *set, const struct record *record, bool has_extras);
