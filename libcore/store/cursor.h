/* Reading a bucket's log. A record that is returned is valid until the next call. */
#pragma once

#include "store/heads.h"

struct cursor {
	struct bucket *bucket;
	struct position at;
	struct position until;
	int fd;
	struct buffer window;
	uint64_t window_offset;
	size_t read_ahead;
	bool bulk; /* it goes through a whole sealed segment */
	struct direct *direct;
	struct heads heads;
};

#define CURSOR_INIT ((struct cursor){.fd = -1, .heads.fd = -1})

/* Reads from one place up to another. Opens nothing yet. */
void cursor_init(struct cursor *cursor, struct bucket *bucket, const struct position *from,
		 const struct position *until);
/* Reads the whole of a segment; with `bulk`, past the page cache if the bucket asks for that. */
void cursor_init_segment(struct cursor *cursor, struct bucket *bucket,
			 const struct segment *segment, bool bulk);
void cursor_release(struct cursor *cursor);

/*
 * Returns 1, or 0 at the end. Bodies are not checked. A record that is damaged or
 * missing comes without its body if its head is known. Any other stretch of such
 * comes as one RECORD_LOST, of which only `at` is set, and reading goes on after it.
 */
MUST_CHECK int cursor_next(struct cursor *cursor, struct record *record, struct error *err);

/* Readies a cursor for cursor_read_at. `size` is a guess at the length of a record. */
void cursor_init_records(struct cursor *cursor, struct bucket *bucket,
			 const struct segment *segment, size_t size);
/*
 * Reads just the record at that offset of the cursor's segment. Returns 1, or 0 if
 * there is no intact one. Fails with ERR_CHANGED if the segment is gone.
 */
MUST_CHECK int cursor_read_at(struct cursor *cursor, uint64_t offset, struct record *record,
			      struct error *err);

/* Whether the segment has an intact record that has all those flags: 1 or 0. */
MUST_CHECK int segment_holds(struct bucket *bucket, const struct segment *segment, unsigned flags,
			     struct error *err);
