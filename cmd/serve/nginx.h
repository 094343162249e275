/* The private nginx of `objctl serve`. Nothing here waits. */
#pragma once

#include "serve/child.h"
#include "serve/workspace.h"

/* What nginx has said since it was last told to reload. */
struct renewal {
	uint32_t tls_stamp; /* of the files that it was told to read */
	unsigned started;   /* workers */
	unsigned retired;
	char refusal[1024];
};

struct nginx {
	struct child child;
	struct workspace workspace;

	char program[PATH_MAX]; /* private from here on */
	uint32_t tls_stamp;	/* of the certificate and key that it last took */
	struct renewal renewal;
};

/* Finds the program, which is "nginx" if `name` is NULL. */
MUST_CHECK int nginx_find(struct nginx *nginx, const char *name, struct error *err);
/* Starts it in its configured workspace, on the socket `http`. */
MUST_CHECK int nginx_start(struct nginx *nginx, const struct listener *http,
			   const struct settings *settings, struct error *err);

/* Sends a request on a connection to it, and then tells whether a working server answered. */
bool nginx_probe_send(int connection);
bool nginx_probe_passed(int connection, const struct settings *settings);

/* Reads what has come on the workspace's `notices`. */
void nginx_hear(struct nginx *nginx);

/*
 * Has it read the certificate and key again, and returns 1, if either has changed since it last
 * took them. Not otherwise, since its workers then close their idle connections.
 */
MUST_CHECK int nginx_renew_tls(struct nginx *nginx, const struct settings *settings,
			       struct error *err);
/* Whether it has since neither refused them, nor stopped taking connections with the old ones. */
bool nginx_is_renewing(const struct nginx *nginx);
/* After waiting for that: fails, with nginx's own words, unless it took them. */
MUST_CHECK int nginx_finish_renewal(struct nginx *nginx, struct error *err);
