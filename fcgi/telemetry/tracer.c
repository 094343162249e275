#include "telemetry/tracer.h"

#include "http/json.h"
#include "telemetry/metrics.h"
#include "telemetry/outbox.h"

#include <objctl/clock.h>
#include <objctl/courier.h>

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define TRACES_PATH "/v1/traces"
#define TIMEOUT_SECONDS 3
#define DELAY NANOSECONDS
#define BACKLOG_MAX (2 * MIB)
#define HEX_DIGITS "0123456789abcdef"
#define TRACE_STATE_MAX 512

/* OTLP's numbers. */
#define SPAN_KIND_SERVER 2
#define STATUS_CODE_ERROR 2

struct tracer {
	const struct server *server;
	struct courier *courier;
	struct pairs headers;
	struct outbox *outbox;
	uint64_t seed;
	atomic_uint_fast64_t draws;
	bool failing; /* and that has been said */
};

/* Takes "-" and an id of that many digits, which must not all be zeros. */
static bool take_id(const char **text, char *out, size_t size)
{
	const char *digits = *text + 1;

	if (**text != '-' || strspn(digits, HEX_DIGITS) != size - 1 ||
	    strspn(digits, "0") == size - 1)
		return false;
	text_copy(out, size, digits);
	*text += size;
	return true;
}

/* VERSION-TRACE-PARENT-FLAGS. A later version may add parts, and "ff" is none. */
void span_inherit(struct span *span, const struct request *request)
{
	const char *header = request_header(request, "traceparent");
	struct span given = {0};

	if (!header || strspn(header, HEX_DIGITS) != 2 || text_starts_with(header, "ff"))
		return;
	const char *next = header + 2;

	if (!take_id(&next, given.trace_id, sizeof(given.trace_id)) ||
	    !take_id(&next, given.parent_id, sizeof(given.parent_id)) || next[0] != '-' ||
	    strspn(next + 1, HEX_DIGITS) != 2 ||
	    (next[3] && (next[3] != '-' || text_starts_with(header, "00"))))
		return;
	given.sampled = strchr("13579bdf", next[2]) != NULL;
	*span = given;
}

