/* The responder's connections. An idle one has no thread, and a slow one keeps no other out. */
#pragma once

#include "server.h"

struct pool;

/* Starts accepting from `listener`, which stays the caller's. `server` must outlive the pool. */
MUST_CHECK int pool_new(struct pool **out, const struct server *server, int listener,
			struct error *err);

/* Stops accepting, and asks the web server to close its connections as they fall idle. */
void pool_stop(struct pool *pool);

/*
 * After pool_stop, waits for the requests under way:
 * up to `seconds` (0: for ever), after which it cuts them off. False if some still
 * run, in which case nothing that they use may be freed.
 */
MUST_CHECK bool pool_drain(struct pool *pool, uint64_t seconds);

/* Only after pool_drain has returned true. */
void pool_free(struct pool *pool);
