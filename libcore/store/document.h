#pragma once

#include "base/fs.h"

#include <objctl/bucket.h>

#define DOCUMENTS_DIR "documents"
#define DOCUMENT_NAME_MAX 32
#define DOCUMENT_PATH_SIZE (sizeof(DOCUMENTS_DIR "/") + DOCUMENT_NAME_MAX)

/* In the bucket's own directory. Returns `out`. */
char *document_path(char out[DOCUMENT_PATH_SIZE], const char *name);
/* Adds the names of the documents in a directory, which may be missing, with empty values. */
MUST_CHECK int documents_list(struct bucket *bucket, int dir, const char *path, struct pairs *out,
			      struct error *err);
/* As bucket_document, but for one that is in doubt it gives the shadow's copy. */
MUST_CHECK int document_as_last_set(struct bucket *bucket, const char *name, struct buffer *out,
				    struct error *err);
/* Puts back the one that was last set, and sets aside any other. Needs the writer lock. */
MUST_CHECK int document_settle(struct bucket *bucket, const char *name, struct error *err);

/* As bucket_set_document, for a caller who has held the writer lock since reading the old one. */
MUST_CHECK int document_replace(struct bucket *bucket, const char *name, const void *bytes,
				size_t size, struct error *err);
/* Writes texts, by name, into the own directory of a bucket that nobody sees yet. Sets errno. */
MUST_CHECK int documents_install(int dir, const struct pairs *documents, const struct owner *owner);
