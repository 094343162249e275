/*
 * Runs the responder, and nginx in front of it. The supervisor opens both
 * listening sockets and hands them down, so a taken port is found before anything
 * starts, and the FastCGI socket does not depend on the responder's life.
 */
#pragma once

#include "serve/child.h"
#include "serve/workspace.h"

struct supervisor {
	const struct settings *settings;
	struct address address; /* where nginx listens, once it does */
	bool stopping;		/* a signal asked for that */

	int signals; /* private from here on */
	struct workspace workspace;
	struct listener fcgi;
	struct child responder;
	struct child nginx;
};

/* From here on, the signals that ask for a stop are the supervisor's. Release it in any case. */
MUST_CHECK int supervisor_init(struct supervisor *supervisor, const struct settings *settings,
			       struct error *err);
/* Stops whatever still runs, without waiting for clients, and removes the run-time files. */
void supervisor_release(struct supervisor *supervisor);

/* Both return once requests are answered, or `stopping` is set. `nginx` may be NULL. */
MUST_CHECK int supervisor_start(struct supervisor *supervisor, const char *nginx,
				struct error *err);
MUST_CHECK int supervisor_start_responder(struct supervisor *supervisor, const char *socket,
					  struct error *err);

/* Waits for a signal, then drains. Fails if a child ends by itself, or ends badly. */
MUST_CHECK int supervisor_run(struct supervisor *supervisor, struct error *err);
