/* The probes, and maintenance on request. */
#include "rest/job.h"
#include "rest/routes.h"

#include <objctl/settle.h>

static int reply_health(struct call *call, bool healthy)
{
	struct buffer *out = reply_json(call, healthy ? 200 : 503);

	emit_open(out, NULL, '{');
	emit_text(out, "status", healthy ? "ok" : "degraded");
	emit_text(out, "version", OBJCTL_VERSION);
	emit_close(out, '}');
	return 0;
}

int rest_livez(struct call *call, struct error *err)
{
	(void)err;
	return reply_health(call, true);
}

int rest_readyz(struct call *call, struct error *err)
{
	bool healthy = store_check(call->server->store, err) == 0;

	if (!healthy)
		log_failure(&call->server->log, LOG_WARN, call->request->id, err);
	return reply_health(call, healthy);
}

int rest_gc(struct call *call, struct error *err)
{
	SCOPED(job) job;
	const struct gc_report *report = &job.sweep.gc;

	if (job_init(&job, call, err) < 0 ||
	    query_flag(call, "repack", &job.sweep.repack, err) < 0 || sweep_gc(&job.sweep, err) < 0)
		return -1;

	struct buffer *out = job_begin_report(&job, NULL);

	emit_number(out, "staging_files", report->staging_files);
	emit_number(out, "uploads", report->uploads);
	emit_number(out, "expired", report->expired);
	emit_number(out, "tablets", report->tablets);
	emit_number(out, "packed", report->packed);
	emit_number(out, "unpacked", report->unpacked);
	emit_number(out, "damaged", report->damaged);
	emit_number(out, "bytes_freed", report->bytes_freed);
	job_end_report(&job, out);
	return 0;
}

int rest_reconcile(struct call *call, struct error *err)
{
	SCOPED(job) job;
	const struct reconcile_report *report = &job.sweep.reconcile;

	if (job_init(&job, call, err) < 0 || sweep_reconcile(&job.sweep, err) < 0)
		return -1;

	struct buffer *out = job_begin_report(&job, NULL);

	emit_number(out, "unchanged", report->unchanged);
	emit_number(out, "added", report->added);
	emit_number(out, "changed", report->changed);
	emit_number(out, "removed", report->removed);
	emit_number(out, "skipped", report->skipped);
	emit_number(out, "damaged", report->damaged);
	emit_number(out, "stripped", report->stripped);
	emit_number(out, "indexes_rebuilt", report->indexes_rebuilt);
	job_end_report(&job, out);
	return 0;
}

struct settlement {
	struct job job;
	struct settle_report report;
};

static void settlement_release(struct settlement *it)
{
	job_release(&it->job);
}

static int settle(struct sweep *sweep, struct bucket *bucket, struct error *err)
{
	struct settle_options options = {.dry_run = sweep->dry_run, .observer = sweep->observer};

	return objctl_settle(bucket, &options,
			     &CONTAINER_OF(sweep, struct settlement, job.sweep)->report, err);
}

int rest_settle(struct call *call, struct error *err)
{
	SCOPED(settlement) it = {0};

	if (job_init(&it.job, call, err) < 0)
		return -1;
	if (!it.job.sweep.only)
		return error_set(err, ERR_INVALID,
				 "the parameter bucket must name the one to settle");
	if (sweep_buckets(&it.job.sweep, settle, err) < 0)
		return -1;

	struct buffer *out = job_begin_report(&it.job, NULL);

	emit_number(out, "given_up", it.report.given_up);
	emit_number(out, "accepted", it.report.accepted);
	emit_number(out, "damaged", it.report.damaged);
	job_end_report(&it.job, out);
	return 0;
}
