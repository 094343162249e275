#include "server.h"

#include "rest/rest.h"
#include "s3/s3.h"
#include "telemetry/metrics.h"
#include "telemetry/telemetry.h"

#include <objctl/clock.h>

#include <string.h>
#include <strings.h>

/* The length of the BUCKET in a Host of BUCKET.OBJECTS_DOMAIN, or 0. */
static size_t virtual_bucket_length(const struct server *server, const char *host)
{
	const char *domain = server->settings->domain;

	if (!domain)
		return 0;

	size_t host_length = strcspn(host, ":");
	size_t domain_length = strcspn(domain, ":");

	if (host_length < domain_length + 2)
		return 0;

	const char *dot = host + host_length - domain_length - 1;

	if (*dot != '.' || strncasecmp(dot + 1, domain, domain_length) != 0)
		return 0;
	return (size_t)(dot - host);
}

bool server_virtual_bucket(const struct server *server, const struct request *request, char *out,
			   size_t size)
{
	size_t length = virtual_bucket_length(server, request->host);

	if (length == 0)
		return false;
	/* Cut short, the name could be another bucket's. Empty, it is nobody's. */
	if (length >= size)
		length = 0;
	memcpy(out, request->host, length);
	out[length] = '\0';
	text_lower(out);
	return true;
}

static const char *kind_name(enum caller_kind kind)
{
	switch (kind) {
	case CALLER_UPLOADER:
		return "upload-token:";
	case CALLER_BUCKET:
		return "bucket:";
	case CALLER_USER:
		return "user:";
	case CALLER_ROOT:
		return "root";
	case CALLER_NOBODY:
		break;
	}
	return "anonymous";
}

void server_note_caller(struct response *response, const struct caller *caller)
{
	const char *kind = kind_name(caller->kind);
	char *name = stpcpy(response->notes.caller, kind);

	if (text_ends_with(kind, ":"))
		text_copy(name, sizeof(response->notes.caller) - strlen(kind),
			  caller->kind == CALLER_USER ? caller->id : caller->bucket);
}

struct counting_reader {
	struct reader reader;
	struct reader *source;
	uint64_t count;
};

static ssize_t read_counting(struct reader *reader, void *out, size_t size, struct error *err)
{
	struct counting_reader *counting = CONTAINER_OF(reader, struct counting_reader, reader);
	ssize_t got = reader_read(counting->source, out, size, err);

	counting->count += got > 0 ? (uint64_t)got : 0;
	return got;
}

bool server_answer(const struct server *server, const struct request *request,
		   struct channel *channel)
{
	SCOPED(response) response;
	struct counting_reader body = {{read_counting}, request->body, 0};
	struct request counted = *request;
	struct visit visit = {.request = request, .response = &response};
	bool native = virtual_bucket_length(server, request->host) == 0 && rest_owns(request->path);
	int64_t began = clock_steady();

	counted.body = &body.reader;
	metrics_begin_request(server->metrics);
	response_init(&response, &counted, channel, &server->log);
	(native ? rest_handle : s3_handle)(server, &counted, &response);
	visit.whole = response_finish(&response);
	visit.api = native ? API_NATIVE : API_S3;
	visit.operation = response.notes.operation ? response.notes.operation : "Unknown";
	visit.received = body.count;
	visit.duration = clock_steady() - began;
	visit.ended = clock_now();
	telemetry_record(server, &visit);
	return visit.whole;
}
