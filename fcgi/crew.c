#include "crew.h"

#include <errno.h>
#include <objctl/clock.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <unistd.h>

/* Address space: only the pages that a thread touches take memory. */
#define STACK_SIZE MIB
#define IDLE_SECONDS 10
#define EVENTS_AT_ONCE 64

TAILQ_HEAD(tasks, task);

struct hand {
	LIST_ENTRY(hand) link;
	sem_t wake;
	bool summoned;
};

struct crew {
	const struct log *log;
	int epoll;
	int alarm; /* readable from crew_hurry on */
	pthread_attr_t attributes;

	pthread_mutex_t lock; /* for what follows */
	struct tasks waiting;
	struct tasks ready;
	LIST_HEAD(, hand) idle; /* the latest first, whose memory is still in a cache */
	bool polling;
	bool summoning; /* a thread was woken or started, and has yet to look for work */
	bool hurried;
	bool ending;
	bool short_handed; /* and that has been said */
	size_t threads;
	pthread_cond_t left;
	bool has_finished;
	pthread_t finished; /* the last thread to leave, which the next one joins */
};

static void *work(void *argument);

static int start_thread(struct crew *crew, struct error *err)
{
	pthread_t thread;

	errno = pthread_create(&thread, &crew->attributes, work, crew);
	if (errno)
		return error_errno(err, "cannot start a thread for requests");
	crew->threads++;
	crew->summoning = true;
	return 0;
}

static void recruit(struct crew *crew)
{
	struct error err;
	bool failed = start_thread(crew, &err) < 0;

	if (failed && !crew->short_handed)
		log_failure(crew->log, LOG_WARN, NULL, &err);
	crew->short_handed = failed;
}

/*
 * Releases the lock, having seen to it that some thread will look for work. If none can
 * be had, the first to finish its task takes over.
 */
static void summon(struct crew *crew)
{
	bool needed =
		!crew->polling && !crew->summoning && !(crew->hurried && TAILQ_EMPTY(&crew->ready));
	struct hand *hand = needed ? LIST_FIRST(&crew->idle) : NULL;

	if (hand) {
		LIST_REMOVE(hand, link);
		hand->summoned = crew->summoning = true;
	} else if (needed) {
		recruit(crew);
	}
	/* In this order, or it would wake only to wait for the lock. */
	pthread_mutex_unlock(&crew->lock);
	if (hand)
		sem_post(&hand->wake);
}

static void make_ready(struct crew *crew, struct task *task, int64_t now)
{
	task->readable = now;
	TAILQ_REMOVE(&crew->waiting, task, link);
	TAILQ_INSERT_TAIL(&crew->ready, task, link);
}

/* Only the one thread in here makes tasks ready, so none can be made so twice. */
static void poll_tasks(struct crew *crew)
{
	struct epoll_event events[EVENTS_AT_ONCE];

	crew->polling = true;
	pthread_mutex_unlock(&crew->lock);
	int count = epoll_wait(crew->epoll, events, EVENTS_AT_ONCE, -1);
	int64_t now = clock_steady();

	pthread_mutex_lock(&crew->lock);
	crew->polling = false;
	for (int i = 0; i < count; i++)
		if (events[i].data.ptr)
			make_ready(crew, events[i].data.ptr, now);
		else
			crew->hurried = true;
	if (crew->hurried)
		TAILQ_CONCAT(&crew->ready, &crew->waiting, link);
}

/* False if this thread is not needed any more. */
static bool rest(struct crew *crew, struct hand *hand)
{
	struct timespec until;

	clock_gettime(CLOCK_REALTIME, &until);
	until.tv_sec += IDLE_SECONDS;
	hand->summoned = false;
	LIST_INSERT_HEAD(&crew->idle, hand, link);
	pthread_mutex_unlock(&crew->lock);
	bool woken = sem_timedwait(&hand->wake, &until) == 0;

	pthread_mutex_lock(&crew->lock);
	if (!hand->summoned) {
		LIST_REMOVE(hand, link);
		return false;
	}
	/* Its summoner may have yet to post, and must not find the semaphore gone. */
	if (!woken)
		TEMP_FAILURE_RETRY(sem_wait(&hand->wake));
	crew->summoning = false;
	return true;
}

static struct task *take_task(struct crew *crew, struct hand *hand)
{
	bool wanted = true;

