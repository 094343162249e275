/* The probes, and maintenance on request. */
#include "rest/routes.h"
#include "sweep.h"

/* A reply names this many findings at most. The counts cover them all. */
#define FINDINGS_MAX 1000

struct job {
	struct call *call;
	struct sweep sweep;
	struct buffer findings;
	uint64_t finding_count;
};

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

static void job_release(struct job *job)
{
	buffer_release(&job->findings);
}

static void note_finding(void *context, const struct finding *finding)
{
	struct job *job = context;
	struct buffer *out = &job->findings;

	if (++job->finding_count > FINDINGS_MAX)
		return;
	emit_open(out, NULL, '{');
	emit_text(out, "kind", finding_kind_name(finding->kind));
	emit_text(out, "bucket", job->sweep.current);
	emit_text(out, "name", finding->name);
	if (finding->detail)
		emit_text(out, "detail", finding->detail);
	emit_number(out, "bytes", finding->bytes);
	emit_close(out, '}');
}

static bool client_waits(void *context, uint64_t done)
{
	struct call *call = ((struct job *)context)->call;
	struct error gone;

	(void)done;
	return reply_keep_alive(call, 200, &gone) == 0;
}

static int job_init(struct job *job, struct call *call, struct error *err)
{
	*job = (struct job){
		.call = call,
		.sweep.server = call->server,
		.sweep.only = request_query(call->request, "bucket"),
		.sweep.observer = {note_finding, client_waits, job},
	};
	emit_open(&job->findings, NULL, '[');
	if (query_flag(call, "dry_run", &job->sweep.dry_run, err) < 0)
		return -1;
	return query_flag(call, "repack", &job->sweep.repack, err);
}

static struct buffer *begin_report(const struct job *job)
{
	struct buffer *out = reply_json(job->call, 200);

	emit_open(out, NULL, '{');
	emit_boolean(out, "dry_run", job->sweep.dry_run);
	return out;
}

static void end_report(struct job *job, struct buffer *out)
{
	emit_close(&job->findings, ']');
	emit_fragment(out, "findings", &job->findings);
	emit_boolean(out, "findings_truncated", job->finding_count > FINDINGS_MAX);
	emit_close(out, '}');
}

int rest_gc(struct call *call, struct error *err)
{
	SCOPED(job) job;
	const struct gc_report *report = &job.sweep.gc;

	if (job_init(&job, call, err) < 0 || sweep_gc(&job.sweep, err) < 0)
		return -1;

	struct buffer *out = begin_report(&job);

	emit_number(out, "staging_files", report->staging_files);
	emit_number(out, "uploads", report->uploads);
	emit_number(out, "expired", report->expired);
	emit_number(out, "tablets", report->tablets);
	emit_number(out, "packed", report->packed);
	emit_number(out, "unpacked", report->unpacked);
	emit_number(out, "damaged", report->damaged);
	emit_number(out, "bytes_freed", report->bytes_freed);
	end_report(&job, out);
	return 0;
}

int rest_reconcile(struct call *call, struct error *err)
{
	SCOPED(job) job;
	const struct reconcile_report *report = &job.sweep.reconcile;

	if (job_init(&job, call, err) < 0 || sweep_reconcile(&job.sweep, err) < 0)
		return -1;

	struct buffer *out = begin_report(&job);

	emit_number(out, "unchanged", report->unchanged);
	emit_number(out, "added", report->added);
	emit_number(out, "changed", report->changed);
	emit_number(out, "removed", report->removed);
	emit_number(out, "skipped", report->skipped);
	emit_number(out, "damaged", report->damaged);
	emit_number(out, "indexes_rebuilt", report->indexes_rebuilt);
	end_report(&job, out);
	return 0;
}
