#include "base/glance.h"

#include "base/sys.h"

#include <errno.h>
#include <objctl/clock.h>
#include <pthread.h>

/* However long ago a request arrived, as one whose body is slow to come. */
#define AGE_MAX (NANOSECONDS / 1000)

static _Thread_local int64_t allowed_since;
static pthread_mutex_t mutex = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP;

void glance_allow_since(int64_t instant)
{
	allowed_since = instant;
}

static bool recall(const struct glance *glance, struct glance *mine)
{
	pthread_mutex_lock(&mutex);
	bool serves = glance->began > allowed_since && mine->began - glance->began < AGE_MAX;

	if (serves)
		*mine = *glance;
	pthread_mutex_unlock(&mutex);
	return serves;
}

static void share(struct glance *glance, const struct glance *mine)
{
	pthread_mutex_lock(&mutex);
	if (mine->began > glance->began)
		*glance = *mine;
	pthread_mutex_unlock(&mutex);
}

int glance_stat(struct glance *glance, int dir, const char *path, struct stat *out)
{
	if (!allowed_since)
		return sys_stat(dir, path, out);
	struct glance mine = {.began = clock_steady()};

	if (!recall(glance, &mine)) {
		mine.errnum = sys_stat(dir, path, &mine.status) < 0 ? errno : 0;
		if (!mine.errnum || mine.errnum == ENOENT)
			share(glance, &mine);
	}
	*out = mine.status;
	errno = mine.errnum;
	return mine.errnum ? -1 : 0;
}
