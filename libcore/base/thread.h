/* The library's own threads. */
#pragma once

#include <objctl/error.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>

/* Starts one that takes no signals, which are the program's business. Sets errno. */
MUST_CHECK int thread_start(pthread_t *thread, void *(*run)(void *), void *argument);
/* As sem_wait, whatever signals come. */
void sem_take(sem_t *semaphore);

/* A function that runs beside its caller. `{0}` is one that has succeeded. */
struct errand {
	int (*run)(struct errand *errand, struct error *err);
	pthread_t thread;
	bool has_thread;
	atomic_bool busy;
	int result;
	struct error failure;
};

/* Waits for the last run first. If no thread is to be had, this one does the work at once. */
void errand_start(struct errand *errand, int (*run)(struct errand *, struct error *));
bool errand_is_busy(const struct errand *errand);
/* Waits for at most this many nanoseconds. */
bool errand_ends_within(struct errand *errand, int64_t time);
/* Waits, and returns what the last run did, however often it is asked. */
MUST_CHECK int errand_finish(struct errand *errand, struct error *err);
/* Only waits. */
void errand_release(struct errand *errand);
