/* A tar stream as the puts of a transaction. */
#pragma once

#include <objctl/batch.h>
#include <objctl/unpack.h>

#define TAR_MEDIA_TYPE "application/x-tar"

struct tar_options {
	const char *prefix; /* goes before every name; may be NULL */
	enum access_level access;
	batch_admit *admit;
	void *context;
};

/*
 * Adds a put for each regular file, and reads `source` to its end. Directories
 * are passed over. Fails, naming the entry, on any other kind and on a name that
 * leaves the archive's root; and fails on an archive without its end mark.
 */
MUST_CHECK int tar_read(struct txn *txn, struct reader *source, const struct tar_options *options,
			uint64_t *count, struct error *err);
