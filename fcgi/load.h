/* How many requests the responder works on at once, and which it turns away. */
#pragma once

#include "http/request.h"

#include <objctl/settings.h>

#include <stdatomic.h>

struct load {
	atomic_uint_fast64_t active;
	uint64_t limit;
	uint64_t descriptors; /* that the process may have */
};

/* The limit is MAX_REQUESTS, or as many as the process has descriptors for. */
void load_init(struct load *load, const struct settings *settings);

/* Sets the request's `excess` if there is no room for it. Pair it with load_leave. */
void load_enter(struct load *load, struct request *request);
void load_leave(struct load *load, const struct request *request);

/*
 * Runs an API's dispatcher on its `call`. Fails as that does, but with ERR_OVERLOADED for
 * want of a descriptor, and before any work on a request in excess.
 */
MUST_CHECK int load_dispatch(const struct request *request,
			     int (*dispatch)(void *call, struct error *err), void *call,
			     struct error *err);
