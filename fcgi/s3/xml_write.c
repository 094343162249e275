#include "s3/xml_write.h"

#include "http/escape.h"

#include <objctl/clock.h>
#include <objctl/user.h>

#include <string.h>

void xml_declare(struct response *response)
{
	response_header(response, "Content-Type", "application/xml");
	buffer_add_text(&response->body, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
}

void xml_open_root(struct buffer *out, const char *name)
{
	buffer_printf(out, "<%s xmlns=\"http://s3.amazonaws.com/doc/2006-03-01/\">", name);
}

struct buffer *xml_begin(struct response *response, const char *root)
{
	xml_declare(response);
	xml_open_root(&response->body, root);
	return &response->body;
}

void xml_open(struct buffer *out, const char *name)
{
	buffer_add_char(out, '<');
	buffer_add_text(out, name);
	buffer_add_char(out, '>');
}

void xml_close(struct buffer *out, const char *name)
{
	buffer_add_text(out, "</");
	buffer_add_text(out, name);
	buffer_add_char(out, '>');
}

void xml_text(struct buffer *out, const char *name, const char *text)
{
	if (!text)
		return;
	xml_open(out, name);
	escape_xml(out, text);
	xml_close(out, name);
}

/* How many bytes at `text` are a character that XML 1.0 does not have. */
static size_t forbidden_length(const char *text)
{
	if ((unsigned char)*text < ' ')
		return strchr("\t\n\r", *text) ? 0 : 1;
	return text_starts_with(text, "\xef\xbf\xbe") || text_starts_with(text, "\xef\xbf\xbf") ? 3
												: 0;
}

void xml_label(struct buffer *out, const char *name, const char *text)
{
	SCOPED(buffer) label = {0};

	while (*text) {
		size_t length = forbidden_length(text);

		if (length == 0)
			buffer_add_char(&label, *text++);
		for (; length > 0; length--)
			buffer_printf(&label, "%%%02X", (unsigned char)*text++);
	}
	out->failed |= label.failed;
	xml_text(out, name, buffer_text(&label));
}

void xml_key(struct buffer *out, const char *name, const char *key, bool url_encoded)
{
	if (!key || !url_encoded) {
		xml_text(out, name, key);
		return;
	}
	xml_open(out, name);
	percent_encode(out, key, "/");
	xml_close(out, name);
}

void xml_number(struct buffer *out, const char *name, uint64_t number)
{
	xml_open(out, name);
	buffer_add_number(out, number);
	xml_close(out, name);
}

void xml_boolean(struct buffer *out, const char *name, bool value)
{
	xml_text(out, name, value ? "true" : "false");
}

void xml_time(struct buffer *out, const char *name, int64_t instant)
{
	char text[TIME_TEXT_SIZE];

	xml_text(out, name, time_format(text, TIME_RFC3339, instant));
}

void xml_etag(struct buffer *out, const char *etag)
{
	buffer_add_text(out, "<ETag>&quot;");
	escape_xml(out, etag);
	buffer_add_text(out, "&quot;</ETag>");
}

void xml_user_fields(struct buffer *out, const char *id)
{
	char name[USER_NAME_MAX + 1];

	xml_text(out, "ID", user_id_name(name, id));
	xml_text(out, "DisplayName", name);
}

void xml_user(struct buffer *out, const char *name, const char *id)
{
	xml_open(out, name);
	xml_user_fields(out, id);
	xml_close(out, name);
}
