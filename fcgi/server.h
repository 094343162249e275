/* What all requests share. Only `stopping` changes while the responder runs. */
#pragma once

#include "http/request.h"
#include "http/response.h"
#include "log.h"
#include "peers.h"

#include <objctl/access.h>
#include <objctl/settings.h>

#include <stdatomic.h>

struct server {
	struct store *store;
	const struct settings *settings;
	struct log log;
	struct peers peers;
	struct metrics *metrics;
	struct access_log *access_log; /* or NULL */
	struct tracer *tracer;	       /* or NULL */
	uint64_t reloads;	       /* that the supervisor has done, or 0 */
	uint64_t restarts;	       /* likewise, after a crash */
	bool one_shot;		       /* a CGI process, which must start no background work */
	atomic_bool stopping;	       /* private */
};

/* True once a drain has begun. A response with no natural end should then end. */
static inline bool server_is_stopping(const struct server *server)
{
	return server->stopping;
}

/* For a dispatcher: notes who asks, for the access log and the traces. */
void server_note_caller(struct response *response, const struct caller *caller);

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
