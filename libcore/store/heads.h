/*
 * A second copy of what a segment's records say, less their bodies: .objctl/heads/FIRST-SALT.
 * Until a tablet has its summary, this alone names the keys of records that are damaged. It is
 * written after the commit and never synced, so it may lack any of them.
 *
 * An entry is the record's offset (8 bytes), then the record up to its body, padded to 8.
 */
#pragma once

#include "store/record.h"

/* Adds the entry of a record that a cursor has just given. */
void heads_add(struct buffer *entries, const struct record *record);
/* Writes entries of the last segment, if it can, and empties them. Needs the writer lock. */
void heads_write(struct bucket *bucket, struct state *state, struct buffer *entries);

/* A reader's place in them. */
struct heads {
	int fd;
	struct segment segment;
	uint64_t offset;
	struct buffer entry;
};

#define HEADS_INIT ((struct heads){.fd = -1})

void heads_release(struct heads *heads);
/*
 * Gives the record of that place, with a `body` of NULL: 1, or 0 if it is not known. Places
 * in one segment must be asked for in order. Sets errno.
 */
MUST_CHECK int heads_find(struct heads *heads, struct bucket *bucket, const struct position *at,
			  struct record *record);
