/*
 * What the store keeps of a bucket outside it, in DATA/.objctl/buckets/NAME: copies of its
 * state, its settings and its documents. They tell when the bucket's own files have been
 * removed or replaced by older ones.
 *
 * 1. A copy is written after its original, so it is never the newer unless that was harmed.
 * 2. A bucket works without them, as one does that was moved here. So a copy that is missing
 *    or unreadable counts for nothing, and failing to write one fails nothing.
 */
#pragma once

#include "base/fs.h"

#include <objctl/bucket.h>

#define SHADOWS_PATH ".objctl/buckets"

/* The copy of the state, open for writing if this process may. With `create`, made if need be. */
int shadow_open_state(struct bucket *bucket, bool create);
/* Forgets the bucket of that name. Sets errno. */
MUST_CHECK int shadow_remove_all(struct store *store, const char *name);

/* One of a bucket's small files, such as "config" or "documents/policy", beside its copy. */
struct own_file {
	bool exists;
	struct buffer text;
	int64_t time;
	bool has_own_time; /* which its last write gave it, and no tool */
	bool has_copy;
	struct buffer copy;
	/*
	 * It is missing, cut short or differs, or it has no copy and is back after its deletion;
	 * and it has no later time that would tell of an edit.
	 */
	bool in_doubt;
};

/* Sets errno. */
MUST_CHECK int own_file_read(struct own_file *file, struct bucket *bucket, const char *path);
void own_file_release(struct own_file *file);

/* Before that file is changed. Needs the writer lock, and sets errno. */
MUST_CHECK int shadow_forget(struct bucket *bucket, const char *path);
/* The same for the settings and every document. */
MUST_CHECK int shadow_forget_all(struct bucket *bucket, struct error *err);
/* Notes that it has just been deleted. Needs the writer lock. */
void shadow_keep_deletion(struct bucket *bucket, const char *path);
/* Copies it as it is, unless it has a copy. Needs the writer lock. */
void shadow_keep(struct bucket *bucket, const char *path);
/* The same for the settings and every document. */
MUST_CHECK int shadow_keep_all(struct bucket *bucket, struct error *err);
/* Sets the handle's `had_documents` if any document ever had a copy. */
void shadow_note_documents(struct bucket *bucket);
/* Adds the name of each document that has a copy, with an empty value. */
MUST_CHECK int shadow_document_names(struct bucket *bucket, struct pairs *out, struct error *err);
