/* Long work on request, whose reply lists what it found. */
#pragma once

#include "rest/call.h"
#include "sweep.h"

struct job {
	struct call *call;
	struct sweep sweep;
	bool is_reading; /* nginx stops passing a body on once a reply has begun, so none may */
	struct buffer findings;
	uint64_t finding_count;
};

/* Reads the parameters `bucket` and `dry_run`. Release it even after a failure. */
MUST_CHECK int job_init(struct job *job, struct call *call, struct error *err);
void job_release(struct job *job);

/* Starts the reply, which a `complaint` makes an error too. job_end_report adds the findings. */
struct buffer *job_begin_report(const struct job *job, const char *complaint);
void job_end_report(struct job *job, struct buffer *out);
