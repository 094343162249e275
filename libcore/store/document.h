#pragma once

#include "base/fs.h"

#include <objctl/bucket.h>

#define DOCUMENTS_DIR "documents"

/* As bucket_set_document, for a caller who has held the writer lock since reading the old one. */
MUST_CHECK int document_replace(struct bucket *bucket, const char *name, const void *bytes,
				size_t size, struct error *err);
/* Writes texts, by name, into the own directory of a bucket that nobody sees yet. Sets errno. */
MUST_CHECK int documents_install(int dir, const struct pairs *documents, const struct owner *owner);
