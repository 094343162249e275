#include "store/lease.h"

#include "store/sharing.h"

#include <errno.h>
#include <objctl/clock.h>

/* Of any file. It is only ever locked for reading. */
#define TIE_BYTE 65
/* Far less than it takes to lose a lock, get back in touch, and be overtaken. */
#define CONFIRMED_FOR (NANOSECONDS / 4)
/* An answer that took longer may be from before a pause. */
#define ANSWER_TIME_MAX NANOSECONDS
#define ASKS_MAX 8
#define AGE_MAX (60 * NANOSECONDS)

static bool confirm(struct bucket *bucket)
{
	struct lease *lease = &bucket->lease;
	int64_t asked = 0;
	int asks = 0;

	do {
		asked = clock_steady();
		if (lease->lost || lock_byte(bucket->lock_file, TIE_BYTE, F_RDLCK, true) < 0) {
			lease->lost = true;
			errno = ENOLCK;
			return false;
		}
	} while (clock_steady() - asked > ANSWER_TIME_MAX && ++asks < ASKS_MAX);
	lease->confirmed = asked;
	atomic_compare_exchange_strong(&lease->began, &(int64_t){0}, asked);
	return true;
}

int lease_tie(struct bucket *bucket, int fd)
{
	if (!is_shared(bucket))
		return 0;
	return lock_byte(fd, TIE_BYTE, F_RDLCK, true) < 0 || !confirm(bucket) ? -1 : 0;
}

bool lease_holds(struct bucket *bucket)
{
	if (!is_shared(bucket) || bucket->lock_file < 0)
		return true;
	return (!bucket->lease.lost && clock_steady() - bucket->lease.confirmed < CONFIRMED_FOR) ||
	       confirm(bucket);
}

int lease_check(struct bucket *bucket, struct error *err)
{
	if (lease_holds(bucket))
		return 0;
	error_set(err, ERR_IO, "bucket %s: this host has lost its locks on the shared filesystem",
		  bucket->name);
	return error_hint(err, "try again");
}

int lease_rename(struct bucket *bucket, int from_dir, const char *from, int to_dir, const char *to)
{
	return lease_holds(bucket) ? sys_rename(from_dir, from, to_dir, to) : -1;
}

int lease_unlink(struct bucket *bucket, int dir, const char *path)
{
	return lease_holds(bucket) ? sys_unlink(dir, path) : -1;
}

int lease_rmdir(struct bucket *bucket, int dir, const char *path)
{
	return lease_holds(bucket) ? sys_rmdir(dir, path) : -1;
}

/*
 * A GlusterFS client that is asked to truncate while it lacks a quorum never releases the
 * descriptor. If that held a lock, the host cannot open the file again until it remounts.
 */
int lease_truncate(struct bucket *bucket, int fd, uint64_t size)
{
	return is_shared(bucket) && sys_fdatasync(fd) < 0 ? -1 : sys_truncate(fd, size);
}

void lease_end(struct bucket *bucket)
{
	bucket->lease.lost = is_shared(bucket);
}

bool lease_is_old(const struct bucket *bucket)
{
	return bucket->lease.began && clock_steady() - bucket->lease.began > AGE_MAX;
}
