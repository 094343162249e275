#include "http/escape.h"

#include <string.h>

#define REPLACEMENT "\xef\xbf\xbd"

/* How one context writes what it cannot take as it is. */
struct context {
	const char *special; /* printable ASCII that needs escaping */
	void (*character)(struct buffer *out, uint32_t code_point);
	void (*stray_byte)(struct buffer *out, uint32_t byte);
};

static bool is_plain(const struct context *context, uint32_t code_point)
{
	if (code_point < 0x80)
		return code_point >= ' ' && code_point != 0x7f &&
		       !strchr(context->special, (int)code_point);
	/* Neither C1 controls nor the line separator, which XML 1.1 and some editors act on. */
	return code_point >= 0xa0 && code_point != 0x2028;
}

static void escape(struct buffer *out, const char *text, const struct context *context)
{
	const char *end = text + strlen(text);
	const char *run = text;

	while (text < end) {
		uint32_t code_point = (unsigned char)*text;
		size_t length =
			code_point < 0x80 ? 1 : utf8_next(text, (size_t)(end - text), &code_point);

		if (length > 0 && is_plain(context, code_point)) {
			text += length;
			continue;
		}
		buffer_add(out, run, (size_t)(text - run));
		if (length > 0)
			context->character(out, code_point);
		else
			context->stray_byte(out, (unsigned char)*text++);
		run = text += length;
	}
	buffer_add(out, run, (size_t)(end - run));
}

static void add_replacement(struct buffer *out, uint32_t byte)
{
	(void)byte;
	buffer_add_text(out, REPLACEMENT);
}

static void add_json_character(struct buffer *out, uint32_t code_point)
{
	if (code_point == '"')
		buffer_add_text(out, "\\\"");
	else if (code_point == '\\')
		buffer_add_text(out, "\\\\");
	else
		buffer_printf(out, "\\u%04x", code_point);
}

void escape_json(struct buffer *out, const char *text)
{
	static const struct context json = {"\"\\", add_json_character, add_replacement};

	buffer_add_char(out, '"');
	escape(out, text, &json);
	buffer_add_char(out, '"');
}

static void add_xml_character(struct buffer *out, uint32_t code_point)
{
	static const char *const entities[] = {['"'] = "&quot;",
					       ['&'] = "&amp;",
					       ['\''] = "&apos;",
					       ['<'] = "&lt;",
					       ['>'] = "&gt;"};

	if (code_point < COUNT_OF(entities) && entities[code_point])
		buffer_add_text(out, entities[code_point]);
	else
		buffer_printf(out, "&#x%x;", code_point);
}

void escape_xml(struct buffer *out, const char *text)
{
	static const struct context xml = {"\"&'<>", add_xml_character, add_replacement};

	escape(out, text, &xml);
}

static void add_log_character(struct buffer *out, uint32_t code_point)
{
	buffer_printf(out, code_point > 0xff ? "\\u%04x" : "\\x%02x", code_point);
}

void escape_log(struct buffer *out, const char *text)
{
	static const struct context log = {"", add_log_character, add_log_character};

	escape(out, text, &log);
}

/* Bytes above ASCII pass as they are, since a header need not be UTF-8. */
void escape_header(struct buffer *out, const char *text)
{
	size_t start = out->length;

	buffer_add_text(out, text);
	for (size_t i = start; i < out->length; i++) {
		unsigned char byte = (unsigned char)out->data[i];

		if ((byte < ' ' && byte != '\t') || byte == 0x7f)
			out->data[i] = ' ';
	}
}
