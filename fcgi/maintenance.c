#include "maintenance.h"

#include "sweep.h"

#include <errno.h>
#include <inttypes.h>
#include <objctl/clock.h>
#include <objctl/doctor.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#define SAFE_MODE_RECHECK NANOSECONDS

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

static void note_finding(void *context, const struct finding *finding)
{
	const struct sweep *sweep = &((struct maintenance *)context)->sweep;

	log_finding(&sweep->server->log, sweep->current, finding);
}

static bool is_in_safe_mode(const struct maintenance *maintenance)
{
	struct error err;

	return store_admit_write(maintenance->sweep.server->store, &err) < 0 &&
	       err.code == ERR_SAFE_MODE;
}

/* Safe mode may have been turned on halfway. */
static void log_trouble(const struct maintenance *maintenance, const struct error *failure)
{
	if (!maintenance->stopping && failure->code != ERR_SAFE_MODE)
		log_failure(&maintenance->sweep.server->log, LOG_ERROR, NULL, failure);
}

static void log_doctor_finding(void *context, const struct doctor_finding *finding)
{
	static const enum log_level levels[] = {LOG_DEBUG, LOG_INFO, LOG_WARN};
	const struct maintenance *maintenance = context;
	SCOPED(buffer) line = {0};

	objctl_doctor_line(&line, finding);
	log_printf(&maintenance->sweep.server->log, levels[finding->level], "%s",
		   buffer_text(&line));
}

static void run_doctor(struct maintenance *maintenance)
{
	struct doctor_options options = {.environment = environ,
					 .found = log_doctor_finding,
					 .progress = may_go_on,
					 .context = maintenance};
	struct error err;

	if (objctl_doctor(&options, &err) < 0)
		log_trouble(maintenance, &err);
}

static void run_gc(struct maintenance *maintenance)
{
	struct sweep *sweep = &maintenance->sweep;
	const struct gc_report *report = &sweep->gc;
	char freed[SIZE_TEXT_SIZE];
	struct error err;

	sweep->gc = (struct gc_report){0};
	if (sweep_gc(sweep, &err) < 0)
		log_trouble(maintenance, &err);

	bool eventful =
		report->staging_files || report->uploads || report->tablets || report->expired;

	log_printf(&sweep->server->log, eventful ? LOG_INFO : LOG_DEBUG,
		   "gc: freed %s (staging files %" PRIu64 ", uploads %" PRIu64 ", tablets %" PRIu64
		   ", expired %" PRIu64 ")",
		   size_format(freed, report->bytes_freed), report->staging_files, report->uploads,
		   report->tablets, report->expired);
}

static void run_reconcile(struct maintenance *maintenance)
{
	struct sweep *sweep = &maintenance->sweep;
	const struct reconcile_report *report = &sweep->reconcile;
	struct error err;

	sweep->reconcile = (struct reconcile_report){0};
	if (sweep_reconcile(sweep, &err) < 0)
		log_trouble(maintenance, &err);

	bool eventful = report->added || report->changed || report->removed || report->damaged ||
			report->stripped;

	log_printf(&sweep->server->log, eventful ? LOG_INFO : LOG_DEBUG,
		   "reconcile: %" PRIu64 " added, %" PRIu64 " changed, %" PRIu64
		   " removed, %" PRIu64 " damaged",
		   report->added, report->changed, report->removed, report->damaged);
}

/* Returns early on a stop. */
static void await_turn(struct maintenance *maintenance, int64_t due)
{
	struct timespec deadline = {due / NANOSECONDS, due % NANOSECONDS};

	while (sem_clockwait(&maintenance->wake, CLOCK_MONOTONIC, &deadline) < 0 && errno == EINTR)
		;
}

/* Each runs at the start, and then every `interval` seconds unless that is 0. */
struct chore {
	void (*run)(struct maintenance *maintenance);
	uint64_t interval;
	int64_t due;
};

static void attend(struct maintenance *maintenance, struct chore *chore)
{
	if (maintenance->stopping || clock_steady() < chore->due)
		return;
	if (is_in_safe_mode(maintenance)) {
		chore->due = clock_steady() + SAFE_MODE_RECHECK;
		return;
	}
	chore->run(maintenance);
	chore->due = chore->interval
			     ? clock_steady() +
				       (int64_t)smaller(chore->interval, INT32_MAX) * NANOSECONDS
			     : INT64_MAX;
}

static void *run(void *argument)
{
	struct maintenance *maintenance = argument;
	const struct settings *settings = maintenance->sweep.server->settings;
	struct chore gc = {run_gc, settings->gc_interval_seconds, 0};
	struct chore reconcile = {run_reconcile, settings->reconcile_interval_seconds, 0};

	run_doctor(maintenance);
	while (!maintenance->stopping) {
		attend(maintenance, &gc);
		attend(maintenance, &reconcile);
		await_turn(maintenance, gc.due < reconcile.due ? gc.due : reconcile.due);
	}
	return NULL;
}

int maintenance_new(struct maintenance **out, const struct server *server, struct error *err)
{
	struct maintenance *maintenance = calloc(1, sizeof(*maintenance));

	if (!maintenance)
		return error_no_memory(err);
	maintenance->sweep.server = server;
	maintenance->sweep.observer = (struct observer){note_finding, may_go_on, maintenance};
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
