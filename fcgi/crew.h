/*
 * Threads that run tasks as descriptors become readable. A task may block for as
 * long as it likes: one more thread is always waiting for the next, or on its way.
 * While the processors are busy, few threads run task after task without sleeping,
 * which is far cheaper than waking a thread for each.
 */
#pragma once

#include "log.h"

#include <sys/queue.h>

struct crew;

/* Set `fd` and `run`, and zero the rest. Closing `fd` from `run` ends the task. */
struct task {
	int fd;
	void (*run)(struct task *task);
	int64_t readable; /* for `run`: a steady time at which `fd` was so, or 0 */

	TAILQ_ENTRY(task) link; /* private from here on */
	bool known;
};

MUST_CHECK int crew_new(struct crew **out, const struct log *log, struct error *err);
/* Once no task is left. */
void crew_free(struct crew *crew);
DEFINE_OWNED(crew)

/* Has the task run once, when its descriptor is readable. Only its first call can fail. */
MUST_CHECK int crew_await(struct crew *crew, struct task *task, struct error *err);

/* From now on tasks run at once, those that are waiting included, readable or not. */
void crew_hurry(struct crew *crew);
