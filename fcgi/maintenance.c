#include "maintenance.h"

#include "sweep.h"

#include <errno.h>
#include <inttypes.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdlib.h>

struct maintenance {
	struct sweep sweep;
	pthread_t thread;
	atomic_bool stopping;
	sem_t wake;
};

static bool may_go_on(void *context, uint64_t done)
{
	struct maintenance *maintenance = context;

	(void)done;
	return !maintenance->stopping;
}

static void log_finding(void *context, const struct finding *finding)
{
	const struct sweep *sweep = &((struct maintenance *)context)->sweep;
	bool trouble = finding->kind == FINDING_DAMAGED || finding->kind == FINDING_SKIPPED;

	log_printf(&sweep->server->log, trouble ? LOG_WARN : LOG_DEBUG, "%s %s/%s%s%s",
		   finding_kind_name(finding->kind), sweep->current, finding->name,
		   finding->detail ? ": " : "", finding->detail ? finding->detail : "");
}

static void run_gc(struct maintenance *maintenance)
{
	struct sweep *sweep = &maintenance->sweep;
	const struct gc_report *report = &sweep->gc;
	char freed[SIZE_TEXT_SIZE];
	struct error err;

	sweep->gc = (struct gc_report){0};
	if (sweep_gc(sweep, &err) < 0 && !maintenance->stopping)
		log_failure(&sweep->server->log, LOG_ERROR, NULL, &err);

	bool eventful = report->staging_files || report->uploads || report->tablets;

	log_printf(&sweep->server->log, eventful ? LOG_INFO : LOG_DEBUG,
		   "gc: freed %s (staging files %" PRIu64 ", uploads %" PRIu64 ", tablets %" PRIu64
		   ")",
		   size_format(freed, report->bytes_freed), report->staging_files, report->uploads,
		   report->tablets);
}

static void run_reconcile(struct maintenance *maintenance)
{
	struct sweep *sweep = &maintenance->sweep;
	const struct reconcile_report *report = &sweep->reconcile;
	struct error err;

	if (sweep_reconcile(sweep, &err) < 0 && !maintenance->stopping)
		log_failure(&sweep->server->log, LOG_ERROR, NULL, &err);

	bool eventful = report->added || report->changed || report->removed || report->damaged;

	log_printf(&sweep->server->log, eventful ? LOG_INFO : LOG_DEBUG,
		   "reconcile: %" PRIu64 " added, %" PRIu64 " changed, %" PRIu64
		   " removed, %" PRIu64 " damaged",
		   report->added, report->changed, report->removed, report->damaged);
}

/* False if the wait was ended by a stop. */
static bool await_turn(struct maintenance *maintenance, uint64_t seconds)
{
	struct timespec deadline;

	clock_gettime(CLOCK_MONOTONIC, &deadline);
	deadline.tv_sec += (time_t)smaller(seconds, INT32_MAX);
	while (sem_clockwait(&maintenance->wake, CLOCK_MONOTONIC, &deadline) < 0 && errno == EINTR)
		;
	return !maintenance->stopping;
}

static void *run(void *argument)
{
	struct maintenance *maintenance = argument;
	uint64_t interval = maintenance->sweep.server->settings->gc_interval_seconds;

	run_gc(maintenance);
	if (!maintenance->stopping)
		run_reconcile(maintenance);
	while (interval > 0 && await_turn(maintenance, interval))
		run_gc(maintenance);
	return NULL;
}

int maintenance_new(struct maintenance **out, const struct server *server, struct error *err)
{
	struct maintenance *maintenance = calloc(1, sizeof(*maintenance));

	if (!maintenance)
		return error_no_memory(err);
	maintenance->sweep.server = server;
	maintenance->sweep.observer = (struct observer){log_finding, may_go_on, maintenance};
	sem_init(&maintenance->wake, 0, 0);

	int failure = pthread_create(&maintenance->thread, NULL, run, maintenance);

	if (failure) {
		free(maintenance);
		errno = failure;
		return error_errno(err, "cannot start the maintenance thread");
	}
	*out = maintenance;
	return 0;
}

void maintenance_free(struct maintenance *maintenance)
{
	if (!maintenance)
		return;
	maintenance->stopping = true;
	sem_post(&maintenance->wake);
	pthread_join(maintenance->thread, NULL);
	sem_destroy(&maintenance->wake);
	free(maintenance);
}
