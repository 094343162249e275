/*
 * Bytes go from the source to `raw`, are decoded into `text`, and leave from there. Decoding
 * stops before a fault and resumes only once `text` is empty, so that all which precedes a
 * fault is delivered first, and the count of delivered lines says where the fault is.
 */
#include <objctl/reader.h>

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define WINDOW_SIZE (16 * KIB)
#define CHARACTER_MAX 4 /* bytes, in either encoding */
#define BYTE_ORDER_MARK 0xfeff

enum encoding {
	UNKNOWN,
	UTF8,
	UTF16_LITTLE,
	UTF16_BIG
};

struct window {
	size_t start;
	size_t end;
	uint8_t bytes[WINDOW_SIZE];
};

struct text_reader {
	struct reader reader;
	struct reader *source;
	enum encoding encoding;
	bool source_ended;
	bool past_first;
	bool after_cr;
	uint64_t line_ends; /* delivered so far */
	bool inside_line;   /* the last byte delivered was not a line end */
	struct window raw;
	struct window text;
};

static size_t window_length(const struct window *window)
{
	return window->end - window->start;
}

static int refuse(const struct text_reader *text, const char *what, struct error *err)
{
	error_set(err, ERR_INVALID, "line %" PRIu64 ": %s", text->line_ends + 1, what);
	return error_hint(err, "save the text as UTF-8");
}

static int read_more(struct text_reader *text, struct error *err)
{
	struct window *raw = &text->raw;

	memmove(raw->bytes, raw->bytes + raw->start, window_length(raw));
	raw->end -= raw->start;
	raw->start = 0;

	ssize_t count =
		reader_read(text->source, raw->bytes + raw->end, WINDOW_SIZE - raw->end, err);

	if (count < 0)
		return -1;
	raw->end += (size_t)count;
	text->source_ended = count == 0;
	return 0;
}

/* Whether a first 16-bit unit is a byte-order mark or an ASCII character. */
static bool opens_utf16(uint8_t high, uint8_t low)
{
	return (high << 8 | low) == BYTE_ORDER_MARK || (high == 0 && low > 0 && low < 0x80);
}

static int detect_encoding(struct text_reader *text, struct error *err)
{
	const uint8_t *head = text->raw.bytes;

	while (text->raw.end < CHARACTER_MAX && !text->source_ended)
		if (read_more(text, err) < 0)
			return -1;
	if (text->raw.end >= 4 && ((opens_utf16(head[1], head[0]) && !head[2] && !head[3]) ||
				   (!head[0] && !head[1] && opens_utf16(head[2], head[3]))))
		return refuse(text, "the text is UTF-32, which is not supported", err);
	if (text->raw.end >= 2 && opens_utf16(head[1], head[0]))
		text->encoding = UTF16_LITTLE;
	else if (text->raw.end >= 2 && opens_utf16(head[0], head[1]))
		text->encoding = UTF16_BIG;
	else
		text->encoding = UTF8;
	return 0;
}

static uint32_t utf16_unit(const uint8_t *bytes, enum encoding encoding)
{
	size_t high = encoding == UTF16_LITTLE;

	return (uint32_t)bytes[high] << 8 | bytes[1 - high];
}

/* The length of the next raw character, or 0 if it is malformed or not all there. */
static size_t peek_character(const struct text_reader *text, uint32_t *character)
{
	const uint8_t *bytes = text->raw.bytes + text->raw.start;
	size_t length = window_length(&text->raw);

	if (text->encoding == UTF8)
		return utf8_next((const char *)bytes, length, character);
	if (length < 2)
		return 0;
	*character = utf16_unit(bytes, text->encoding);
	if (*character < 0xd800 || *character > 0xdfff)
		return 2;

	uint32_t second = length >= 4 ? utf16_unit(bytes + 2, text->encoding) : 0;

	if (*character >= 0xdc00 || second < 0xdc00 || second > 0xdfff)
		return 0;
	*character = 0x10000 + ((*character - 0xd800) << 10) + (second - 0xdc00);
	return 4;
}

