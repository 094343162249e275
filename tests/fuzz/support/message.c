#include "fuzz/support/message.h"

#include <ctype.h>
#include <expat.h>
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static void add_variable(struct message *message, const char *prefix, char *name, const char *value)
{
	SCOPED(buffer) text = {0};

	for (char *next = name; *next; next++)
		*next = (char)(*next == '-' ? '_' : toupper((unsigned char)*next));
	buffer_printf(&text, "%s%s=%s", prefix, name, value);
	message->variables[message->count++] = input_copy(text.data, text.length);
}

void message_init(struct message *message, const struct buffer *text)
{
	struct input body = input_of(text);
	struct input head = input_section(&body, "\n\n");
	struct input first = input_section(&head, "\n");
	char length[24];

	*message = (struct message){0};
	(void)snprintf(length, sizeof(length), "%zu", body.left);
	add_variable(message, "REQUEST_METHOD", "", input_until(&first, " "));
	add_variable(message, "REQUEST_URI", "", input_line(&first));
	add_variable(message, "REMOTE_ADDR", "", "127.0.0.1");
	add_variable(message, "CONTENT_LENGTH", "", length);
	for (int i = 0; head.left > 0 && i < MESSAGE_HEADERS_MAX; i++) {
		struct input line = input_section(&head, "\n");
		char *name = input_until(&line, ":");

		add_variable(message, "HTTP_", name, text_trim(input_line(&line)));
	}
	CHECK_OK(request_init(&message->request, message->variables,
			      trickle_init(&message->body, body, 0), ERR));
}

void message_release(struct message *message)
{
	request_release(&message->request);
}

static void extend_first_line(struct buffer *text, const struct buffer *added)
{
	struct input all = input_of(text);

	edit_apply((struct edit){input_section(&all, "\n").left, 0, input_of(added)}, text);
}

void message_add_header(struct buffer *text, const char *name, const char *value)
{
	SCOPED(buffer) line = {0};

	buffer_printf(&line, "\n%s: %s", name, value);
	extend_first_line(text, &line);
}

void message_add_query(struct buffer *text, const char *query)
{
	SCOPED(buffer) added = {0};
	const char *start = buffer_text(text);

	buffer_printf(&added, "%c%s", start[strcspn(start, "?\n")] == '?' ? '&' : '?', query);
	extend_first_line(text, &added);
}

void reply_release(struct reply *reply)
{
	buffer_release(&reply->bytes);
}

bool reply_holds(const struct reply *reply, const char *text)
{
	return memmem(buffer_text(&reply->bytes), reply->bytes.length, text, strlen(text));
}

char *reply_header(const struct reply *reply, const char *name)
{
	struct input all = input_of(&reply->bytes);
	struct input head = input_section(&all, "\r\n\r\n");
	char *found = NULL;

	while (head.left > 0) {
		struct input line = input_section(&head, "\r\n");
		struct input own = input_section(&line, ": ");

		if (own.left == strlen(name) && strncasecmp(own.next, name, own.left) == 0) {
			CHECK_TEXT(found, NULL);
			found = input_copy(line.next, line.left);
		}
	}
	return found;
}

static void check_head(struct input head)
{
	while (head.left > 0) {
		struct input line = input_section(&head, "\r\n");
		const char *text = input_copy(line.next, line.left);
		size_t name = strcspn(text, ": \t");

		CHECK(strcspn(text, "\r\n") == line.left);
		CHECK(name > 0 && text_starts_with(text + name, ": "));
	}
}

/* As at Amazon, a listing that was not asked to encode its keys may hold what XML 1.0 lacks. */
static void check_xml(const struct reply *reply)
{
	SCOPED(buffer) text = {0};
	XML_Parser parser = XML_ParserCreate(NULL);

	buffer_add(&text, reply->body.next, reply->body.left);
	if (reply->status == 200 && reply_holds(reply, "Result xmlns=")) {
		substitute(&text, "&#", "#");
		substitute(&text, "\xef\xbf\xbe", "");
		substitute(&text, "\xef\xbf\xbf", "");
	}
	if (XML_Parse(parser, text.data, (int)text.length, true) != XML_STATUS_OK)
		unit_fail(HERE(reply), "is not XML: %s", text.data);
	XML_ParserFree(parser);
}

static void check_json(struct input body)
{
	json_auto_t *json = json_loadb(body.next, body.left,
				       JSON_REJECT_DUPLICATES | JSON_DECODE_INT_AS_REAL, NULL);

	if (!json)
		unit_fail(HERE(reply), "is not JSON: %s", body.next);
}

static void check_body(const struct reply *reply)
{
	const char *type = reply_header(reply, "Content-Type");
	const char *length = reply_header(reply, "Content-Length");

	if (length)
		CHECK_NUMBER(reply->body.left, strtoull(length, NULL, 10));
	if (!type || reply_header(reply, "Accept-Ranges"))
		CHECK(reply->status < 400);
	else if (text_starts_with(type, "application/xml"))
		check_xml(reply);
	else if (text_starts_with(type, "application/json"))
		check_json(reply->body);
}

static int receive(struct channel *channel, const struct iovec *parts, size_t count, bool last,
		   struct error *err)
{
	struct buffer *bytes = &CONTAINER_OF(channel, struct reply, channel)->bytes;

	(void)last;
	for (size_t i = 0; i < count; i++)
		buffer_add(bytes, parts[i].iov_base, parts[i].iov_len);
	return buffer_check(bytes, err);
}

void reply_to(struct reply *reply, const struct buffer *text)
{
	SCOPED(message) message;

	message_init(&message, text);
	reply_release(reply);
	*reply = (struct reply){.channel.send = receive};
	if (!server_answer(&site.server, &message.request, &reply->channel)) {
		CHECK(site.damaged);
		return;
	}
	reply->body = input_of(&reply->bytes);
	check_head(input_section(&reply->body, "\r\n\r\n"));
	reply->status = (int)strtol(reply_header(reply, "Status"), NULL, 10);
	if (reply->status < 200 || (reply->status == 500 && !site.damaged))
		unit_fail(HERE(reply), "is %s", reply->bytes.data);
	if (message.request.method == HTTP_HEAD)
		CHECK_NUMBER(reply->body.left, 0);
	else
		check_body(reply);
	CHECK(!shows(&reply->bytes, OUTSIDE_THE_STORE));
	CHECK(!shows(&reply->bytes, site.server.settings->store.data_dir));
	if (!site.damaged)
		CHECK_TEXT(buffer_text(&warnings), "");
}
