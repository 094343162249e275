#include "store/clock_watch.h"

#include "base/bytes.h"
#include "base/fs.h"

#include <stdlib.h>
#include <time.h>

#define DRIFT_MAX 2
/* More than a clock that was kept in the wrong time zone is out by. */
#define STEP_MIN (15 * 3600)

static uint64_t boot_id(void)
{
	SCOPED_FD fd = sys_open(AT_FDCWD, "/proc/sys/kernel/random/boot_id", O_RDONLY, 0);
	char text[64];
	ssize_t size = fd < 0 ? -1 : sys_pread(fd, text, sizeof(text), 0);

	return size <= 0 ? 0 : bytes_get(digest_of(DIGEST_MD5, text, (size_t)size).bytes, 8);
}

void clock_watch(struct state *state)
{
	struct timespec up;

	clock_gettime(CLOCK_BOOTTIME, &up);
	int64_t booted = time_seconds(clock_now()) - up.tv_sec;
	int64_t step = (int64_t)((uint64_t)booted - state->booted);

	if (step >= -DRIFT_MAX && step <= DRIFT_MAX)
		return;
	uint64_t boot = boot_id();

	if (boot && boot == state->boot && step >= STEP_MIN)
		state->clock_gain += (uint64_t)step;
	state->boot = boot;
	state->booted = (uint64_t)booted;
}

int64_t clock_trusted_seconds(const struct state *state)
{
	return time_seconds(clock_now()) - (int64_t)smaller(state->clock_gain, INT64_MAX / 2);
}
