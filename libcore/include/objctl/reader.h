/*
 * A source of bytes. Readers live in the caller's storage, borrow what they
 * read from, and compose: each `init` returns the reader inside its argument.
 */
#pragma once

#include <objctl/digest.h>

struct reader {
	/* Some bytes, 0 at the true end, or -1. A source that was cut off fails; it never ends. */
	ssize_t (*read)(struct reader *reader, void *out, size_t size, struct error *err);
};

/* `size` must not be 0. */
MUST_CHECK ssize_t reader_read(struct reader *reader, void *out, size_t size, struct error *err);
/* Reads until `out` is full. A shorter count means that the end was reached. */
MUST_CHECK ssize_t reader_fill(struct reader *reader, void *out, size_t size, struct error *err);
/* Adds all that is left to `out`. Fails with ERR_TOO_LARGE past `limit` bytes. */
MUST_CHECK int reader_collect(struct reader *reader, struct buffer *out, size_t limit,
			      struct error *err);

struct memory_reader {
	struct reader reader;
	const char *next;
	size_t left;
};

struct reader *memory_reader_init(struct memory_reader *memory, const void *bytes, size_t length);

/* A file, pipe or socket from its current offset. `name` is for messages. */
struct file_reader {
	struct reader reader;
	int fd;
	const char *name;
};

struct reader *file_reader_init(struct file_reader *file, int fd, const char *name);

/* Part of a file, by pread. Fails with ERR_CHANGED if the file ends before the range does. */
struct range_reader {
	struct reader reader;
	int fd;
	const char *name;
	uint64_t offset;
	uint64_t left;
};

struct reader *range_reader_init(struct range_reader *range, int fd, const char *name,
				 uint64_t offset, uint64_t length);

/*
 * Reads `source` to its end, which must come after exactly `length` bytes:
 * ERR_INCOMPLETE if it comes sooner, ERR_INVALID if later.
 */
struct exact_reader {
	struct reader reader;
	struct reader *source;
	uint64_t length;
	uint64_t seen;
};

struct reader *exact_reader_init(struct exact_reader *exact, struct reader *source,
				 uint64_t length);

/* Hashes what passes through. Call hasher_finish on `hasher` after the end. */
struct digest_reader {
	struct reader reader;
	struct reader *source;
	struct hasher hasher;
};

struct reader *digest_reader_init(struct digest_reader *digest, struct reader *source,
				  enum digest_kind kind);

/*
 * Text as people save it, as UTF-8 with LF line ends: drops a byte-order mark,
 * decodes UTF-16 of either order (marked, or starting with an ASCII character),
 * and turns CRLF and CR into LF. Fails with ERR_INVALID, naming the line, on
 * UTF-32, a NUL, or bytes that are not of the encoding.
 */
struct text_reader;

MUST_CHECK int text_reader_new(struct text_reader **out, struct reader *source, struct error *err);
void text_reader_free(struct text_reader *text);
DEFINE_OWNED(text_reader)

struct reader *text_reader_stream(struct text_reader *text);
/*
 * Replaces `line` with the next one, without its end. Returns 1, 0 after the
 * last, or -1 (ERR_TOO_LARGE past `limit` bytes).
 */
MUST_CHECK int text_reader_line(struct text_reader *text, struct buffer *line, size_t limit,
				struct error *err);
/* The line, counted from 1, that the last byte returned belongs to. */
uint64_t text_reader_line_number(const struct text_reader *text);
