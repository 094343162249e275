#include "object/batch_line.h"

#include <string.h>

#define JSON_MAX (256 * KIB)
#define END_OF_TEXT (-2)
#define PIECE_SIZE 4096

void batch_lines_init(struct batch_lines *lines, struct reader *source, struct staging *staging)
{
	lines->source = source;
	lines->next = lines->size = 0;
	lines->number = 0;
	lines->json = (struct buffer){0};
	lines->body = SPOOL_INIT(staging);
}

void batch_lines_release(struct batch_lines *lines)
{
	buffer_release(&lines->json);
	spool_release(&lines->body);
}

/* A byte, END_OF_TEXT, or -1. */
static int next_byte(struct batch_lines *lines, struct error *err)
{
	if (lines->next == lines->size) {
		ssize_t count = reader_read(lines->source, lines->chunk, sizeof(lines->chunk), err);

		if (count <= 0)
			return count < 0 ? -1 : END_OF_TEXT;
		lines->next = 0;
		lines->size = (size_t)count;
	}
	return (unsigned char)lines->chunk[lines->next++];
}

static int string_byte(struct batch_lines *lines, struct error *err)
{
	int byte = next_byte(lines, err);

	if (byte == END_OF_TEXT || byte == '\n')
		return error_set(err, ERR_INVALID, "the line ends inside a string");
	if (byte >= 0 && byte < ' ')
		return error_set(err, ERR_INVALID,
				 "a string has a control character that is not escaped");
	return byte;
}

static int read_code_unit(struct batch_lines *lines, struct error *err)
{
	char digits[5] = "";
	uint8_t unit[2];

	for (size_t i = 0; i < 4; i++) {
		int byte = string_byte(lines, err);

		if (byte < 0)
			return -1;
		digits[i] = (char)byte;
	}
	if (hex_decode(unit, sizeof(unit), digits) != sizeof(unit))
		return error_set(err, ERR_INVALID, "\\u must be followed by four hex digits");
	return unit[0] << 8 | unit[1];
}

static int read_code_point(struct batch_lines *lines, struct error *err)
{
	int high = read_code_unit(lines, err);

	if (high < 0xd800 || high > 0xdfff)
		return high;
	int backslash = high < 0xdc00 ? string_byte(lines, err) : 0;
	int letter = backslash == '\\' ? string_byte(lines, err) : backslash;
	int low = backslash == '\\' && letter == 'u' ? read_code_unit(lines, err) : 0;

	if (letter < 0 || low < 0)
		return -1;
	if (low < 0xdc00 || low > 0xdfff)
		return error_set(err, ERR_INVALID, "\\u%04x is half of a surrogate pair", high);
	return 0x10000 + ((high - 0xd800) << 10) + (low - 0xdc00);
}

/* Reads what follows a backslash. */
static int read_escape(struct batch_lines *lines, struct error *err)
{
	static const char letters[] = "\"\\/bfnrt";
	static const char meanings[] = "\"\\/\b\f\n\r\t";
	int byte = string_byte(lines, err);
	const char *letter = byte > 0 ? strchr(letters, byte) : NULL;

	if (letter)
		return meanings[letter - letters];
	if (byte == 'u')
		return read_code_point(lines, err);
	return byte < 0 ? -1 : error_set(err, ERR_INVALID, "a string has an unknown escape");
}

struct piece {
	bool base64;
	bool padded; /* base64 has come to its end */
	size_t size;
	char text[PIECE_SIZE + UTF8_MAX + 1];
};

static int flush_piece(struct batch_lines *lines, struct piece *piece, struct error *err)
{
	char bytes[PIECE_SIZE];
	size_t size = piece->size;

	piece->size = 0;
	piece->text[size] = '\0';
	if (!piece->base64 || size == 0)
		return spool_add(&lines->body, piece->text, size, err);
	ssize_t count = piece->padded || strlen(piece->text) != size
				? -1
				: base64_decode(bytes, sizeof(bytes), piece->text);

	if (count < 0)
		return error_set(err, ERR_INVALID, "\"base64\" is not valid base64");
	piece->padded = piece->text[size - 1] == '=';
	return spool_add(&lines->body, bytes, (size_t)count, err);
}

/* Reads up to and including the closing quote. */
static int divert_string(struct batch_lines *lines, bool base64, struct error *err)
{
	struct piece piece;

	piece.base64 = base64;
	piece.padded = false;
	piece.size = 0;
	for (int byte = string_byte(lines, err); byte != '"'; byte = string_byte(lines, err)) {
		int value = byte == '\\' ? read_escape(lines, err) : byte;

		if (value < 0)
			return -1;
		/* base64(1) breaks its output into lines. */
		if (base64 && (value == '\n' || value == '\r'))
			continue;
		if (byte == '\\')
			piece.size += utf8_write(piece.text + piece.size, (uint32_t)value);
		else
			piece.text[piece.size++] = (char)byte;
		if (piece.size >= PIECE_SIZE && flush_piece(lines, &piece, err) < 0)
			return -1;
	}
	return flush_piece(lines, &piece, err);
}

static int copy_string(struct batch_lines *lines, struct error *err)
{
	bool escaped = false;

	while (lines->json.length <= JSON_MAX) {
		int byte = string_byte(lines, err);

		if (byte < 0)
			return -1;
		buffer_add_char(&lines->json, (char)byte);
		if (byte == '"' && !escaped)
			break;
		escaped = byte == '\\' && !escaped;
	}
	return buffer_check(&lines->json, err);
}

/* White space outside strings is not kept, but for one blank that keeps two words apart. */
static int read_string(struct batch_lines *lines, int depth, struct error *err)
{
	const struct buffer *json = &lines->json;
	const char *tail = buffer_text(json) + json->length - smaller(json->length, 16);
	bool is_data = text_ends_with(tail, ",\"data\":") || text_ends_with(tail, "{\"data\":");
	bool is_base64 =
		text_ends_with(tail, ",\"base64\":") || text_ends_with(tail, "{\"base64\":");

	buffer_add_char(&lines->json, '"');
	if (depth != 1 || (!is_data && !is_base64))
		return copy_string(lines, err);
	buffer_add_char(&lines->json, '"');
	return divert_string(lines, is_base64, err);
}

static void add_byte(struct buffer *json, int byte)
{
	bool blank = byte == ' ' || byte == '\t';

	if (!blank)
		buffer_add_char(json, (char)byte);
	else if (json->length > 0 && !strchr("{}[],:\" ", json->data[json->length - 1]))
		buffer_add_char(json, ' ');
}

int batch_lines_next(struct batch_lines *lines, struct error *err)
{
	int depth = 0;
	int byte = 0;

	lines->number++;
	buffer_resize(&lines->json, 0);
	spool_truncate(&lines->body, 0);
	while ((byte = next_byte(lines, err)) >= 0 && byte != '\n') {
		if (byte != '"')
			add_byte(&lines->json, byte);
		else if (read_string(lines, depth, err) < 0)
			return -1;
		depth += (byte == '{' || byte == '[') - (byte == '}' || byte == ']');
		if (lines->json.length > JSON_MAX)
			return error_set(err, ERR_TOO_LARGE,
					 "apart from its data, a line must be under 256 KiB");
	}
	if (byte == -1 || buffer_check(&lines->json, err) < 0)
		return -1;
	return byte == '\n' || lines->json.length > 0;
}
