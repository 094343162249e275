#include "http/json.h"

#include "http/escape.h"

#include <objctl/clock.h>

#include <string.h>

static void begin_value(struct buffer *out, const char *name)
{
	if (out->length > 0 && !strchr("{[", out->data[out->length - 1]))
		buffer_add_char(out, ',');
	if (name) {
		buffer_add_char(out, '"');
		buffer_add_text(out, name);
		buffer_add_text(out, "\":");
	}
}

void emit_open(struct buffer *out, const char *name, char bracket)
{
	begin_value(out, name);
	buffer_add_char(out, bracket);
}

void emit_close(struct buffer *out, char bracket)
{
	buffer_add_char(out, bracket);
}

void emit_text(struct buffer *out, const char *name, const char *value)
{
	begin_value(out, name);
	escape_json(out, value);
}

void emit_number(struct buffer *out, const char *name, uint64_t value)
{
	begin_value(out, name);
	buffer_add_number(out, value);
}

void emit_boolean(struct buffer *out, const char *name, bool value)
{
	begin_value(out, name);
	buffer_add_text(out, value ? "true" : "false");
}

void emit_null(struct buffer *out, const char *name)
{
	begin_value(out, name);
	buffer_add_text(out, "null");
}

void emit_time(struct buffer *out, const char *name, int64_t instant)
{
	char text[TIME_TEXT_SIZE];

	emit_text(out, name, time_format(text, TIME_RFC3339, instant));
}

void emit_fragment(struct buffer *out, const char *name, const struct buffer *fragment)
{
	begin_value(out, name);
	buffer_add_text(out, buffer_text(fragment));
	out->failed |= fragment->failed;
}
