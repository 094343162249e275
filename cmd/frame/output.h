/*
 * All that the program prints. Data goes to standard output, where the first
 * failed write is remembered and later ones are dropped, so a caller prints
 * freely and a loop calls output_check. Messages go to standard error,
 * and may come from any thread.
 */
#pragma once

#include <jansson.h>
#include <objctl/buffer.h>

struct output {
	bool json;	     /* --json */
	bool quiet;	     /* -q */
	bool terminal;	     /* standard output is one */
	_Atomic int failure; /* the errno of the first failed write, or 0 */
	struct buffer scratch;
	struct {
		bool possible; /* standard error is a terminal */
		_Atomic bool shown;
		int64_t due;
	} progress;
};

void output_init(struct output *out);
void output_release(struct output *out);

/* Fails if any write has. */
MUST_CHECK int output_check(const struct output *out, struct error *err);
/* Writes what is buffered, then checks. */
MUST_CHECK int output_flush(struct output *out, struct error *err);

/* Bytes as they are. */
void output_raw(struct output *out, const void *bytes, size_t length);
/* Adds the newline. On a terminal, control characters are escaped. */
void output_line(struct output *out, const char *format, ...) PRINTF_LIKE(2, 3);
/* One line of JSON. Takes over `value`; NULL counts as a failed write. */
void output_json(struct output *out, json_t *value);
/* The answer in the form asked for: `value`, which it takes over, with --json; else the line. */
void output_answer(struct output *out, json_t *value, const char *format, ...) PRINTF_LIKE(3, 4);
/* The same for news of a success, which -q silences. A NULL `format` prints no line. */
void output_report(struct output *out, json_t *value, const char *format, ...) PRINTF_LIKE(3, 4);

/* A JSON string of any bytes: those that are not UTF-8 become U+FFFD. NULL gives null. */
json_t *json_text(const char *text);
/* An instant in RFC 3339. */
json_t *json_time(int64_t instant);

/* "objctl: " and a line on standard error, always with control characters escaped. */
void output_warning(struct output *out, const char *format, ...) PRINTF_LIKE(2, 3);
/* The same, but not with -q. */
void output_note(struct output *out, const char *format, ...) PRINTF_LIKE(2, 3);
/* The message, the path and the hint. */
void output_error(struct output *out, const struct error *err);

/*
 * Rewrites a status line, if standard error is a terminal and the work has
 * lasted long enough to need one. It is cheap to call often. Any other output erases it.
 */
void output_progress(struct output *out, const char *format, ...) PRINTF_LIKE(2, 3);
