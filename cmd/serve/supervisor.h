/*
 * Runs the responder, and nginx in front of it. The supervisor opens both
 * listening sockets and hands them down, so a taken port is found before anything
 * starts, and connections wait on the FastCGI socket while responders come and go.
 */
#pragma once

#include "serve/nginx.h"
#include "serve/responders.h"

struct supervisor {
	const struct settings *settings;
	struct address address; /* where it listens, once it does; no host for a socket file */
	bool stopping;		/* a signal asked for that */

	int signals; /* private from here on */
	int control;
	bool reload_wanted;
	bool follows_address; /* no flag and no activated socket overrides ADDRESS */
	struct listener fcgi;
	struct responders responders;
	struct nginx nginx;
};

/* From here on, the signals that a server heeds are the supervisor's. Release it in any case. */
MUST_CHECK int supervisor_init(struct supervisor *supervisor, const struct settings *settings,
			       struct error *err);
/* Stops whatever still runs, without waiting for clients, and removes the run-time files. */
void supervisor_release(struct supervisor *supervisor);

/*
 * Both return once requests are answered, or `stopping` is set. A socket that systemd
 * passed takes the place of ADDRESS or `socket`. `nginx` may be NULL.
 */
MUST_CHECK int supervisor_start(struct supervisor *supervisor, const char *nginx,
				struct error *err);
MUST_CHECK int supervisor_start_responder(struct supervisor *supervisor, const char *socket,
					  struct error *err);

/*
 * Reloads when asked, and restarts a responder that ends, until a signal asks for
 * a stop; then drains. Fails if nginx ends by itself, or the responder ends badly.
 */
MUST_CHECK int supervisor_run(struct supervisor *supervisor, struct error *err);
