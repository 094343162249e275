#include "store/space.h"

#include "store/handle.h"
#include "store/segment.h"

#include <errno.h>
#include <sys/statvfs.h>

/* Enough to compact a tablet, but only a small part of a small filesystem. */
#define RESERVE_MAX (2 * SEGMENT_SIZE)
#define RESERVE_FRACTION 16

struct space space_now(const struct bucket *bucket)
{
	struct statvfs disk;

	if (fstatvfs(bucket->dir, &disk) < 0 || disk.f_blocks == 0)
		return (struct space){.bytes = UINT64_MAX, .files = UINT64_MAX};
	return (struct space){
		.bytes = (uint64_t)disk.f_bavail * disk.f_frsize,
		.files = disk.f_files ? disk.f_favail : UINT64_MAX,
		.reserve = smaller(RESERVE_MAX,
				   (uint64_t)disk.f_blocks * disk.f_frsize / RESERVE_FRACTION),
	};
}

bool space_is_short(const struct bucket *bucket)
{
	struct space space = space_now(bucket);

	errno = ENOSPC;
	return space.bytes < space.reserve;
}

bool space_is_tight(const struct bucket *bucket)
{
	struct space space = space_now(bucket);

	errno = ENOSPC;
	return space.bytes < space.reserve / 2;
}
