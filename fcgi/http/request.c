#include "http/request.h"

#include <objctl/clock.h>

#include <ctype.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define HEADER_PREFIX "HTTP_"
#define ID_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_."

static const char *const method_names[] = {
	[HTTP_GET] = "GET",	    [HTTP_HEAD] = "HEAD",   [HTTP_PUT] = "PUT",
	[HTTP_POST] = "POST",	    [HTTP_PATCH] = "PATCH", [HTTP_DELETE] = "DELETE",
	[HTTP_OPTIONS] = "OPTIONS",
};

static enum http_method method_parse(const char *name)
{
	for (size_t method = HTTP_GET; method < COUNT_OF(method_names); method++)
		if (strcmp(name, method_names[method]) == 0)
			return (enum http_method)method;
	return HTTP_OTHER;
}

static char header_character(char character)
{
	return (char)(character == '_' ? '-' : tolower((unsigned char)character));
}

/* `space` is the unused end of the request's one allocation, which allocate() sized. */
static char *keep(char **space, const char *text, size_t length)
{
	char *copy = *space;

	memcpy(copy, text, length);
	copy[length] = '\0';
	*space += length + 1;
	return copy;
}

static char *allocate(struct request *request, char *const *variables, const char *target)
{
	size_t headers = 2; /* CONTENT_TYPE and CONTENT_LENGTH */
	size_t parameters = 1;
	size_t bytes = 2 * strlen(target);

	for (; *variables; variables++, headers++)
		bytes += strlen(*variables) + 2;
	for (const char *next = target; (next = strchr(next, '&')); next++)
		parameters++;
	request->storage =
		malloc((headers + parameters) * sizeof(struct field) + bytes + 2 * parameters + 2);
	if (!request->storage)
		return NULL;
	request->headers = request->storage;
	request->query = request->headers + headers;
	return (char *)(request->query + parameters);
}

static const char *decode(struct request *request, char **space, const char *text, size_t length,
			  bool plus_is_space)
{
	char *copy = keep(space, text, length);

	for (char *plus = copy; plus_is_space && (plus = strchr(plus, '+'));)
		*plus = ' ';
	if (!percent_decode(copy)) {
		request->malformed = true;
		memcpy(copy, text, length);
	}
	return copy;
}

static void read_query(struct request *request, char **space)
{
	for (const char *next = request->raw_query; *next; next += *next == '&') {
		size_t length = strcspn(next, "&");
		size_t name = strcspn(next, "&=");
		size_t value = name + (name < length);

		if (length > 0) {
			struct field *field = &request->query[request->query_count++];

			field->name = decode(request, space, next, name, true);
			field->value = decode(request, space, next + value, length - value, true);
		}
		next += length;
	}
}

static void read_target(struct request *request, char **space, const char *target)
{
	size_t length = strcspn(target, "?");

	request->raw_path = keep(space, target, length);
	request->path = decode(request, space, target, length, false);
	request->raw_query = target + length + (target[length] == '?');
	read_query(request, space);
}

/* Folds the later headers of the same name into the one at `first`. */
static void join_repeats(struct request *request, char **space, size_t first)
{
	struct field *header = &request->headers[first];
	size_t kept = first + 1;
	bool joined = false;

	for (size_t i = first + 1; i < request->header_count; i++) {
		struct field other = request->headers[i];

		if (strcmp(other.name, header->name) != 0) {
			request->headers[kept++] = other;
			continue;
		}
		if (!joined)
			header->value = keep(space, header->value, strlen(header->value));
		joined = true;
		(*space)[-1] = ',';
		keep(space, other.value, strlen(other.value));
	}
	request->header_count = kept;
}

static void read_headers(struct request *request, char **space, char *const *variables)
{
	for (; *variables; variables++) {
		const char *equals = strchr(*variables, '=');

		if (!equals || !text_starts_with(*variables, HEADER_PREFIX))
			continue;

		const char *start = *variables + strlen(HEADER_PREFIX);
		char *name = keep(space, start, (size_t)(equals - start));

		for (char *next = name; *next; next++)
			*next = header_character(*next);
		request->headers[request->header_count++] = (struct field){name, equals + 1};
	}
	for (size_t i = 0; i < request->header_count; i++)
		join_repeats(request, space, i);
}

/* CGI lets a web server pass a header as a variable of its own and in no other way. */
static void adopt_header(struct request *request, const char *name, const char *value)
{
	if (*value && !request_header(request, name))
		request->headers[request->header_count++] = (struct field){name, value};
}

/* The client's own id if it is harmless in a log, else the time, the process and a count. */
static void choose_id(struct request *request)
{
	static atomic_uint counter;
	static atomic_int process;
	const char *given = request_header(request, "x-request-id");

	if (given && *given && !given[strspn(given, ID_CHARACTERS)] &&
	    text_copy(request->id, sizeof(request->id), given))
		return;
	if (process == 0)
		process = getpid();

	uint64_t words[] = {(uint64_t)clock_now(), (uint64_t)process << 32 | counter++};

	words[0] = htobe64(words[0]);
	words[1] = htobe64(words[1]);
	hex_encode(request->id, words, sizeof(words));
}

static bool is_secure(char *const *variables)
{
	return strcmp(environment_value(variables, "REQUEST_SCHEME"), "https") == 0 ||
	       strcmp(environment_value(variables, "HTTPS"), "on") == 0;
}

int request_init(struct request *request, char *const *variables, struct reader *input,
		 struct error *err)
{
	const char *target = environment_value(variables, "REQUEST_URI");
	const char *length = environment_value(variables, "CONTENT_LENGTH");

	*request = (struct request){
		.method_name = environment_value(variables, "REQUEST_METHOD"),
		.host = environment_value(variables, "HTTP_HOST"),
		.scheme = is_secure(variables) ? "https" : "http",
		.client = environment_value(variables, "REMOTE_ADDR"),
		.body = input,
	};
	request->method = method_parse(request->method_name);

	char *space = allocate(request, variables, target);

	if (!space)
		return error_no_memory(err);
	read_target(request, &space, target);
	read_headers(request, &space, variables);
	adopt_header(request, "content-type", environment_value(variables, "CONTENT_TYPE"));
	/* nginx counts a chunked body that arrived at once, but the client sent no length. */
	if (!request_header(request, "transfer-encoding")) {
		adopt_header(request, "content-length", length);
		request->has_length = number_parse(length, &request->length);
	}
	if (request->has_length)
		request->body = exact_reader_init(&request->exact, input, request->length);
	choose_id(request);
	return 0;
}

void request_release(struct request *request)
{
	free(request->storage);
	request->storage = NULL;
}

static bool same_header(const char *stored, const char *name)
{
	for (; *stored; stored++, name++)
		if (*stored != (*name == '_' ? '-' : *name))
			return false;
	return *name == '\0';
}

const char *request_header(const struct request *request, const char *name)
{
	for (size_t i = 0; i < request->header_count; i++)
		if (same_header(request->headers[i].name, name))
			return request->headers[i].value;
	return NULL;
}

const char *request_query(const struct request *request, const char *name)
{
	for (size_t i = 0; i < request->query_count; i++)
		if (strcmp(request->query[i].name, name) == 0)
			return request->query[i].value;
	return NULL;
}
