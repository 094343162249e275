/* Reading a bucket's log. A record that is returned is valid until the next call. */
#pragma once

#include "store/record.h"

struct cursor {
	struct bucket *bucket;
	struct position at;
	struct position until;
	int fd;
	struct buffer window;
	uint64_t window_offset;
	size_t read_ahead;
};

#define CURSOR_INIT ((struct cursor){.fd = -1})

/* Reads from one place up to another. Opens nothing yet. */
void cursor_init(struct cursor *cursor, struct bucket *bucket, const struct position *from,
		 const struct position *until);
/* Reads the whole of a sealed segment. */
void cursor_init_segment(struct cursor *cursor, struct bucket *bucket,
			 const struct segment *segment);
void cursor_release(struct cursor *cursor);

/*
 * Returns 1, or 0 at the end. Bodies are not checked. A stretch that is damaged
 * or missing comes as one RECORD_LOST, of which only `at` is set, and reading
 * goes on after it.
 */
MUST_CHECK int cursor_next(struct cursor *cursor, struct record *record, struct error *err);

/*
 * Reads just the record at that offset; `size` is a guess at its length. Returns
 * 1, or 0 if there is no intact one. Fails with ERR_CHANGED if the segment is gone.
 */
MUST_CHECK int cursor_read_one(struct cursor *cursor, struct bucket *bucket,
			       const struct position *at, size_t size, struct record *record,
			       struct error *err);
