/* One FastCGI connection from the web server, and the requests that come over it in turn. */
#pragma once

#include "load.h"
#include "server.h"

/* Call once, before any connection. */
MUST_CHECK int connection_setup(struct error *err);

/*
 * Answers requests until the web server closes the connection, which it is asked
 * to do once `stop` is readable. Takes a descriptor of its own, so the caller
 * still has `fd` to shut down, and to close afterwards.
 */
void connection_serve(const struct server *server, struct load *load, int fd, int stop);
