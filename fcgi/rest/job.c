#include "rest/job.h"

/* A reply names this many findings at most. The counts cover them all. */
#define FINDINGS_MAX 1000

static void note_finding(void *context, const struct finding *finding)
{
	struct job *job = context;
	struct buffer *out = &job->findings;

	if (++job->finding_count > FINDINGS_MAX)
		return;
	emit_open(out, NULL, '{');
	emit_text(out, "kind", finding_kind_name(finding->kind));
	emit_text(out, "bucket", finding->bucket ? finding->bucket : job->sweep.current);
	emit_text(out, "name", finding->name);
	if (finding->detail)
		emit_text(out, "detail", finding->detail);
	emit_number(out, "bytes", finding->bytes);
	emit_close(out, '}');
}

static bool client_waits(void *context, uint64_t done)
{
	struct job *job = context;
	struct error gone;

	(void)done;
	return job->is_reading || reply_keep_alive(job->call, 200, &gone) == 0;
}

int job_init(struct job *job, struct call *call, struct error *err)
{
	*job = (struct job){
		.call = call,
		.sweep.server = call->server,
		.sweep.only = request_query(call->request, "bucket"),
		.sweep.observer = {note_finding, client_waits, job},
		.sweep.current = "",
	};
	emit_open(&job->findings, NULL, '[');
	return query_flag(call, "dry_run", &job->sweep.dry_run, err);
}

void job_release(struct job *job)
{
	buffer_release(&job->findings);
}

struct buffer *job_begin_report(const struct job *job, const char *complaint)
{
	struct buffer *out = reply_json(job->call, complaint ? 400 : 200);

	emit_open(out, NULL, '{');
	if (complaint) {
		emit_open(out, "error", '{');
		emit_text(out, "code", "bad_request");
		emit_text(out, "message", complaint);
		emit_close(out, '}');
	}
	emit_boolean(out, "dry_run", job->sweep.dry_run);
	return out;
}

void job_end_report(struct job *job, struct buffer *out)
{
	emit_close(&job->findings, ']');
	emit_fragment(out, "findings", &job->findings);
	emit_boolean(out, "findings_truncated", job->finding_count > FINDINGS_MAX);
	emit_close(out, '}');
}
