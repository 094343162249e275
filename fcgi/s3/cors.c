#include "s3/cors.h"

#include "s3/fault.h"

#include <objctl/ruleset.h>
#include <string.h>

#define VARY "Origin, Access-Control-Request-Headers, Access-Control-Request-Method"
/* Each is tried against every pattern of the rules. */
#define HEADER_NAMES_MAX 1000

static void add_list(struct response *response, const char *header, const json_t *list)
{
	SCOPED(buffer) text = {0};

	for (size_t i = 0; i < json_array_size(list); i++)
		buffer_printf(&text, "%s%s", i ? ", " : "",
			      json_string_value(json_array_get(list, i)));
	if (text.length > 0)
		response_header(response, header, text.data);
}

static void add_headers(struct response *response, const struct cors_request *request,
			const json_t *rule, bool any_origin)
{
	response_header(response, "Access-Control-Allow-Origin",
			any_origin ? "*" : request->origin);
	if (!any_origin)
		response_header(response, "Access-Control-Allow-Credentials", "true");
	add_list(response, "Access-Control-Allow-Methods", json_object_get(rule, "AllowedMethods"));
	if (request->headers && *request->headers)
		response_header(response, "Access-Control-Allow-Headers", request->headers);
	add_list(response, "Access-Control-Expose-Headers", json_object_get(rule, "ExposeHeaders"));
	if (json_object_get(rule, "MaxAgeSeconds"))
		response_header_number(response, "Access-Control-Max-Age",
				       (uint64_t)record_number(rule, "MaxAgeSeconds"));
}

/* Returns 1 if a rule allows the request, else 0. */
static int apply_rules(struct s3_call *call, const struct cors_request *request, struct error *err)
{
	OWNED(bucket) bucket = NULL;
	OWNED_JSON rules = NULL;
	const json_t *rule;
	bool any_origin = false;

	if (bucket_open(&bucket, call->server->store, call->target.bucket_name, BUCKET_READ, err) <
		    0 ||
	    ruleset_load(bucket, &ruleset_cors, &rules, err) < 0)
		return -1;
	if (rules)
		response_header(call->response, "Vary", VARY);
	rule = cors_find_rule(rules, request, &any_origin);
	if (rule)
		add_headers(call->response, request, rule, any_origin);
	return rule != NULL;
}

static size_t count_names(const char *list)
{
	size_t count = 0;

	for (; list && *(list += strspn(list, ", \t")); list += strcspn(list, ", \t"))
		count++;
	return count;
}

int s3_answer_preflight(struct s3_call *call, struct error *err)
{
	struct cors_request request = {
		.origin = s3_header(call, "origin"),
		.method = s3_header(call, "access-control-request-method"),
		.headers = s3_header(call, "access-control-request-headers"),
	};
	int allowed;

	if (!request.origin || !request.method || !call->target.bucket_name)
		return s3_fail(err, S3_BAD_REQUEST,
			       "OPTIONS needs a bucket, Origin and Access-Control-Request-Method");
	if (count_names(request.headers) > HEADER_NAMES_MAX)
		return s3_fail(err, S3_BAD_REQUEST,
			       "Access-Control-Request-Headers has over %d names",
			       HEADER_NAMES_MAX);
	allowed = apply_rules(call, &request, err);
	if (allowed == 0)
		return s3_fail(err, S3_ACCESS_FORBIDDEN,
			       "no CORS rule of the bucket allows this origin, method and headers");
	return allowed < 0 ? -1 : 0;
}

/* As on Amazon, Access-Control-Request-Method counts outside a preflight too. */
void s3_add_cors(struct s3_call *call)
{
	const char *method = s3_header(call, "access-control-request-method");
	struct cors_request request = {
		.origin = s3_header(call, "origin"),
		.method = method ? method : call->request->method_name,
	};
	struct error failure;

	if (request.origin && call->target.bucket_name && call->request->method != HTTP_OPTIONS &&
	    apply_rules(call, &request, &failure) < 0)
		response_log_failure(call->response, &failure);
}