	while (TAILQ_EMPTY(&crew->ready))
		if (!crew->polling && !crew->hurried)
			poll_tasks(crew);
		else if (wanted && !crew->ending)
			wanted = rest(crew, hand);
		else
			return NULL;
	struct task *task = TAILQ_FIRST(&crew->ready);

	TAILQ_REMOVE(&crew->ready, task, link);
	return task;
}

/* Releases the lock. */
static void leave(struct crew *crew)
{
	bool has_previous = crew->has_finished;
	pthread_t previous = crew->finished;

	crew->has_finished = true;
	crew->finished = pthread_self();
	crew->threads--;
	pthread_cond_signal(&crew->left);
	pthread_mutex_unlock(&crew->lock);
	if (has_previous)
		pthread_join(previous, NULL);
}

/* Or a summoned thread would push aside the one that was about to do its work. */
static void forgo_preemption(void)
{
	if (sched_getscheduler(0) == SCHED_OTHER)
		sched_setscheduler(0, SCHED_BATCH, &(struct sched_param){0});
}

static void *work(void *argument)
{
	struct crew *crew = argument;
	struct hand hand;

	forgo_preemption();
	sem_init(&hand.wake, 0, 0);

	pthread_mutex_lock(&crew->lock);
	crew->summoning = false;
	for (struct task *task; (task = take_task(crew, &hand)); pthread_mutex_lock(&crew->lock)) {
		summon(crew);
		task->run(task);
	}
	leave(crew);
	sem_destroy(&hand.wake);
	return NULL;
}

static int arm(struct crew *crew, struct task *task, struct error *err)
{
	struct epoll_event event = {.events = EPOLLIN | EPOLLONESHOT, .data.ptr = task};

	if (epoll_ctl(crew->epoll, task->known ? EPOLL_CTL_MOD : EPOLL_CTL_ADD, task->fd, &event) <
	    0)
		return error_errno(err, "cannot wait for a connection");
	task->known = true;
	TAILQ_INSERT_TAIL(&crew->waiting, task, link);
	return 0;
}

int crew_await(struct crew *crew, struct task *task, struct error *err)
{
	task->readable = 0;
	pthread_mutex_lock(&crew->lock);
	if (crew->hurried) {
		TAILQ_INSERT_TAIL(&crew->ready, task, link);
		summon(crew);
		return 0;
	}
	int result = arm(crew, task, err);

	pthread_mutex_unlock(&crew->lock);
	return result;
}

void crew_hurry(struct crew *crew)
{
	eventfd_write(crew->alarm, 1);
}

static int start(struct crew *crew, struct error *err)
{
	TAILQ_INIT(&crew->waiting);
	TAILQ_INIT(&crew->ready);
	pthread_attr_init(&crew->attributes);
	pthread_attr_setstacksize(&crew->attributes, STACK_SIZE);
	if (crew->epoll < 0 || crew->alarm < 0 ||
	    epoll_ctl(crew->epoll, EPOLL_CTL_ADD, crew->alarm,
		      &(struct epoll_event){.events = EPOLLIN}) < 0)
		return error_errno(err, "cannot prepare to wait for connections");
	pthread_mutex_lock(&crew->lock);
	int result = start_thread(crew, err);

	pthread_mutex_unlock(&crew->lock);
	return result;
}

int crew_new(struct crew **out, const struct log *log, struct error *err)
{
	OWNED(crew) crew = malloc(sizeof(*crew));

	if (!crew)
		return error_no_memory(err);
	*crew = (struct crew){
		.log = log,
		.epoll = epoll_create1(EPOLL_CLOEXEC),
		.alarm = eventfd(0, EFD_CLOEXEC),
		.lock = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP,
		.left = PTHREAD_COND_INITIALIZER,
	};
	if (start(crew, err) < 0)
		return -1;
	*out = TAKE(crew);
	return 0;
}

void crew_free(struct crew *crew)
{
	if (!crew)
		return;
	crew_hurry(crew);
	pthread_mutex_lock(&crew->lock);
	crew->ending = true;
	for (struct hand *hand = LIST_FIRST(&crew->idle); hand; hand = LIST_NEXT(hand, link))
		sem_post(&hand->wake);
	while (crew->threads > 0)
		pthread_cond_wait(&crew->left, &crew->lock);
	pthread_mutex_unlock(&crew->lock);
	if (crew->has_finished)
		pthread_join(crew->finished, NULL);
	if (crew->epoll >= 0)
		close(crew->epoll);
	if (crew->alarm >= 0)
		close(crew->alarm);
	pthread_attr_destroy(&crew->attributes);
	free(crew);
}
