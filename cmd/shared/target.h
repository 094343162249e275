/*
 * A body on its way out. A regular file appears whole under its name, or not at
 * all: neither an error nor a signal leaves anything else behind.
 */
#pragma once

#include "shared/local.h"

#include <limits.h>

struct target {
	struct output *out;
	const char *path; /* for messages */
	struct descriptor file;
	struct descriptor directory; /* none if `file` is written in place */
	char name[NAME_MAX + 1];
	char temporary[40]; /* the file's name until the commit; empty while it has none */
	bool replaces;
	struct target *next_named;
};

#define TARGET_INIT(output)                                        \
	{                                                          \
		.out = (output), .file = {-1}, .directory = { -1 } \
	}

/*
 * Opens a FILE operand. NULL and "-" are standard output. Symbolic links are
 * followed; devices, FIFOs and /dev/fd/N are written in place.
 */
MUST_CHECK int target_open(struct target *target, const char *path, struct error *err);
/* Opens a new `name` in `directory`. It takes the mode and owner of `old`, which may be NULL. */
MUST_CHECK int target_create(struct target *target, int directory, const char *name,
			     const struct stat *old, struct error *err);
/* Writes all of `body`, and puts the file in place. */
MUST_CHECK int target_fill(struct target *target, struct reader *body, struct error *err);
/* Or in steps: target_commit puts the file in place, and also makes it durable. */
MUST_CHECK int target_write(struct target *target, const void *bytes, size_t length,
			    struct error *err);
MUST_CHECK int target_commit(struct target *target, struct error *err);
/* Makes the names in its `directory` durable. */
MUST_CHECK int target_sync_directory(const struct target *target, struct error *err);
void target_release(struct target *target);
