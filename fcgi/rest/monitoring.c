/* /metrics, which needs no token and so names no bucket or key. */
#include "rest/routes.h"
#include "telemetry/metrics.h"

int rest_metrics(struct call *call, struct error *err)
{
	response_header(call->response, "Content-Type", METRICS_CONTENT_TYPE);
	metrics_render(&call->response->body, call->server);
	return buffer_check(&call->response->body, err);
}
