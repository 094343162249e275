/*
 * Finding the object that a key names: at its natural path, else in a hashed
 * file, else as a marked directory, else packed. Each lookup returns 1 and fills
 * an empty `found`, or returns 0 if there is no such object.
 */
#pragma once

#include "base/fs.h"
#include "store/record.h"

/* A file from outside is hashed at once up to this size; a larger one waits for reconcile. */
#define HASH_AT_ONCE_MAX MIB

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
	bool foreign;	     /* changed from outside, and not adopted since */
	bool same_content;   /* foreign, but proved to hold the bytes that were written */
	bool needs_sidecar;  /* the file's attributes do not hold the info */
	const char *damaged; /* what could not be read, or NULL; `info` has the rest */
};

#define FOUND_INIT ((struct found){.fd = -1})

void found_release(struct found *found);
/* Fails with ERR_DAMAGED, naming the object, if `damaged` is set. */
MUST_CHECK int found_check(const struct bucket *bucket, const char *key, const struct found *found,
			   struct error *err);

/* Of the files alone, whatever a writer is doing. Hashes nothing: see foreign_identify. */
MUST_CHECK int lookup_file(struct bucket *bucket, const char *key, struct found *found,
			   struct error *err);

/* For a holder of the writer lock. */
MUST_CHECK int lookup_locked(struct bucket *bucket, const struct state *state, const char *key,
			     struct found *found, struct error *err);

enum lookup_flag {
	LOOKUP_SYMLINK = 1,	 /* follow one to a file inside the bucket */
	LOOKUP_UNIDENTIFIED = 2, /* leave a foreign file to the caller's foreign_identify */
};

/* For a reader: sees no change half made. */
MUST_CHECK int lookup(struct bucket *bucket, const char *key, unsigned flags, struct found *found,
		      struct error *err);
