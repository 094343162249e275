#include "telemetry/telemetry.h"

#include "telemetry/access_log.h"
#include "telemetry/metrics.h"
#include "telemetry/tracer.h"

static void note_warning(void *context, const struct error *warning)
{
	const struct server *server = context;

	metrics_add(server->metrics, COUNTER_STORE_WARNINGS, 1);
	log_failure(&server->log, LOG_WARN, NULL, warning);
}

static void note_flush(void *context, uint64_t changes, int64_t nanoseconds)
{
	metrics_count_flush(((const struct server *)context)->metrics, changes, nanoseconds);
}

int telemetry_start(struct server *server, struct store_options *options, struct error *err)
{
	options->warn = note_warning;
	options->flushed = note_flush;
	options->warn_context = server;
	if (metrics_new(&server->metrics, err) < 0 ||
	    access_log_new(&server->access_log, server, err) < 0)
		return -1;
	return tracer_new(&server->tracer, server, err);
}

void telemetry_stop(struct server *server)
{
	access_log_free(TAKE(server->access_log));
	tracer_free(TAKE(server->tracer));
	metrics_free(TAKE(server->metrics));
}

void telemetry_reopen_log(const struct server *server)
{
	if (server->access_log)
		access_log_reopen(server->access_log);
}

void telemetry_record(const struct server *server, struct visit *visit)
{
	metrics_end_request(server->metrics, visit);
	span_inherit(&visit->span, visit->request);
	if (server->tracer)
		tracer_add(server->tracer, visit);
	if (server->access_log)
		access_log_add(server->access_log, visit);
}
