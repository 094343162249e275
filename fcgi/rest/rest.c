/* The dispatcher: finds the route, checks access and the request's form, and renders failures. */
#include "rest/rest.h"

#include "http/status.h"
#include "load.h"
#include "rest/routes.h"

#include <objctl/clock.h>

#include <string.h>

#define API_ROOT "/v1/"
#define RECORDS "buckets"
#define METHODS "GET, HEAD, PUT, POST, PATCH, DELETE"

bool rest_owns(const char *path)
{
	return text_starts_with(path, API_ROOT) || is_among(path, "/v1 /livez /readyz /metrics");
}

/* Splits /v1/BUCKET/KEY at its slash. */
static enum resource read_path(struct call *call)
{
	if (!text_starts_with(buffer_text(&call->path), API_ROOT))
		return ON_FIXED_PATH;

	char *first = call->path.data + strlen(API_ROOT);
	char *slash = strchr(first, '/');
	const char *rest = slash ? slash + 1 : NULL;

	if (slash)
		*slash = '\0';
	if (strcmp(first, RECORDS) == 0 && rest) {
		call->bucket_name = rest;
		return ON_BUCKET_RECORD;
	}
	if (!*first || is_among(first, RECORDS " _admin"))
		return ON_FIXED_PATH;
	/* That is a valid name for a bucket too, which any query reaches. */
	if (strcmp(first, "openapi.json") == 0 && !rest && call->request->query_count == 0)
		return ON_FIXED_PATH;
	call->bucket_name = first;
	/* After a slash and nothing, a write has lost its key; a read still means the bucket. */
	if (!rest || (!*rest && call->request->method == HTTP_GET))
		return ON_BUCKET;
	call->key = rest;
	return ON_OBJECT;
}

static bool fits_path(const struct route *route, const struct call *call, enum resource on)
{
	const char *name = call->key ? call->key : call->request->path;

	return route->on == on && (!route->name || strcmp(route->name, name) == 0);
}

static bool fits_request(const struct route *route, const struct request *request)
{
	size_t missing = 0;

	if (route->method != (request->method == HTTP_HEAD ? HTTP_GET : request->method))
		return false;
	for (const char *next = route->query; next; next = strchr(next + 1, ' '))
		missing++;
	for (size_t i = 0; missing > 0 && i < request->query_count; i++)
		missing -= is_among(request->query[i].name, route->query);
	return missing == 0;
}

static const struct route *find_route(const struct call *call, enum resource on, struct error *err)
{
	const struct request *request = call->request;
	const struct route *route;
	bool path_exists = false;

	for (size_t i = 0; (route = route_at(i)); i++) {
		if (!fits_path(route, call, on))
			continue;
		if (fits_request(route, request)) {
			call->response->notes.operation = route->operation;
			return route;
		}
		path_exists = true;
	}
	error_set(err, ERR_INVALID, "there is no route for %s %s", request->method_name,
		  request->raw_path);
	err->reason = path_exists ? "method_not_allowed" : "not_found";
	return NULL;
}

static int check_query(const struct route *route, const struct request *request, struct error *err)
{
	for (size_t i = 0; i < request->query_count; i++) {
		const struct field *parameter = &request->query[i];
		const char *name = parameter->name;

		if (!is_among(name, route->query) && !is_among(name, route->allows))
			return error_set(err, ERR_INVALID,
					 "this request does not take the parameter '%s'", name);
		if (request_query(request, name) != parameter->value)
			return error_set(err, ERR_INVALID, "the parameter '%s' is repeated", name);
		/* "?append=false" must not append. */
		if (is_among(name, route->query) && !is_among(name, "upload_id part_number") &&
		    *parameter->value && !is_among(parameter->value, "true 1"))
			return error_set(err, ERR_INVALID, "the parameter '%s' takes no value",
					 name);
	}
	return 0;
}

/* Whether the route would write something other than what the client meant. */
static bool would_ignore(const struct route *route, const char *name)
{
	if (strcmp(name, VERSION_NAME_HEADER) == 0)
		return !route->named;
	if (route->method == HTTP_GET || (route->conditional && http_is_condition(name, "")))
		return false;
	return http_header_steers_write(name) ||
	       is_among(name, "x-amz-expected-bucket-owner x-amz-source-expected-bucket-owner");
}

