#include "maintain/hashing.h"

#include "base/thread.h"
#include "store/foreign.h"
#include "store/observer.h"

#include <objctl/clock.h>
#include <sched.h>
#include <stdatomic.h>
#include <time.h>

#define THREADS_MAX 64
/* More would only make a spinning disk seek. */
#define THREADS_UNASKED_MAX 8
#define POLL_INTERVAL (NANOSECONDS / 10)

struct crew {
	const struct hash_batch *batch;
	atomic_size_t next;
	atomic_bool stopping;
	sem_t finished;
};

static bool may_go_on(void *context, uint64_t done)
{
	(void)done;
	return !((struct crew *)context)->stopping;
}

static bool ask_observer(void *context, uint64_t done)
{
	struct crew *crew = context;
	struct error ignored;

	if (observer_progress(crew->batch->observer, done, &ignored) < 0)
		crew->stopping = true;
	return !crew->stopping;
}

static void take_jobs(struct crew *crew, bool (*progress)(void *, uint64_t))
{
	const struct hash_batch *batch = crew->batch;
	struct observer observer = {.progress = progress, .context = crew};

	for (size_t i = 0; !crew->stopping && (i = crew->next++) < batch->count;) {
		struct hash_job *job = &batch->jobs[i];

		job->failed = foreign_identify(batch->bucket, job->key, &job->found, UINT64_MAX,
					       &observer, batch->done, &job->failure) < 0;
	}
}

static void *work(void *argument)
{
	struct crew *crew = argument;

	take_jobs(crew, may_go_on);
	sem_post(&crew->finished);
	return NULL;
}

static size_t crew_size(const struct hash_batch *batch)
{
	cpu_set_t processors;
	uint64_t size = batch->threads;

	if (size == 0 && sched_getaffinity(0, sizeof(processors), &processors) == 0)
		size = smaller((uint64_t)CPU_COUNT(&processors), THREADS_UNASKED_MAX);
	return smaller(smaller(size, THREADS_MAX), batch->count);
}

static void await_one(struct crew *crew)
{
	for (;;) {
		int64_t due = clock_steady() + POLL_INTERVAL;
		struct timespec deadline = {due / NANOSECONDS, due % NANOSECONDS};

		if (sem_clockwait(&crew->finished, CLOCK_MONOTONIC, &deadline) == 0)
			return;
		ask_observer(crew, crew->batch->done);
	}
}

int hash_batch_run(const struct hash_batch *batch, struct error *err)
{
	struct crew crew = {.batch = batch};
	pthread_t helpers[THREADS_MAX];
	size_t size = crew_size(batch);
	size_t started = 0;

	sem_init(&crew.finished, 0, 0);
	/* This thread works too, so one that cannot be started costs only time. */
	while (started + 1 < size && thread_start(&helpers[started], work, &crew) == 0)
		started++;
	take_jobs(&crew, ask_observer);
	for (size_t i = 0; i < started; i++)
		await_one(&crew);
	for (size_t i = 0; i < started; i++)
		pthread_join(helpers[i], NULL);
	sem_destroy(&crew.finished);
	return crew.stopping ? error_set(err, ERR_BUSY, "the work was stopped before its end") : 0;
}
