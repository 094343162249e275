/* A span for a share of the requests, sent to an OTLP/HTTP collector off the request path. */
#pragma once

#include "server.h"
#include "telemetry/visit.h"

/* Leaves `out` alone unless the settings ask for traces. */
MUST_CHECK int tracer_new(struct tracer **out, const struct server *server, struct error *err);
/* Sends what is left. */
void tracer_free(struct tracer *tracer);

/* Takes the trace, the parent and the caller's choice of sampling from a valid `traceparent`. */
void span_inherit(struct span *span, const struct request *request);
/* Decides whether the request is sampled, unless its caller has, and if so sends its span. */
void tracer_add(struct tracer *tracer, struct visit *visit);
