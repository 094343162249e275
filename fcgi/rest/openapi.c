/*
 * /v1/openapi.json, made from the route table and from openapi.json beside this file.
 * That holds the components, and under "x-routes" what the table does not say of each
 * operation: a summary, the groups of headers that it reads, what it takes and what it
 * gives. A body is the name of a JSON schema, or an object of media types and names.
 *
 * OpenAPI has one operation for a path and a method, so the routes that differ only in
 * their query are merged into one, which lists them in an "x-routes" of its own.
 */
#include "rest/routes.h"

#include "http/status.h"

#include <ctype.h>
#include <objctl/shape.h>
#include <stdlib.h>
#include <string.h>

#define JSON_TYPE "application/json"

__asm__(".pushsection .rodata\n"
	"openapi_source:\n"
	".incbin \"fcgi/rest/openapi.json\"\n"
	".byte 0\n"
	".popsection");
extern const char openapi_source[] __attribute__((visibility("hidden")));

/* When memory runs out, further additions do nothing. */
struct writer {
	json_t *document;
	json_t *descriptions;
	json_t *header_groups;
	bool failed;
};

static void writer_release(struct writer *writer)
{
	json_decref(writer->document);
	json_decref(writer->descriptions);
	json_decref(writer->header_groups);
}

/* Each of these two takes over `value`, and returns what the member then is. */
static json_t *set(struct writer *writer, json_t *object, const char *name, json_t *value)
{
	writer->failed |= json_object_set_new(object, name, value) < 0;
	return json_object_get(object, name);
}

static json_t *set_if_absent(struct writer *writer, json_t *object, const char *name, json_t *value)
{
	if (!json_object_get(object, name))
		return set(writer, object, name, value);
	json_decref(value);
	return json_object_get(object, name);
}

static void add_once(struct writer *writer, json_t *list, json_t *value)
{
	for (size_t i = 0; i < json_array_size(list); i++)
		if (json_equal(json_array_get(list, i), value)) {
			json_decref(value);
			return;
		}
	writer->failed |= json_array_append_new(list, value) < 0;
}

static json_t *reference(const char *kind, const char *name, size_t length)
{
	return json_pack("{so}", "$ref",
			 json_sprintf("#/components/%s/%.*s", kind, (int)length, name));
}

static void add_parameters(struct writer *writer, json_t *list, const char *words)
{
	for (const char *next = words; next && *next; next += *next == ' ') {
		size_t length = strcspn(next, " ");

		add_once(writer, list, reference("parameters", next, length));
		next += length;
	}
}

static void add_schema(struct writer *writer, json_t *holder, const char *type, const char *name)
{
	json_t *content = set_if_absent(writer, holder, "content", json_object());
	json_t *media = set_if_absent(writer, content, type, json_object());
	OWNED_JSON wanted = reference("schemas", name, strlen(name));
	json_t *schema = set_if_absent(writer, media, "schema", json_incref(wanted));

	if (json_equal(schema, wanted))
		return;
	if (!json_object_get(schema, "anyOf"))
		schema = set(writer, media, "schema", json_pack("{s[O]}", "anyOf", schema));
	add_once(writer, json_object_get(schema, "anyOf"), TAKE(wanted));
}

static void add_body(struct writer *writer, json_t *holder, json_t *body)
{
	if (json_is_string(body))
		add_schema(writer, holder, JSON_TYPE, json_string_value(body));
	for (void *each = json_object_iter(body); each; each = json_object_iter_next(body, each))
		add_schema(writer, holder, json_object_iter_key(each),
			   json_string_value(json_object_iter_value(each)));
}

static void add_responses(struct writer *writer, json_t *operation, json_t *description,
			  bool with_bodies)
{
	json_t *responses = set_if_absent(writer, operation, "responses", json_object());
	json_t *gives = json_object_get(description, "gives");
	json_t *headers = json_object_get(description, "gives_headers");

	for (void *each = json_object_iter(gives); each;
	     each = json_object_iter_next(gives, each)) {
		const char *status = json_object_iter_key(each);
		json_t *response =
			set_if_absent(writer, responses, status,
				      json_pack("{ss}", "description",
						http_reason((int)strtol(status, NULL, 10))));

		if (with_bodies)
			add_body(writer, response, json_object_iter_value(each));
		if (headers)
			set(writer, response, "headers", json_incref(headers));
	}
	set_if_absent(writer, responses, "default",
		      json_pack("{ss}", "$ref", "#/components/responses/Failure"));
}

static void add_inputs(struct writer *writer, json_t *operation, const struct route *route,
		       json_t *description)
{
	json_t *parameters = set_if_absent(writer, operation, "parameters", json_array());
	json_t *groups = json_object_get(description, "headers");
	json_t *takes = json_object_get(description, "takes");

	add_parameters(writer, parameters, route->query);
	add_parameters(writer, parameters, route->allows);
	add_parameters(writer, parameters,
		       route->conditional
			       ? "If-Match If-None-Match If-Modified-Since If-Unmodified-Since"
			       : NULL);
	add_parameters(writer, parameters, route->named ? "X-Object-Version" : NULL);
	for (size_t i = 0; i < json_array_size(groups); i++) {
		const char *group = json_string_value(json_array_get(groups, i));

		add_parameters(writer, parameters,
			       json_string_value(json_object_get(writer->header_groups, group)));
	}
	if (takes)
		add_body(writer, set_if_absent(writer, operation, "requestBody", json_object()),
			 takes);
}

