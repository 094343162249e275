/* The private nginx of `objctl serve`. Nothing here waits. */
#pragma once

#include "serve/child.h"
#include "serve/workspace.h"

struct nginx {
	struct child child;
	struct workspace workspace;

	char program[PATH_MAX]; /* private from here on */
	uint32_t tls_stamp;	/* of the certificate and key that it was last given */
};

/* Finds the program, which is "nginx" if `name` is NULL. */
MUST_CHECK int nginx_find(struct nginx *nginx, const char *name, struct error *err);
/* Starts it in its configured workspace, on the socket `http`. */
MUST_CHECK int nginx_start(struct nginx *nginx, const struct listener *http,
			   const struct settings *settings, struct error *err);

/* Sends a request on a connection to it, and then tells whether a working server answered. */
bool nginx_probe_send(int connection);
bool nginx_probe_passed(int connection, const struct settings *settings);

/*
 * Has it read the certificate and key again, and returns true, if either has
 * changed. Not otherwise, since its workers then close their idle connections.
 */
bool nginx_renew_tls(struct nginx *nginx, const struct settings *settings);
