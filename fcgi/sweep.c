#include "sweep.h"

#include "telemetry/metrics.h"

#include <objctl/clock.h>

struct round {
	struct sweep *sweep;
	sweep_step *step;
	bool failed;
	struct error first_failure;
};

static struct gc_options gc_options(const struct sweep *sweep)
{
	return (struct gc_options){
		.dry_run = sweep->dry_run,
		.temp_ttl_seconds = sweep->server->settings->temp_ttl_seconds,
		.multipart_ttl_seconds = sweep->server->settings->multipart_ttl_seconds,
		.day_seconds = sweep->server->settings->lifecycle_day_seconds,
		.repack = sweep->repack,
		.observer = sweep->observer,
	};
}

static int gc_step(struct sweep *sweep, struct bucket *bucket, struct error *err)
{
	struct gc_options options = gc_options(sweep);

	return bucket_gc(bucket, &options, &sweep->gc, err);
}

static int reconcile_step(struct sweep *sweep, struct bucket *bucket, struct error *err)
{
	struct reconcile_options options = {.dry_run = sweep->dry_run, .observer = sweep->observer};

	return bucket_reconcile(bucket, &options, &sweep->reconcile, err);
}

static int sweep_bucket(struct sweep *sweep, sweep_step *step, const char *name, struct error *err)
{
	OWNED(bucket) bucket = NULL;

	if (bucket_open(&bucket, sweep->server->store, name, BUCKET_READ, err) < 0)
		return -1;
	sweep->current = name;

	int result = step(sweep, bucket, err);

	sweep->current = "";
	return result;
}

static bool is_cancelled(const struct sweep *sweep)
{
	return sweep->observer.progress && !sweep->observer.progress(sweep->observer.context, 0);
}

static int visit_bucket(void *context, const char *name, int64_t created, struct error *err)
{
	struct round *round = context;
	struct error failure;

	(void)created;

	bool failed = sweep_bucket(round->sweep, round->step, name, &failure) < 0;

	if (is_cancelled(round->sweep))
		return error_set(err, ERR_BUSY, "maintenance was interrupted");
	/* A bucket may be deleted at any moment. */
	if (!failed || failure.code == ERR_NO_BUCKET)
		return 0;
	if (failure.code == ERR_SAFE_MODE) {
		*err = failure;
		return -1;
	}
	if (round->failed)
		log_failure(&round->sweep->server->log, LOG_ERROR, NULL, &failure);
	else
		round->first_failure = failure;
	round->failed = true;
	return 0;
}

int sweep_buckets(struct sweep *sweep, sweep_step *step, struct error *err)
{
	struct round round = {.sweep = sweep, .step = step};

	if (sweep->only)
		return sweep_bucket(sweep, step, sweep->only, err);
	if (bucket_list(sweep->server->store, visit_bucket, &round, err) < 0)
		return -1;
	if (!round.failed)
		return 0;
	*err = round.first_failure;
	return -1;
}

static int collect_all(struct sweep *sweep, struct error *err)
{
	struct gc_options options = gc_options(sweep);

	sweep->current = "";
	if (sweep_buckets(sweep, gc_step, err) < 0)
		return -1;
	return sweep->only ? 0 : store_gc(sweep->server->store, &options, &sweep->gc, err);
}

int sweep_gc(struct sweep *sweep, struct error *err)
{
	int64_t began = clock_steady();
	int result = collect_all(sweep, err);

	if (!sweep->dry_run)
		metrics_count_gc(sweep->server->metrics, &sweep->gc, result < 0,
				 clock_steady() - began);
	return result;
}

int sweep_reconcile(struct sweep *sweep, struct error *err)
{
	return sweep_buckets(sweep, reconcile_step, err);
}

void log_finding(const struct log *log, const char *bucket, const struct finding *finding)
{
	log_printf(log, finding_is_trouble(finding->kind) ? LOG_WARN : LOG_DEBUG, "%s %s/%s%s%s",
		   finding_kind_name(finding->kind), bucket ? bucket : "", finding->name,
		   finding->detail ? ": " : "", finding->detail ? finding->detail : "");
}
