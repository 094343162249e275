/* Work on one bucket or all, for the maintenance thread and the admin routes. */
#pragma once

#include "server.h"

#include <objctl/maintain.h>

struct sweep {
	const struct server *server;
	const char *only; /* a bucket, or NULL for all */
	bool dry_run;
	bool repack;
	struct observer observer;

	const char *current; /* for the observer: the bucket being swept, or "" */
	struct gc_report gc;
	struct reconcile_report reconcile;
};

typedef int sweep_step(struct sweep *sweep, struct bucket *bucket, struct error *err);

/*
 * Each fills its report, which must be empty. A bucket that fails does not keep the others from
 * their turn: the call then fails with the first error, and logs the later ones.
 */
MUST_CHECK int sweep_gc(struct sweep *sweep, struct error *err);
MUST_CHECK int sweep_reconcile(struct sweep *sweep, struct error *err);
MUST_CHECK int sweep_buckets(struct sweep *sweep, sweep_step *step, struct error *err);

/* Trouble is a warning. `bucket` may be NULL. */
void log_finding(const struct log *log, const char *bucket, const struct finding *finding);
