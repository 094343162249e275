#include "telemetry/outbox.h"

#include <objctl/clock.h>

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>

struct outbox {
	struct outbox_options options;
	pthread_t thread;
	struct buffer leaving;

	pthread_mutex_t mutex; /* guards all below */
	pthread_cond_t changed;
	struct buffer gathering;
	uint64_t count;
	bool closing;
};

/* With the mutex, which it lets go of meanwhile. */
static void deliver(struct outbox *outbox)
{
	struct buffer spare = outbox->leaving;
	uint64_t count = outbox->count;

	outbox->leaving = outbox->gathering;
	outbox->gathering = spare;
	outbox->count = 0;
	pthread_mutex_unlock(&outbox->mutex);
	if (count > 0)
		outbox->options.deliver(outbox->options.context, &outbox->leaving, count);
	buffer_resize(&outbox->leaving, 0);
	pthread_mutex_lock(&outbox->mutex);
}

static void await_company(struct outbox *outbox)
{
	int64_t due = clock_steady() + outbox->options.delay;
	struct timespec deadline = {due / NANOSECONDS, due % NANOSECONDS};

	while (!outbox->closing && outbox->gathering.length < outbox->options.enough &&
	       pthread_cond_clockwait(&outbox->changed, &outbox->mutex, CLOCK_MONOTONIC,
				      &deadline) == 0)
		;
}

static void *run(void *argument)
{
	struct outbox *outbox = argument;

	pthread_mutex_lock(&outbox->mutex);
	while (outbox->count > 0 || !outbox->closing) {
		while (outbox->count == 0 && !outbox->closing)
			pthread_cond_wait(&outbox->changed, &outbox->mutex);
		await_company(outbox);
		deliver(outbox);
	}
	pthread_mutex_unlock(&outbox->mutex);
	return NULL;
}

int outbox_new(struct outbox **out, const struct outbox_options *options, struct error *err)
{
	struct outbox *outbox = malloc(sizeof(*outbox));

	if (!outbox)
		return error_no_memory(err);
	*outbox = (struct outbox){.options = *options,
				  .mutex = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP,
				  .changed = PTHREAD_COND_INITIALIZER};

	int failure = options->no_thread ? 0 : pthread_create(&outbox->thread, NULL, run, outbox);

	if (failure) {
		free(outbox);
		errno = failure;
		return error_errno(err, "cannot start a thread");
	}
	*out = outbox;
	return 0;
}

void outbox_free(struct outbox *outbox)
{
	if (!outbox)
		return;
	pthread_mutex_lock(&outbox->mutex);
	outbox->closing = true;
	pthread_cond_signal(&outbox->changed);
	pthread_mutex_unlock(&outbox->mutex);
	if (outbox->options.no_thread)
		run(outbox);
	else
		pthread_join(outbox->thread, NULL);
	buffer_release(&outbox->gathering);
	buffer_release(&outbox->leaving);
	free(outbox);
}

bool outbox_add(struct outbox *outbox, const struct buffer *entry)
{
	struct buffer *gathering = &outbox->gathering;
	size_t enough = outbox->options.enough;

	pthread_mutex_lock(&outbox->mutex);
	size_t before = gathering->length;

	if (!entry->failed && before < outbox->options.limit)
		buffer_add(gathering, entry->data, entry->length);
	bool taken = gathering->length > before;
	bool urgent = before == 0 || (before < enough && gathering->length >= enough);

	gathering->failed = false;
	outbox->count += taken;
	pthread_mutex_unlock(&outbox->mutex);
	if (urgent)
		pthread_cond_signal(&outbox->changed);
	return taken;
}
