/*
 * Changing an object where it is: its info, or the end of its bytes. A file that
 * has another name, or that is not ours to write, is first replaced by a copy.
 */
#pragma once

#include "store/commit.h"
#include "store/slot.h"

struct edit {
	struct change change;
	struct slot target;
	char key[KEY_SIZE]; /* of the store, where the version was last looked for */
	/* Adds the steps. `found` is NULL if the key does not exist; its info may be changed. */
	int (*plan)(struct edit *edit, struct plan *plan, struct found *found, struct error *err);
	struct object_info result;

	struct planned how;
	bool shared;
	bool in_snapshot;
};

/* `version` may be NULL. It must be released even after a failure. */
MUST_CHECK int edit_init(struct edit *edit, struct bucket *bucket, const char *key,
			 const struct version_ref *version,
			 int (*plan)(struct edit *, struct plan *, struct found *, struct error *),
			 struct error *err);
void edit_release(struct edit *edit);
/* `out`, which may be NULL, gets the info as the plan left it in `result`. */
MUST_CHECK int edit_commit(struct edit *edit, struct object_info *out, struct error *err);

/* Whether the object has a file to change. Otherwise its bytes are in `found->body`. */
bool edit_has_file(const struct edit *edit, const struct found *found);
/* Must precede a step that changes the file. It may fail only to have the plan made again. */
MUST_CHECK int edit_claim_file(struct edit *edit, struct plan *plan, const struct found *found,
			       struct error *err);
/* Adds the step that gives the object `found->info`, which has the size that it had or a smaller.
 */
MUST_CHECK int edit_set_info(struct edit *edit, struct plan *plan, struct found *found,
			     bool shortens, struct error *err);
