/*
 * HTTP in the form that seeds have it: "METHOD TARGET", a "name: value" line for each header,
 * an empty line and the body. Lines end with LF.
 */
#pragma once

#include "fuzz/support/site.h"

#define MESSAGE_HEADERS_MAX 40

/* A request, as nginx would hand it over. It borrows its text, and must not be moved. */
struct message {
	struct request request;
	char *variables[MESSAGE_HEADERS_MAX + 8];
	size_t count;
	struct trickle body;
};

void message_init(struct message *message, const struct buffer *text);
void message_release(struct message *message);

/* These change a request's text. */
void message_add_header(struct buffer *text, const char *name, const char *value);
void message_add_query(struct buffer *text, const char *query);

struct reply {
	struct channel channel;
	struct buffer bytes;
	int status;
	struct input body;
};

/*
 * Replaces `reply` with the site's answer, and checks what holds for every answer: it is whole,
 * well-formed, no server error, and shows nothing from outside the store.
 */
void reply_to(struct reply *reply, const struct buffer *text);
void reply_release(struct reply *reply);
/* A copy of a header's value, or NULL. */
char *reply_header(const struct reply *reply, const char *name);
bool reply_holds(const struct reply *reply, const char *text);
