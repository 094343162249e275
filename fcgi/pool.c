#include "pool.h"

#include "connection.h"
#include "crew.h"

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
#define RETRY_MS 100
/* For a request that was cut off to notice. */
#define UNWIND_SECONDS 5

struct member {
	LIST_ENTRY(member) link;
	struct pool *pool;
	struct task task;
	struct connection *connection;
};

struct pool {
	const struct server *server;
	struct load load;
	struct crew *crew;
	int listener;
	int stop; /* readable once the pool drains */
	pthread_t acceptor;
	bool has_refused; /* a peer; the acceptor's own */

	pthread_mutex_t lock; /* for what follows */
	pthread_cond_t emptied;
	LIST_HEAD(, member) members;
	size_t count;
};

static void remove_member(struct member *member)
{
	struct pool *pool = member->pool;

	connection_free(member->connection);
	pthread_mutex_lock(&pool->lock);
	LIST_REMOVE(member, link);
	if (--pool->count == 0)
		pthread_cond_signal(&pool->emptied);
	pthread_mutex_unlock(&pool->lock);
	close(member->task.fd);
	free(member);
}

static void serve_member(struct task *task)
{
	struct member *member = CONTAINER_OF(task, struct member, task);
	struct error err;

	store_note_arrival(task->readable);
	bool usable = connection_serve(member->connection);

	store_note_arrival(0);
	if (!usable || crew_await(member->pool->crew, task, &err) < 0)
		remove_member(member);
}

/* Owns `fd`, whatever happens. `spare` is for connection_new. */
static int add_member(struct pool *pool, int fd, int *spare, struct error *err)
{
	struct member *member = malloc(sizeof(*member));

	if (!member) {
		close(fd);
		return error_no_memory(err);
	}
	*member = (struct member){.pool = pool, .task = {.fd = fd, .run = serve_member}};
	pthread_mutex_lock(&pool->lock);
	LIST_INSERT_HEAD(&pool->members, member, link);
	pool->count++;
	pthread_mutex_unlock(&pool->lock);
	if (connection_new(&member->connection, pool->server, &pool->load, fd, spare, err) == 0 &&
	    crew_await(pool->crew, &member->task, err) == 0)
		return 0;
	remove_member(member);
	return -1;
}

static size_t member_count(struct pool *pool)
{
	pthread_mutex_lock(&pool->lock);

	size_t count = pool->count;

	pthread_mutex_unlock(&pool->lock);
	return count;
}

/* Only the first is a warning, so that a stranger cannot fill the log. */
static int turn_away(struct pool *pool, int fd, const struct error *reason)
{
	log_failure(&pool->server->log, pool->has_refused ? LOG_DEBUG : LOG_WARN, NULL, reason);
	pool->has_refused = true;
	close(fd);
	return 0;
}

static int accept_with(struct pool *pool, int *spare, struct error *err)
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
	if (peers_admit(&pool->server->peers, &peer, err) < 0)
		return turn_away(pool, fd, err);
	if (peer.ss_family != AF_UNIX)
		setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
	return add_member(pool, fd, spare, err);
}

/* One that was accepted and found no second descriptor would be a 502. In the backlog it waits. */
static int accept_one(struct pool *pool, struct error *err)
{
	int spare = fcntl(pool->stop, F_DUPFD_CLOEXEC, 0);

	if (spare < 0)
		return error_errno(err, "cannot accept a connection");
	int result = accept_with(pool, &spare, err);

	if (spare >= 0)
		close(spare);
	return result;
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
	/* Another process may share the socket, and take a connection that poll announced. */
	if (pool->stop < 0 || fcntl(pool->listener, F_SETFL, O_NONBLOCK) < 0)
		return error_errno(err, "cannot prepare to accept connections");
	if (connection_setup(err) < 0 || crew_new(&pool->crew, &pool->server->log, err) < 0)
		return -1;
	errno = pthread_create(&pool->acceptor, NULL, run_acceptor, pool);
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
	crew_hurry(pool->crew);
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
		shutdown(member->task.fd, SHUT_RDWR);
	}

	bool empty = await_empty(pool, UNWIND_SECONDS);

	pthread_mutex_unlock(&pool->lock);
	return empty;
}

void pool_free(struct pool *pool)
{
	crew_free(pool->crew);
	if (pool->stop >= 0)
		close(pool->stop);
	free(pool);
}
