#include "maintain/archive/line.h"

#include "store/info.h"

#include <inttypes.h>
#include <string.h>

void line_begin(struct buffer *out, const char *type)
{
	buffer_add_text(out, type);
}

static void add_field(struct buffer *out, const char *prefix, const char *name, const char *value)
{
	buffer_add_char(out, ' ');
	buffer_add_text(out, prefix);
	buffer_add_text(out, name);
	buffer_add_char(out, '=');
	fields_escape(out, value, ' ' + 1);
}

void line_add(struct buffer *out, const char *name, const char *value)
{
	if (value)
		add_field(out, "", name, value);
}

void line_add_number(struct buffer *out, const char *name, int64_t value)
{
	buffer_printf(out, " %s=%" PRId64, name, value);
}

void line_add_pairs(struct buffer *out, const char *prefix, const struct pairs *pairs)
{
	for (size_t i = 0; i < pairs->count; i++)
		add_field(out, prefix, pairs->items[i].name, pairs->items[i].value);
}

void line_add_entry(struct buffer *out, const struct snapshot_entry *entry)
{
	line_add(out, "key", entry->key);
	line_add(out, "id", entry->version.id);
	line_add(out, "name", entry->version.name);
}

void line_end(struct buffer *out)
{
	buffer_add_char(out, '\n');
}

bool line_parse(struct line *line, char *text)
{
	line->type = strsep(&text, " ");
	for (line->count = 0; text; line->count++) {
		char *value = strsep(&text, " ");
		char *name = strsep(&value, "=");

		if (line->count == LINE_FIELDS_MAX || !value || !percent_decode(value))
			return false;
		line->fields[line->count] = (struct pair){name, value};
	}
	return true;
}

bool line_is(const struct line *line, const char *type)
{
	return strcmp(line->type, type) == 0;
}

const char *line_get(const struct line *line, const char *name)
{
	for (size_t i = 0; i < line->count; i++)
		if (strcmp(line->fields[i].name, name) == 0)
			return line->fields[i].value;
	return NULL;
}

bool line_get_number(const struct line *line, const char *name, int64_t *out)
{
	const char *text = line_get(line, name);
	uint64_t magnitude = 0;

	if (!text || !number_parse(text + (*text == '-'), &magnitude) || magnitude > INT64_MAX)
		return false;
	*out = *text == '-' ? -(int64_t)magnitude : (int64_t)magnitude;
	return true;
}

int line_get_pairs(const struct line *line, const char *prefix, struct pairs *out,
		   struct error *err)
{
	for (size_t i = 0; i < line->count; i++) {
		const struct pair *field = &line->fields[i];

		if (text_starts_with(field->name, prefix) &&
		    pairs_set(out, field->name + strlen(prefix), field->value, err) < 0)
			return -1;
	}
	return 0;
}

bool line_get_entry(const struct line *line, struct snapshot_entry *out)
{
	struct error ignored;

	*out = (struct snapshot_entry){line_get(line, "key"),
				       {line_get(line, "id"), line_get(line, "name")}};
	return out->key && key_check(out->key, &ignored) == 0 &&
	       !(out->version.id && out->version.name);
}

int pairs_set_bytes(struct pairs *pairs, const char *name, const struct buffer *bytes,
		    struct error *err)
{
	SCOPED(buffer) text = {0};
	char *room = buffer_reserve(&text, BASE64_SIZE(bytes->length));

	if (!room)
		return error_no_memory(err);
	base64_encode(room, buffer_text(bytes), bytes->length);
	return pairs_set(pairs, name, room, err);
}

int bytes_from_base64(struct buffer *out, const char *text, struct error *err)
{
	size_t size = strlen(text) + 1;

	buffer_resize(out, 0);
	char *room = buffer_reserve(out, size);

	if (!room)
		return error_no_memory(err);
	ssize_t length = base64_decode(room, size, text);

	if (length < 0)
		return error_set(err, ERR_INVALID, "the archive is damaged: a field is not base64");
	buffer_resize(out, (size_t)length);
	return 0;
}
