/* What all requests share. It does not change while the responder runs. */
#pragma once

#include "http/request.h"
#include "http/response.h"
#include "log.h"

#include <objctl/settings.h>

struct server {
	struct store *store;
	const struct settings *settings;
	struct log log;
};

/*
 * Gives the request to the API that it belongs to, finishes the response and
 * logs it. Returns false if the response is broken: the transport must then end
 * in a way that the client cannot take for success.
 */
bool server_answer(const struct server *server, const struct request *request,
		   struct channel *channel);

/*
 * Copies the bucket that a Host of BUCKET.OBJECTS_DOMAIN names, in lower case
 * and unchecked. False for any other host. Such a request is always S3's.
 */
bool server_virtual_bucket(const struct server *server, const struct request *request, char *out,
			   size_t size);