/* For people, a line of the description; for programs, an entry of "x-routes". */
static void list_route(struct writer *writer, json_t *operation, const struct route *route,
		       json_t *description)
{
	const char *earlier = json_string_value(json_object_get(operation, "description"));
	const char *summary = json_string_value(json_object_get(description, "summary"));
	SCOPED(buffer) query = {0};

	for (const char *next = route->query; next && *next; next++)
		buffer_add_char(&query, (char)(*next == ' ' ? '&' : *next));
	writer->failed |= query.failed;
	set(writer, operation, "description",
	    json_sprintf("%s- %s%s%s%s\n", earlier ? earlier : "", route->query ? "`?" : "",
			 buffer_text(&query), route->query ? "`: " : "", summary));
	add_once(writer, set_if_absent(writer, operation, "x-routes", json_array()),
		 json_pack("{ss ss sO* sO}", "name", route->operation, "query", buffer_text(&query),
			   "takes", json_object_get(description, "takes"), "gives",
			   json_object_get(description, "gives")));
}

/* Adds the path's template, and returns the word that names it. */
static const char *add_path(struct buffer *out, const struct route *route)
{
	if (route->on == ON_FIXED_PATH) {
		buffer_add_text(out, route->name);
		return strrchr(route->name, '/') + 1;
	}
	buffer_add_text(out,
			route->on == ON_BUCKET_RECORD ? "/v1/buckets/{bucket}" : "/v1/{bucket}");
	if (route->on != ON_OBJECT)
		return route->on == ON_BUCKET ? "bucket" : "bucket-record";
	buffer_printf(out, "/%s", route->name ? route->name : "{key}");
	return route->name ? route->name : "object";
}

/* "get" and "safe-mode" give "getSafeMode". */
static json_t *operation_id(const char *method, const char *word)
{
	SCOPED(buffer) id = {0};

	buffer_add_text(&id, method);
	for (const char *next = word; *next; next++)
		if (islower(*next))
			buffer_add_char(&id,
					(char)(next == word || !islower(next[-1]) ? toupper(*next)
										  : *next));
	return id.failed ? NULL : json_string(id.data);
}

static json_t *find_operation(struct writer *writer, const struct route *route, const char *method)
{
	SCOPED(buffer) path = {0};
	const char *word = add_path(&path, route);
	json_t *paths = set_if_absent(writer, writer->document, "paths", json_object());
	json_t *item = set_if_absent(writer, paths, buffer_text(&path), json_object());

	writer->failed |= path.failed;
	if (route->on != ON_FIXED_PATH)
		add_parameters(writer, set_if_absent(writer, item, "parameters", json_array()),
			       route->on == ON_OBJECT && !route->name ? "BucketPath KeyPath"
								      : "BucketPath");
	return set_if_absent(writer, item, method,
			     json_pack("{so}", "operationId", operation_id(method, word)));
}

static void add_route(struct writer *writer, const struct route *route, enum http_method method)
{
	static const char *const names[] = {
		[HTTP_GET] = "get",	    [HTTP_HEAD] = "head",   [HTTP_PUT] = "put",
		[HTTP_POST] = "post",	    [HTTP_PATCH] = "patch", [HTTP_DELETE] = "delete",
		[HTTP_OPTIONS] = "options",
	};
	json_t *description = json_object_get(writer->descriptions, route->operation);

	if (!description)
		return;
	json_t *operation = find_operation(writer, route, names[method]);

	list_route(writer, operation, route, description);
	add_inputs(writer, operation, route, description);
	add_responses(writer, operation, description, method != HTTP_HEAD);
	if (route->needs == ACTION_NONE)
		set(writer, operation, "security", json_array());
	if (route->needs == ACTION_GET_OBJECT)
		set(writer, operation, "security", json_pack("[{s[]} {}]", "token"));
}

static json_t *detach(json_t *object, const char *name)
{
	json_t *member = json_incref(json_object_get(object, name));

	json_object_del(object, name);
	return member;
}

int rest_openapi(struct call *call, struct error *err)
{
	SCOPED(writer)
	writer = {.document = json_loads(openapi_source, JSON_REJECT_DUPLICATES, NULL)};
	const char *url = call->server->settings->url;
	const struct route *route;

	writer.descriptions = detach(writer.document, "x-routes");
	writer.header_groups = detach(writer.document, "x-header-groups");
	set(&writer, json_object_get(writer.document, "info"), "version",
	    json_string(OBJCTL_VERSION));
	set(&writer, writer.document, "servers", json_pack("[{ss}]", "url", url ? url : "/"));
	for (size_t i = 0; (route = route_at(i)); i++) {
		add_route(&writer, route, route->method);
		if (route->needs == ACTION_GET_OBJECT && route->method == HTTP_GET)
			add_route(&writer, route, HTTP_HEAD);
	}
	if (writer.failed)
		return error_set(err, ERR_IO, "cannot make the OpenAPI document");
	return reply_tree(call, TAKE(writer.document), err);
}
