/* The insides of an open object, for the operations that copy from one. */
#pragma once

#include "store/lookup.h"

#include <objctl/object.h>

struct object {
	struct reader reader;
	struct bucket *bucket;
	char key[KEY_SIZE];
	struct found found;
	struct stat
		checked; /* the file, when its bytes were last known to be the opened version's */
	uint64_t offset;
	uint64_t end;
	bool checks_crc;
	uint32_t crc;
	struct direct *direct; /* or NULL */
};

/* These take any key of the store. Between the first two, the caller fills in `found`. */
MUST_CHECK int object_new(struct object **out, struct bucket *bucket, const char *key,
			  struct error *err);
MUST_CHECK int object_accept(struct object *object, struct error *err);
/* `flags` are lookup's. */
MUST_CHECK int object_open_with(struct object **out, struct bucket *bucket, const char *key,
				unsigned flags, struct error *err);
/* Fails with ERR_CHANGED unless the file's bytes before `end` are still the opened version's. */
MUST_CHECK int object_confirm(struct object *object, uint64_t end, struct error *err);
