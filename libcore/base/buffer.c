#include <objctl/buffer.h>

#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define FIRST_CAPACITY 256

void buffer_release(struct buffer *buffer)
{
	free(buffer->data);
	*buffer = (struct buffer){0};
}

int buffer_check(const struct buffer *buffer, struct error *err)
{
	return buffer->failed ? error_no_memory(err) : 0;
}

static bool grow(struct buffer *buffer, size_t extra)
{
	if (extra >= SIZE_MAX / 2 - buffer->length)
		return false;

	size_t needed = buffer->length + extra + 1;
	size_t capacity = larger(needed, larger(2 * buffer->length, FIRST_CAPACITY));
	char *data = realloc(buffer->data, capacity);

	if (!data)
		return false;
	data[buffer->length] = '\0';
	buffer->data = data;
	buffer->capacity = capacity;
	return true;
}

char *buffer_reserve(struct buffer *buffer, size_t length)
{
	if (buffer->failed)
		return NULL;
	if (length >= buffer->capacity - buffer->length && !grow(buffer, length)) {
		buffer->failed = true;
		return NULL;
	}
	return buffer->data + buffer->length;
}

void buffer_resize(struct buffer *buffer, size_t length)
{
	/* The addition that the caller counted on may be the one that failed. */
	if (!buffer->data || (buffer->failed && length > buffer->length))
		return;
	assert(length < buffer->capacity);
	buffer->length = length;
	buffer->data[length] = '\0';
}

void buffer_add(struct buffer *buffer, const void *bytes, size_t length)
{
	char *end = buffer_reserve(buffer, length);

	if (!end || length == 0)
		return;
	memcpy(end, bytes, length);
	end[length] = '\0';
	buffer->length += length;
}

void buffer_add_text(struct buffer *buffer, const char *text)
{
	buffer_add(buffer, text, strlen(text));
}

void buffer_add_char(struct buffer *buffer, char character)
{
	buffer_add(buffer, &character, 1);
}

void buffer_add_number(struct buffer *buffer, uint64_t number)
{
	char digits[20];
	size_t start = sizeof(digits);

	do {
		digits[--start] = (char)('0' + number % 10);
		number /= 10;
	} while (number);
	buffer_add(buffer, digits + start, sizeof(digits) - start);
}

void buffer_printf(struct buffer *buffer, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	buffer_vprintf(buffer, format, arguments);
	va_end(arguments);
}

void buffer_vprintf(struct buffer *buffer, const char *format, va_list arguments)
{
	size_t wanted = 0;
	char *end;

	while ((end = buffer_reserve(buffer, wanted))) {
		size_t room = buffer->capacity - buffer->length;
		va_list copy;

		va_copy(copy, arguments);
		int length = vsnprintf(end, room, format, copy);
		va_end(copy);
		if (length >= 0 && (size_t)length < room) {
			buffer->length += (size_t)length;
			return;
		}
		*end = '\0';
		buffer->failed = length < 0;
		wanted = (size_t)length;
	}
}

const char *buffer_text(const struct buffer *buffer)
{
	return buffer->data ? buffer->data : "";
}

void buffer_add_item(struct buffer *buffer, const char *item)
{
	buffer_add(buffer, item, strlen(item) + 1);
}

const char *buffer_next_item(const struct buffer *buffer, const char *item)
{
	size_t at = item ? (size_t)(item - buffer->data) + strlen(item) + 1 : 0;

	return at < buffer->length ? buffer->data + at : NULL;
}
