#include "base/thread.h"

#include <errno.h>
#include <objctl/clock.h>
#include <signal.h>

int thread_start(pthread_t *thread, void *(*run)(void *), void *argument)
{
	sigset_t all;
	sigset_t before;

	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);
	int failure = pthread_create(thread, NULL, run, argument);

	pthread_sigmask(SIG_SETMASK, &before, NULL);
	errno = failure;
	return failure ? -1 : 0;
}

void sem_take(sem_t *semaphore)
{
	while (sem_wait(semaphore) < 0 && errno == EINTR)
		;
}

static void *run_errand(void *argument)
{
	struct errand *errand = argument;

	errand->result = errand->run(errand, &errand->failure);
	errand->busy = false;
	return NULL;
}

void errand_start(struct errand *errand, int (*run)(struct errand *, struct error *))
{
	errand_release(errand);
	errand->run = run;
	errand->busy = true;
	errand->has_thread = thread_start(&errand->thread, run_errand, errand) == 0;
	if (!errand->has_thread)
		run_errand(errand);
}

bool errand_is_busy(const struct errand *errand)
{
	return errand->busy;
}

bool errand_ends_within(struct errand *errand, int64_t time)
{
	int64_t end = clock_now() + time;
	struct timespec until = {.tv_sec = end / NANOSECONDS, .tv_nsec = end % NANOSECONDS};

	if (errand->has_thread && pthread_timedjoin_np(errand->thread, NULL, &until) == 0)
		errand->has_thread = false;
	return !errand->has_thread;
}

int errand_finish(struct errand *errand, struct error *err)
{
	errand_release(errand);
	if (errand->result < 0)
		*err = errand->failure;
	return errand->result;
}

void errand_release(struct errand *errand)
{
	if (errand->has_thread)
		pthread_join(errand->thread, NULL);
	errand->has_thread = false;
}
