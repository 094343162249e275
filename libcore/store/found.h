/* An object as a lookup found it. */
#pragma once

#include "base/fs.h"
#include "store/key.h"
#include "store/state.h"

enum place {
	PLACE_FILE,	 /* `fd`, `status` and `path` are set */
	PLACE_DIRECTORY, /* there are no bytes */
	PLACE_PACKED,	 /* the bytes are in `body` */
	PLACE_PLANNED,	 /* a record that is not yet applied; see plan_lookup */
};

struct found {
	enum place place;
	struct object_info info;
	int fd;
	struct stat status;
	char path[KEY_SIZE];
	struct buffer body;
	struct position record; /* of a packed one */
	bool foreign;		/* changed from outside, and not adopted since */
	bool same_content;	/* foreign, but proved to hold the bytes that were written */
	bool needs_sidecar;	/* the file's attributes do not hold the info */
	const char *damaged;	/* what could not be read, or NULL; `info` has the rest */
	const char *doubt;	/* with `damaged`: why it is in doubt instead, or NULL */
	bool lacks_sidecar;	/* the file is whole, but the one that it needs is not there */
	bool held;		/* in doubt until a later write to it can be applied */
	bool lost;		/* in doubt, and there are no bytes; its place means nothing */
};

#define FOUND_INIT ((struct found){.fd = -1})

void found_release(struct found *found);
/* Fails with ERR_DAMAGED, naming the object, if `damaged` is set. */
MUST_CHECK int found_check(const struct bucket *bucket, const char *key, const struct found *found,
			   struct error *err);

/* Whether its file is under .objctl, where nobody edits by hand. */
bool found_is_hashed(const struct found *found);
/* Fills in the info of the file that `fd`, `status` and `path` give, from its attributes or
 * sidecar. */
MUST_CHECK int found_describe(struct bucket *bucket, const char *key, struct found *found,
			      struct error *err);
