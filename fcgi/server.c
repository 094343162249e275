#include "server.h"

#include "rest/rest.h"
#include "s3/s3.h"

#include <inttypes.h>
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

bool server_answer(const struct server *server, const struct request *request,
		   struct channel *channel)
{
	SCOPED(response) response;

	response_init(&response, request, channel, &server->log);
	if (virtual_bucket_length(server, request->host) == 0 && rest_owns(request->path))
		rest_handle(server, request, &response);
	else
		s3_handle(server, request, &response);

	bool whole = response_finish(&response);

	/* Never the query: it may hold a signature. */
	log_printf(&server->log, LOG_DEBUG, "%s %s: %d, %" PRIu64 " bytes%s, request %s",
		   request->method_name, request->raw_path, response.status, response.sent,
		   whole ? "" : ", cut off", request->id);
	return whole;
}
