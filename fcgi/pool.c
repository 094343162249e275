#include "pool.h"

#include "connection.h"

#include <errno.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/queue.h>
#include <sys/socket.h>
#include <unistd.h>

/* Further connections wait in the socket's backlog. */
#define CONNECTIONS_MAX 8192
/* Address space: only the pages that a thread touches take memory. */
#define STACK_SIZE MIB
#define RETRY_MS 100
/* For a request that was cut off to notice. */
#define UNWIND_SECONDS 2

struct member {
	LIST_ENTRY(member) link;
	struct pool *pool;
	int fd;
};

struct pool {
	const struct server *server;
	struct load load;
	int listener;
	int stop; /* readable once the pool drains */
	pthread_t acceptor;
	pthread_attr_t attributes;

	pthread_mutex_t lock; /* for what follows */
	pthread_cond_t emptied;
	LIST_HEAD(, member) members;
	size_t count;
	bool has_finished;
	pthread_t finished; /* the last thread to leave, which the next one joins */
};

static void *run_member(void *argument)
{
	struct member *member = argument;
	struct pool *pool = member->pool;

	connection_serve(pool->server, &pool->load, member->fd, pool->stop);
	pthread_mutex_lock(&pool->lock);
	LIST_REMOVE(member, link);

	bool has_previous = pool->has_finished;
	pthread_t previous = pool->finished;

	pool->has_finished = true;
	pool->finished = pthread_self();
	if (--pool->count == 0)
		pthread_cond_signal(&pool->emptied);
	pthread_mutex_unlock(&pool->lock);
	close(member->fd);
	free(member);
	if (has_previous)
		pthread_join(previous, NULL);
	return NULL;
}

/* Owns `fd` if it succeeds. */
static int add_member(struct pool *pool, int fd, struct error *err)
{
	struct member *member = malloc(sizeof(*member));
	pthread_t thread;

	if (!member)
		return error_no_memory(err);
	*member = (struct member){.pool = pool, .fd = fd};
	pthread_mutex_lock(&pool->lock);

	int failure = pthread_create(&thread, &pool->attributes, run_member, member);

	if (failure == 0) {
		LIST_INSERT_HEAD(&pool->members, member, link);
		pool->count++;
	}
	pthread_mutex_unlock(&pool->lock);
	if (failure == 0)
		return 0;
	free(member);
	errno = failure;
	return error_errno(err, "cannot start a thread for a connection");
}

static size_t member_count(struct pool *pool)
{
	pthread_mutex_lock(&pool->lock);

	size_t count = pool->count;

	pthread_mutex_unlock(&pool->lock);
	return count;
}

static int accept_one(struct pool *pool, struct error *err)
{
	struct sockaddr_storage peer = {0};
	socklen_t length = sizeof(peer);

	if (member_count(pool) >= CONNECTIONS_MAX)
		return error_set(err, ERR_BUSY, "all %d connections are in use", CONNECTIONS_MAX);

	int fd = accept4(pool->listener, (struct sockaddr *)&peer, &length, SOCK_CLOEXEC);

	if (fd < 0 && (errno == EAGAIN || errno == ECONNABORTED || errno == EINTR))
		return 0;
	if (fd < 0)
		return error_errno(err, "cannot accept a connection");
	if (peer.ss_family != AF_UNIX)
		setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
	if (add_member(pool, fd, err) < 0) {
		close(fd);
		return -1;
	}
	return 0;
}

static void *run_acceptor(void *argument)
{
	struct pool *pool = argument;
	struct pollfd events[] = {{.fd = pool->stop, .events = POLLIN},
				  {.fd = pool->listener, .events = POLLIN}};
	bool failing = false;
	struct error err;

	while (poll(events, COUNT_OF(events), -1) < 0 || !events[0].revents) {
		bool failed = accept_one(pool, &err) < 0;

		if (failed && !failing)
			log_failure(&pool->server->log, LOG_WARN, NULL, &err);
		if (failed)
			poll(events, 1, RETRY_MS);
		failing = failed;
	}
	return NULL;
}

static int start(struct pool *pool, struct error *err)
{
	load_init(&pool->load, pool->server->settings);
	pthread_attr_init(&pool->attributes);
	pthread_attr_setstacksize(&pool->attributes, STACK_SIZE);
	/* Another process may share the socket, and take a connection that poll announced. */
	if (pool->stop < 0 || fcntl(pool->listener, F_SETFL, O_NONBLOCK) < 0)
		return error_errno(err, "cannot prepare to accept connections");
	if (connection_setup(err) < 0)
		return -1;
	errno = pthread_create(&pool->acceptor, &pool->attributes, run_acceptor, pool);
	return errno ? error_errno(err, "cannot start a thread") : 0;
}

int pool_new(struct pool **out, const struct server *server, int listener, struct error *err)
{
	struct pool *pool = malloc(sizeof(*pool));

	if (!pool)
		return error_no_memory(err);
	*pool = (struct pool){
		.server = server,
		.listener = listener,
		.stop = eventfd(0, EFD_CLOEXEC),
		.lock = PTHREAD_MUTEX_INITIALIZER,
		.emptied = PTHREAD_COND_INITIALIZER,
	};
	if (start(pool, err) < 0) {
		pool_free(pool);
		return -1;
	}
	*out = pool;
	return 0;
}

/* With the lock held. */
static bool await_empty(struct pool *pool, uint64_t seconds)
{
	struct timespec deadline;

	clock_gettime(CLOCK_MONOTONIC, &deadline);
	deadline.tv_sec += (time_t)(seconds > 0 ? smaller(seconds, INT32_MAX) : INT32_MAX);
	while (pool->count > 0 &&
	       pthread_cond_clockwait(&pool->emptied, &pool->lock, CLOCK_MONOTONIC, &deadline) == 0)
		;
	return pool->count == 0;
}

void pool_stop(struct pool *pool)
{
	eventfd_write(pool->stop, 1);
	pthread_join(pool->acceptor, NULL);
}

bool pool_drain(struct pool *pool, uint64_t seconds)
{
	struct member *member;

	pthread_mutex_lock(&pool->lock);
	if (!await_empty(pool, seconds)) {
		log_printf(&pool->server->log, LOG_WARN,
			   "cutting off the requests that outlasted DRAIN_TIMEOUT_SECS: %zu",
			   pool->count);
		LIST_FOREACH(member, &pool->members, link)
		shutdown(member->fd, SHUT_RDWR);
	}

	bool empty = await_empty(pool, UNWIND_SECONDS);

	pthread_mutex_unlock(&pool->lock);
	return empty;
}

void pool_free(struct pool *pool)
{
	if (pool->has_finished)
		pthread_join(pool->finished, NULL);
	if (pool->stop >= 0)
		close(pool->stop);
	pthread_attr_destroy(&pool->attributes);
	free(pool);
}
