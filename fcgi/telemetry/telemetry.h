/* Ties the access log, the metrics and the traces to a server. */
#pragma once

#include "server.h"
#include "telemetry/visit.h"

/*
 * Needs the server's settings and log, and has the store report to it through
 * `options`. Signals must be blocked. Must be stopped even after a failure.
 */
MUST_CHECK int telemetry_start(struct server *server, struct store_options *options,
			       struct error *err);
/* Once no request runs and the store is freed: sends on what is left. */
void telemetry_stop(struct server *server);
void telemetry_reopen_log(const struct server *server);

/* For a request that has been answered. Fills in the span. */
void telemetry_record(const struct server *server, struct visit *visit);
