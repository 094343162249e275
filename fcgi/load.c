#include "load.h"

#include <string.h>
#include <sys/resource.h>

/* Two for its connection, and one for a file. */
#define DESCRIPTORS_PER_REQUEST 3

void load_init(struct load *load, const struct settings *settings)
{
	struct rlimit files = {.rlim_cur = RLIM_INFINITY};

	getrlimit(RLIMIT_NOFILE, &files);

	/* The rest is for open buckets and idle connections. */
	uint64_t available = files.rlim_cur - files.rlim_cur / 8;

	load->active = 0;
	load->limit = smaller(settings->max_requests, available / DESCRIPTORS_PER_REQUEST);
}

/* An overloaded server is alive, and that is when its figures are wanted. */
static bool is_exempt(const struct request *request)
{
	return request->method == HTTP_GET &&
	       (strcmp(request->path, "/livez") == 0 || strcmp(request->path, "/metrics") == 0);
}

void load_enter(struct load *load, struct request *request)
{
	request->excess = load->active++ >= load->limit && !is_exempt(request);
	if (request->excess)
		load->active--;
}

void load_leave(struct load *load, const struct request *request)
{
	if (!request->excess)
		load->active--;
}

int load_admit(const struct request *request, struct error *err)
{
	if (!request->excess)
		return 0;
	error_set(err, ERR_OVERLOADED, "the server is working on as many requests as it can");
	return error_hint(err, "try again shortly");
}
