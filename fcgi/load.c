#include "load.h"

#include <errno.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/resource.h>
#include <unistd.h>

/* Two for its connection, and one for a file. */
#define DESCRIPTORS_PER_REQUEST 3
/* When each request has a bucket to itself, and the index of that. */
#define DESCRIPTORS_PER_REQUEST_MAX 32
/* What is not admitted leaves this part free, for refusals and for the work under way. */
#define RESERVE_FRACTION 32

void load_init(struct load *load, const struct settings *settings)
{
	struct rlimit files = {.rlim_cur = RLIM_INFINITY};

	getrlimit(RLIMIT_NOFILE, &files);

	/* The rest is for open buckets and idle connections. */
	uint64_t available = files.rlim_cur - files.rlim_cur / 8;

	load->active = 0;
	load->descriptors = files.rlim_cur;
	load->limit = smaller(settings->max_requests, available / DESCRIPTORS_PER_REQUEST);
}

/* An overloaded server is alive, and that is when its figures are wanted. */
static bool is_exempt(const struct request *request)
{
	return request->method == HTTP_GET &&
	       (strcmp(request->path, "/livez") == 0 || strcmp(request->path, "/metrics") == 0);
}

/* A new descriptor gets the lowest free number, so at least that many are in use. */
static bool lacks_descriptors(const struct load *load, uint64_t active)
{
	/* The store keeps no more than half for idle buckets. */
	if (active * DESCRIPTORS_PER_REQUEST_MAX < load->descriptors / 2)
		return false;
	int probe = eventfd(0, EFD_CLOEXEC);

	if (probe < 0)
		return true;
	close(probe);
	return (uint64_t)probe > load->descriptors - load->descriptors / RESERVE_FRACTION;
}

void load_enter(struct load *load, struct request *request)
{
	uint64_t active = load->active++;

	request->excess =
		(active >= load->limit || lacks_descriptors(load, active)) && !is_exempt(request);
	if (request->excess)
		load->active--;
}

void load_leave(struct load *load, const struct request *request)
{
	if (!request->excess)
		load->active--;
}

int load_dispatch(const struct request *request, int (*dispatch)(void *call, struct error *err),
		  void *call, struct error *err)
{
	if (request->excess)
		error_set(err, ERR_OVERLOADED,
			  "the server is working on as many requests as it can");
	else if (dispatch(call, err) == 0)
		return 0;
	else if (err->code != ERR_IO || (err->errnum != EMFILE && err->errnum != ENFILE))
		return -1;
	err->code = ERR_OVERLOADED;
	return error_hint(err, "try again shortly");
}
