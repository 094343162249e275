/*
 * A growing run of bytes; `{0}` is an empty one. When memory runs out, further
 * additions do nothing, so a caller adds freely and calls buffer_check once.
 */
#pragma once

#include <objctl/error.h>
#include <stdarg.h>

struct buffer {
	char *data; /* NULL until the first addition, then always followed by a NUL */
	size_t length;
	size_t capacity;
	bool failed;
};

void buffer_release(struct buffer *buffer);
MUST_CHECK int buffer_check(const struct buffer *buffer, struct error *err);

void buffer_add(struct buffer *buffer, const void *bytes, size_t length);
void buffer_add_text(struct buffer *buffer, const char *text);
void buffer_add_char(struct buffer *buffer, char character);
void buffer_add_number(struct buffer *buffer, uint64_t number);
void buffer_printf(struct buffer *buffer, const char *format, ...) PRINTF_LIKE(2, 3);
void buffer_vprintf(struct buffer *buffer, const char *format, va_list arguments) PRINTF_LIKE(2, 0);

/* Room for `length` more bytes at the end, or NULL. buffer_resize then claims what was used. */
char *buffer_reserve(struct buffer *buffer, size_t length);
/* Sets the length to one within what was added or reserved. */
void buffer_resize(struct buffer *buffer, size_t length);

/* A buffer as a list of strings, each with its NUL. */
void buffer_add_item(struct buffer *buffer, const char *item);
/* The one after `item`, or after NULL the first. NULL after the last. */
const char *buffer_next_item(const struct buffer *buffer, const char *item);

/* The contents as a string; never NULL. */
const char *buffer_text(const struct buffer *buffer);
