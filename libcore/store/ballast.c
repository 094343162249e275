#include "store/ballast.h"

#include "store/segment.h"
#include "store/sharing.h"
#include "store/space.h"

#include <errno.h>

#define BALLAST_PATH PRIVATE_DIR "/reserve"
/* The deletes of a smaller bucket fit into what its log has allocated. */
#define LOGGED_MIN (32 * KIB)
#define STEP (256 * KIB)

/*
 * Room for some batches of deletes, and for the largest record to be carried forward; or where a
 * tablet frees nothing until it is removed, for a whole one.
 */
static uint64_t size_for(const struct bucket *bucket, const struct state *state)
{
	uint64_t most =
		bucket->filesystem.frees_holes || !state->last_tablet ? 3 * MIB : 2 * SEGMENT_SIZE;
	uint64_t size = 2 * STEP + smaller(2 * state->logged, most) + state->logged / 64;

	return smaller(size / STEP * STEP, space_now(bucket).reserve);
}

/* A cluster filesystem has no blocks of its own to keep. */
static int open_ballast(struct bucket *bucket, bool create, uint64_t *held)
{
	bool is_apart = bucket->identity.st_dev != bucket->store->device;
	int dir = is_apart ? bucket->dir : bucket->store->dir;
	struct stat status;
	SCOPED_FD fd = is_shared(bucket) ? -1
		       : create		 ? fs_open_or_create(dir, BALLAST_PATH, &bucket->owner)
					 : sys_open(dir, BALLAST_PATH, O_RDWR | O_NOFOLLOW, 0);

	if (fd < 0 || sys_stat(fd, "", &status) < 0)
		return -1;
	*held = (uint64_t)status.st_blocks * 512;
	return fd_take(&fd);
}

void ballast_keep(struct bucket *bucket, const struct state *state)
{
	uint64_t held = 0;
	SCOPED_FD fd = state->logged < LOGGED_MIN ? -1 : open_ballast(bucket, true, &held);
	uint64_t size = fd < 0 ? 0 : size_for(bucket, state);

	if (held >= size || lock_byte(fd, 0, F_WRLCK, false) <= 0)
		return;
	if (sys_reserve(fd, 0, size) < 0 && errno == ENOSPC)
		while (held < size && sys_reserve(fd, held, STEP / 4) == 0)
			held += STEP / 4;
}

void ballast_drop(struct ballast *ballast, struct bucket *bucket)
{
	struct error ignored;
	struct state state;
	uint64_t held = 0;

	if (ballast->fd >= 0)
		return;
	ballast->bucket = bucket;
	ballast->fd = open_ballast(bucket, false, &held);
	ballast->is_low = state_read_any(bucket, &state, &ignored) <= 0 ||
			  held <= size_for(bucket, &state) / 4 * 3;
	/* Not every filesystem frees what lies past the end unless the size changes. */
	if (ballast->fd >= 0 && lock_byte(ballast->fd, 0, F_RDLCK, true) > 0 &&
	    sys_truncate(ballast->fd, 1) == 0 && sys_truncate(ballast->fd, 0) == 0)
		(void)sys_fsync(ballast->fd);
}

void ballast_release(struct ballast *ballast)
{
	struct error ignored;
	struct state state;
	int saved = errno;

	if (ballast->fd < 0)
		return;
	fd_close(&ballast->fd);
	if (state_read_any(ballast->bucket, &state, &ignored) > 0)
		ballast_keep(ballast->bucket, &state);
	errno = saved;
}
