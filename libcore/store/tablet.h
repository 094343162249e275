/*
 * Segments as the index sees them. A sealed tablet gets a summary: the same
 * entries without their bodies. It only saves time; a missing or bad one means
 * a scan.
 */
#pragma once

#include "store/cursor.h"
#include "store/index.h"
#include "store/manifest.h"

enum entry_kind {
	ENTRY_SET,	 /* the key has this row */
	ENTRY_REMOVE,	 /* the key has none; only `row.entry.key` is set */
	ENTRY_TOMBSTONE, /* the key has no packed row; likewise */
	ENTRY_LOST,	 /* records that cannot be read, from `row.at` on */
};

struct entry {
	enum entry_kind kind;
	struct row row;
	uint64_t segment; /* that holds the record */
};

/* Returns 0, or -1 to fail the call. */
typedef int entry_visit(void *context, const struct entry *entry, struct error *err);

/* The row of a key whose object is not packed. It borrows the strings. */
struct row row_of(const char *key, const struct object_info *info);
/* Whether a row is that of such an object. */
bool row_agrees(const struct row *row, const struct object_info *info);
/* Whether a file without attributes had metadata, and lost it by no edit, which has a new time. */
bool row_loses_extras(const struct row *row, const struct object_info *info);

/* Visits the records between two places in the log. */
MUST_CHECK int entries_between(struct bucket *bucket, const struct position *from,
			       const struct position *until, entry_visit *visit, void *context,
			       struct error *err);
/* Reads all of it, and tells of a missing end if its length is known. */
void tablet_cursor_init(struct cursor *cursor, struct bucket *bucket, const struct tablet *tablet);
/* Visits a sealed segment. An object that is not packed may come as ENTRY_REMOVE. */
MUST_CHECK int tablet_visit(struct bucket *bucket, const struct tablet *tablet, entry_visit *visit,
			    void *context, struct error *err);
/* Writes the summary unless a good one is there, or the tablet is too damaged to sum up. */
MUST_CHECK int tablet_summarize(struct bucket *bucket, const struct tablet *tablet,
				struct error *err);
