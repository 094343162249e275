/* ?events: a bucket's change feed, as a page or as a stream of lines. */
#include "rest/routes.h"

#include <objctl/clock.h>
#include <objctl/feed.h>

#define WAIT_MAX_SECONDS 60
/* How soon a waiting request notices that the server is stopping. */
#define WAIT_SLICE (NANOSECONDS / 5)
#define HEARTBEAT (5 * NANOSECONDS)
#define STREAM_BUFFER (32 * KIB)

static void emit_event(struct buffer *out, const char *bucket, const struct event *event)
{
	emit_open(out, NULL, '{');
	emit_number(out, "seq", event->sequence);
	emit_text(out, "kind", event_kind_name(event->kind));
	emit_text(out, "bucket", bucket);
	emit_text(out, "key", event->key);
	if (*event->etag) {
		emit_number(out, "size", event->size);
		emit_etag(out, event->etag);
	} else {
		emit_null(out, "size");
		emit_null(out, "etag");
	}
	emit_time(out, "time", event->time);
	if (*event->version_id)
		emit_text(out, "version_id", event->version_id);
	if (*event->version_name)
		emit_text(out, "version_name", event->version_name);
	if (event->external)
		emit_boolean(out, "external", true);
	emit_close(out, '}');
}

static int open_feed(struct call *call, struct feed **out, struct error *err)
{
	struct feed_query query = {.bucket = call->bucket_name,
				   .meant = call->bucket,
				   .prefix = request_query(call->request, "prefix")};
	bool only_new = false;

	if (query_number(call, "after", &query.after, err) < 0 ||
	    query_flag(call, "new", &only_new, err) < 0)
		return -1;
	if (request_query(call->request, "after"))
		query.start = FEED_AFTER;
	if (only_new && query.start == FEED_AFTER)
		return error_set(err, ERR_INVALID, "'after' and 'new' do not go together");
	if (only_new)
		query.start = FEED_NOW;
	return feed_new(out, call->server->store, &query, err);
}

/* As feed_next, but waits for an event until the deadline, or until the server stops. */
static int await_event(const struct call *call, struct feed *feed, int64_t deadline,
		       struct event *event, struct error *err)
{
	int found = feed_next(feed, event, err);

	while (found == 0 && clock_steady() < deadline && !server_is_stopping(call->server))
		found = feed_wait(feed, WAIT_SLICE, err) < 0 ? -1 : feed_next(feed, event, err);
	return found;
}

int rest_list_events(struct call *call, struct error *err)
{
	OWNED(feed) feed = NULL;
	struct event event;
	uint64_t limit = 0;
	uint64_t wait = 0;
	uint64_t count = 0;

	if (query_limit(call, &limit, err) < 0 || query_number(call, "wait", &wait, err) < 0 ||
	    open_feed(call, &feed, err) < 0)
		return -1;
	struct buffer *out = reply_json(call, 200);
	int64_t deadline = clock_steady() + (int64_t)smaller(wait, WAIT_MAX_SECONDS) * NANOSECONDS;
	int more = await_event(call, feed, deadline, &event, err);
	uint64_t cursor = 0;

	emit_open(out, NULL, '{');
	emit_open(out, "events", '[');
	for (; more > 0 && count < limit; count++) {
		emit_event(out, call->bucket_name, &event);
		cursor = event.sequence;
		more = feed_next(feed, &event, err);
	}
	/* The events before a gap are answered first. The next request then meets it. */
	if (more < 0 && (count == 0 || err->code != ERR_CURSOR_EXPIRED))
		return -1;
	emit_close(out, ']');
	emit_number(out, "cursor", more > 0 ? cursor : feed_cursor(feed));
	emit_boolean(out, "more", more != 0);
	emit_close(out, '}');
	return 0;
}

static int add_line(struct call *call, const struct event *event, struct error *err)
{
	SCOPED(buffer) line = {0};
	struct buffer *body = &call->response->body;

	emit_event(&line, call->bucket_name, event);
	buffer_printf(body, "%s\n", buffer_text(&line));
	if (buffer_check(&line, err) < 0)
		return -1;
	return body->length < STREAM_BUFFER ? 0 : response_flush(call->response, err);
}

/* Sends all that there is, after waiting for some. An empty line shows whether the client is there.
 */
static int stream_some(struct call *call, struct feed *feed, struct error *err)
{
	struct event event;
	int more = await_event(call, feed, clock_steady() + HEARTBEAT, &event, err);

	if (more < 0 || rest_admit_again(call, ACTION_READ_EVENTS, err) < 0)
		return -1;
	if (more == 0)
		buffer_add_char(&call->response->body, '\n');
	for (; more > 0; more = feed_next(feed, &event, err)) {
		if (add_line(call, &event, err) < 0)
			return -1;
		if (server_is_stopping(call->server))
			break;
	}
	return more < 0 ? -1 : response_flush(call->response, err);
}

/* The events before a failure go out first, so that the error has a line of its own. Returns -1. */
static int send_owed(struct call *call)
{
	struct error unsent;

	if (call->response->body.length > 0 && response_flush(call->response, &unsent) < 0)
		response_log_failure(call->response, &unsent);
	return -1;
}

int rest_follow_events(struct call *call, struct error *err)
{
	OWNED(feed) feed = NULL;

	if (open_feed(call, &feed, err) < 0)
		return -1;
	response_header(call->response, "Content-Type", "application/x-ndjson");
	response_header_number(call->response, "X-Events-Cursor", feed_cursor(feed));
	if (response_flush(call->response, err) < 0)
		return -1;
	while (call->request->method != HTTP_HEAD && !server_is_stopping(call->server))
		if (stream_some(call, feed, err) < 0)
			return send_owed(call);
	return 0;
}