/* Ids must be unlikely to meet, and need not be secret: a hash of a seed and a count will do. */
static uint64_t draw(struct tracer *tracer)
{
	uint64_t count = atomic_fetch_add_explicit(&tracer->draws, 1, memory_order_relaxed);
	uint64_t bits = tracer->seed + count * UINT64_C(0x9e3779b97f4a7c15);

	bits = (bits ^ bits >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
	bits = (bits ^ bits >> 27) * UINT64_C(0x94d049bb133111eb);
	return bits ^ bits >> 31;
}

static void sample(struct tracer *tracer, struct span *span)
{
	if (!*span->trace_id)
		span->sampled = (double)(draw(tracer) >> 11) * 0x1p-53 <
				tracer->server->settings->otlp_sample_rate;
	if (!span->sampled)
		return;
	uint64_t words[] = {draw(tracer) | 1, draw(tracer) | 1, draw(tracer)};

	hex_encode(span->id, words, sizeof(words[0]));
	if (!*span->trace_id)
		hex_encode(span->trace_id, words + 1, 2 * sizeof(words[0]));
}

/* JSON's numbers do not hold 64 bits, so OTLP writes those as strings. */
static void emit_long(struct buffer *out, const char *name, uint64_t value)
{
	buffer_printf(out, "%s\"%s\":\"%" PRIu64 "\"",
		      text_ends_with(buffer_text(out), "{") ? "" : ",", name, value);
}

/* With a NULL `text`, the value is the number. */
static void emit_attribute(struct buffer *out, const char *key, const char *text, uint64_t number)
{
	emit_open(out, NULL, '{');
	emit_text(out, "key", key);
	emit_open(out, "value", '{');
	if (text)
		emit_text(out, "stringValue", text);
	else
		emit_long(out, "intValue", number);
	emit_close(out, '}');
	emit_close(out, '}');
}

/* Never the query or a header, where signatures and tokens are. */
static void emit_attributes(struct buffer *out, const struct visit *visit)
{
	const struct request *request = visit->request;
	const struct response *response = visit->response;

	emit_open(out, "attributes", '[');
	emit_attribute(out, "http.request.method",
		       request->method == HTTP_OTHER ? "_OTHER" : request->method_name, 0);
	emit_attribute(out, "url.scheme", request->scheme, 0);
	emit_attribute(out, "url.path", request->raw_path, 0);
	emit_attribute(out, "client.address", request->client, 0);
	emit_attribute(out, "http.response.status_code", NULL, (uint64_t)response->status);
	emit_attribute(out, "http.request.body.size", NULL, visit->received);
	emit_attribute(out, "http.response.body.size", NULL, response->sent);
	emit_attribute(out, "objctl.api", api_name(visit->api), 0);
	emit_attribute(out, "objctl.caller", response->notes.caller, 0);
	emit_attribute(out, "objctl.request_id", request->id, 0);
	if (response->notes.error)
		emit_attribute(out, "objctl.error", response->notes.error, 0);
	emit_close(out, ']');
}

static void emit_span(struct buffer *out, const struct visit *visit)
{
	const struct span *span = &visit->span;
	const char *state = request_header(visit->request, "tracestate");

	emit_open(out, NULL, '{');
	emit_text(out, "traceId", span->trace_id);
	emit_text(out, "spanId", span->id);
	if (*span->parent_id)
		emit_text(out, "parentSpanId", span->parent_id);
	if (*span->parent_id && state && strlen(state) <= TRACE_STATE_MAX)
		emit_text(out, "traceState", state);
	emit_text(out, "name", visit->operation);
	emit_number(out, "kind", SPAN_KIND_SERVER);
	emit_long(out, "startTimeUnixNano", (uint64_t)(visit->ended - visit->duration));
	emit_long(out, "endTimeUnixNano", (uint64_t)visit->ended);
	emit_attributes(out, visit);
	emit_open(out, "status", '{');
	if (visit->response->status >= 500 || !visit->whole)
		emit_number(out, "code", STATUS_CODE_ERROR);
	emit_close(out, '}');
	emit_close(out, '}');
}

void tracer_add(struct tracer *tracer, struct visit *visit)
{
	SCOPED(buffer) entry = {0};

	sample(tracer, &visit->span);
	if (!visit->span.sampled)
		return;
	emit_span(&entry, visit);
	buffer_add_char(&entry, ',');
	if (!outbox_add(tracer->outbox, &entry))
		metrics_add(tracer->server->metrics, COUNTER_SPANS_DROPPED, 1);
}

/* Each of `spans` has a comma after it. */
static void emit_export(struct buffer *out, const struct buffer *spans)
{
	buffer_add_text(out, "{\"resourceSpans\":[{\"resource\":{\"attributes\":[");
	emit_attribute(out, "service.name", "objctl", 0);
	emit_attribute(out, "service.version", OBJCTL_VERSION, 0);
	buffer_add_text(out,
			"]},\"scopeSpans\":[{\"scope\":{\"name\":\"objctl-fcgi\"},\"spans\":[");
	buffer_add(out, spans->data, spans->length - 1);
	buffer_add_text(out, "]}]}]}");
}

static void deliver(void *context, const struct buffer *spans, uint64_t count)
{
	SCOPED(buffer) body = {0};
	struct tracer *tracer = context;
	const struct server *server = tracer->server;
	struct error err;

	emit_export(&body, spans);
	bool failed =
		buffer_check(&body, &err) < 0 ||
		courier_post(tracer->courier, &tracer->headers, body.data, body.length, &err) < 0;

	if (failed && !tracer->failing)
		log_printf(&server->log, LOG_WARN, "traces are being dropped: %s", err.message);
	if (!failed && tracer->failing)
		log_printf(&server->log, LOG_INFO, "traces are being delivered again");
	tracer->failing = failed;
	metrics_add(server->metrics, failed ? COUNTER_SPANS_DROPPED : COUNTER_SPANS_SENT, count);
}

/* The setting is NAME=VALUE pairs between commas, with %XX in values, and has been checked. */
static int read_headers(struct pairs *headers, const char *setting, struct error *err)
{
	SCOPED(buffer) copy = {0};

	if (setting)
		buffer_add_text(&copy, setting);
	for (char *rest = copy.data; rest;) {
		char *value = strsep(&rest, ",");
		char *name = strsep(&value, "=");

		if (value && percent_decode(value) &&
		    pairs_set(headers, text_trim(name), text_trim(value), err) < 0)
			return -1;
	}
	return buffer_check(&copy, err);
}

int tracer_new(struct tracer **out, const struct server *server, struct error *err)
{
	const struct settings *settings = server->settings;
	SCOPED(buffer) url = {0};

	if (!settings->otlp_enabled)
		return 0;
	struct tracer *tracer = calloc(1, sizeof(*tracer));
	struct outbox_options options = {deliver,	  tracer,      DELAY,
					 BACKLOG_MAX / 8, BACKLOG_MAX, server->one_shot};

	if (!tracer)
		return error_no_memory(err);
	*out = tracer;
	tracer->server = server;
	buffer_printf(&url, "%s%s", settings->otlp_endpoint,
		      text_ends_with(settings->otlp_endpoint, TRACES_PATH) ? "" : TRACES_PATH);
	if (buffer_check(&url, err) < 0 || random_bytes(&tracer->seed, sizeof(uint64_t), err) < 0 ||
	    read_headers(&tracer->headers, settings->otlp_headers, err) < 0 ||
	    courier_new(&tracer->courier, url.data, TIMEOUT_SECONDS, err) < 0)
		return error_prefix(err, "cannot send traces to OTLP_ENDPOINT");
	return outbox_new(&tracer->outbox, &options, err);
}

void tracer_free(struct tracer *tracer)
{
	if (!tracer)
		return;
	outbox_free(tracer->outbox);
	courier_free(tracer->courier);
	pairs_release(&tracer->headers);
	free(tracer);
}