static void put_character(struct text_reader *text, uint32_t character)
{
	bool dropped = (character == BYTE_ORDER_MARK && !text->past_first) ||
		       (character == '\n' && text->after_cr);

	text->past_first = true;
	text->after_cr = character == '\r';
	if (!dropped)
		text->text.end += utf8_write((char *)text->text.bytes + text->text.end,
					     text->after_cr ? '\n' : character);
}

/* Decodes what has been read, as far as it is sound. Returns whether a NUL stopped it. */
static bool decode(struct text_reader *text)
{
	uint32_t character;
	size_t length;

	text->text.start = 0;
	text->text.end = 0;
	while (text->text.end + CHARACTER_MAX <= WINDOW_SIZE &&
	       (length = peek_character(text, &character)) > 0) {
		if (character == 0)
			return true;
		text->raw.start += length;
		put_character(text, character);
	}
	return false;
}

/* The number of decoded bytes that wait to be delivered, 0 at the end, or -1. */
static ssize_t available(struct text_reader *text, struct error *err)
{
	if (text->encoding == UNKNOWN && detect_encoding(text, err) < 0)
		return -1;
	while (window_length(&text->text) == 0) {
		bool at_nul = decode(text);
		size_t stuck = window_length(&text->raw);

		if (window_length(&text->text) > 0 || (stuck == 0 && text->source_ended))
			break;
		if (at_nul)
			return refuse(text, "the text holds a NUL character", err);
		if (stuck >= CHARACTER_MAX || text->source_ended)
			return refuse(text,
				      text->encoding == UTF8 ? "the text is not valid UTF-8"
							     : "the text is not valid UTF-16",
				      err);
		if (read_more(text, err) < 0)
			return -1;
	}
	return (ssize_t)window_length(&text->text);
}

static void deliver(struct text_reader *text, size_t count)
{
	const uint8_t *bytes = text->text.bytes + text->text.start;

	for (size_t i = 0; i < count; i++)
		text->line_ends += bytes[i] == '\n';
	text->inside_line = bytes[count - 1] != '\n';
	text->text.start += count;
}

static ssize_t text_read(struct reader *reader, void *out, size_t size, struct error *err)
{
	struct text_reader *text = CONTAINER_OF(reader, struct text_reader, reader);
	ssize_t waiting = available(text, err);

	if (waiting <= 0)
		return waiting;

	size_t count = smaller(size, (size_t)waiting);

	memcpy(out, text->text.bytes + text->text.start, count);
	deliver(text, count);
	return (ssize_t)count;
}

int text_reader_new(struct text_reader **out, struct reader *source, struct error *err)
{
	*out = calloc(1, sizeof(**out));
	if (!*out)
		return error_no_memory(err);
	(*out)->reader.read = text_read;
	(*out)->source = source;
	return 0;
}

void text_reader_free(struct text_reader *text)
{
	free(text);
}

struct reader *text_reader_stream(struct text_reader *text)
{
	return &text->reader;
}

int text_reader_line(struct text_reader *text, struct buffer *line, size_t limit, struct error *err)
{
	ssize_t waiting;

	buffer_resize(line, 0);
	while ((waiting = available(text, err)) > 0) {
		const uint8_t *bytes = text->text.bytes + text->text.start;
		const uint8_t *line_end = memchr(bytes, '\n', (size_t)waiting);
		size_t count = (size_t)(line_end ? line_end - bytes : waiting);

		if (count > limit - line->length)
			return error_set(err, ERR_TOO_LARGE,
					 "line %" PRIu64 " is longer than %zu bytes",
					 text->line_ends + 1, limit);
		buffer_add(line, bytes, count);
		if (buffer_check(line, err) < 0)
			return -1;
		deliver(text, line_end ? count + 1 : count);
		if (line_end)
			return 1;
	}
	return waiting < 0 ? -1 : line->length > 0;
}

uint64_t text_reader_line_number(const struct text_reader *text)
{
	return larger(text->line_ends + text->inside_line, 1);
}
