/* One FastCGI connection from the web server, and the requests that come over it in turn. */
#pragma once

#include "load.h"
#include "server.h"

/* Call once, before any connection. */
MUST_CHECK int connection_setup(struct error *err);

struct connection;

/*
 * Makes the descriptor `*spare` its own copy of `fd`, and sets `*spare` to -1. So the
 * caller still has `fd` to shut down, and to close afterwards.
 */
MUST_CHECK int connection_new(struct connection **out, const struct server *server,
			      struct load *load, int fd, int *spare, struct error *err);
void connection_free(struct connection *connection);

/*
 * Answers one request, and returns whether another may follow. Call it when `fd` is
 * readable. Once the server is stopping, call it anyway: it then asks the web server to close.
 */
bool connection_serve(struct connection *connection);