static int check_headers(const struct route *route, const struct request *request,
			 struct error *err)
{
	for (size_t i = 0; i < request->header_count; i++) {
		const struct field *header = &request->headers[i];

		if (would_ignore(route, header->name))
			return error_set(err, ERR_INVALID,
					 "this request does not take the header '%s'",
					 header->name);
		if (route->conditional && http_is_condition(header->name, "") &&
		    http_condition_check_date(header, err) < 0)
			return -1;
	}
	return 0;
}

/* A token is never sent by a browser of its own accord, so any page may make requests. */
static void allow_any_origin(struct response *response)
{
	response_header(response, "Access-Control-Allow-Origin", "*");
	response_header(response, "Access-Control-Expose-Headers", "*");
}

static int answer_preflight(const struct request *request, struct response *response)
{
	const char *headers = request_header(request, "access-control-request-headers");

	response->notes.operation = "Preflight";
	response->status = 204;
	response_header(response, "Access-Control-Allow-Methods", METHODS);
	if (headers)
		response_header(response, "Access-Control-Allow-Headers", headers);
	response_header(response, "Access-Control-Max-Age", "86400");
	return 0;
}

static int dispatch(void *context, struct error *err)
{
	struct call *call = context;
	const struct request *request = call->request;

	if (request->malformed)
		return error_set(err, ERR_INVALID, "the URL has a malformed %% escape, or %%00");
	if (request->method == HTTP_OPTIONS)
		return answer_preflight(request, call->response);
	call->version.id = request_query(request, "version_id");
	call->version.name = request_header(request, VERSION_NAME_HEADER);
	buffer_add_text(&call->path, request->path);
	if (buffer_check(&call->path, err) < 0)
		return -1;

	const struct route *route = find_route(call, read_path(call), err);

	if (!route || rest_admit(call, route, err) < 0 || check_query(route, request, err) < 0 ||
	    check_headers(route, request, err) < 0)
		return -1;
	return route->handle(call, err);
}

static void emit_failure(struct buffer *out, const struct error *failure)
{
	emit_open(out, NULL, '{');
	emit_open(out, "error", '{');
	emit_text(out, "code", failure->reason ? failure->reason : http_error_name(failure->code));
	emit_text(out, "message", failure->message);
	if (failure->hint)
		emit_text(out, "hint", failure->hint);
	if (failure->code == ERR_WRONG_POSITION || failure->code == ERR_RANGE)
		emit_number(out, "size", failure->size);
	if (failure->code == ERR_CURSOR_EXPIRED)
		emit_number(out, "cursor", failure->size);
	emit_close(out, '}');
	emit_close(out, '}');
}

static int status_of(const struct error *failure)
{
	if (!failure->reason)
		return http_status(failure->code);
	return strcmp(failure->reason, "not_found") == 0 ? 404 : 405;
}

/*
 * After a keep-alive the status is out and says success. The error still goes in
 * the body, and the transfer then breaks, so that no client takes it for success.
 */
static void report_late(struct call *call, const struct error *failure)
{
	struct error unsent;

	emit_failure(&call->response->body, failure);
	if (response_flush(call->response, &unsent) < 0)
		response_log_failure(call->response, &unsent);
}

static void report(struct call *call, struct error *failure)
{
	struct response *response = call->response;

	if (response->started && !call->object && !call->sends_bytes)
		report_late(call, failure);
	if (!response_fail(response, failure))
		return;
	allow_any_origin(response);
	if (failure->code == ERR_UNAUTHORIZED) {
		response_header(response, "WWW-Authenticate", "Bearer");
		error_hint(failure, "send 'Authorization: Bearer TOKEN' with a token that is valid "
				    "here and has not expired; 'objctl token' prints one");
	}
	emit_failure(reply_json(call, status_of(failure)), failure);
}

void rest_handle(const struct server *server, const struct request *request,
		 struct response *response)
{
	SCOPED(call)
	call = {.server = server,
		.request = request,
		.response = response,
		.silent_since = clock_steady()};
	struct error err;

	allow_any_origin(response);
	if (load_dispatch(request, dispatch, &call, &err) < 0)
		report(&call, &err);
	server_note_caller(response, &call.caller);
}
