#include "store/lock.h"

#include "store/handle.h"

#include <errno.h>

/* Whoever waits for the writer lock holds this, so that a busy process cannot overtake it. */
#define TURNSTILE_BYTE 64
#define HOLDER_BASE ((uint64_t)1 << HOLDER_BITS)

int lock_byte(int fd, uint64_t byte, short type, bool wait)
{
	struct flock range = {.l_type = type, .l_start = (off_t)byte, .l_len = 1};

	if (sys_lock(fd, wait ? F_OFD_SETLKW : F_OFD_SETLK, &range) == 0)
		return 1;
	return !wait && (errno == EAGAIN || errno == EACCES) ? 0 : -1;
}

void unlock_byte(struct bucket *bucket, uint64_t byte)
{
	int saved = errno;

	if (lock_byte(bucket->lock_file, byte, F_UNLCK, false) < 0)
		errno = saved;
}

static int take_byte(struct bucket *bucket, enum lock_kind kind, bool wait)
{
	if (kind != LOCK_WRITER || !wait)
		return lock_byte(bucket->lock_file, kind, F_WRLCK, wait);
	if (lock_byte(bucket->lock_file, TURNSTILE_BYTE, F_WRLCK, true) < 0)
		return -1;
	int taken = lock_byte(bucket->lock_file, kind, F_WRLCK, true);

	unlock_byte(bucket, TURNSTILE_BYTE);
	return taken;
}

static int take(struct lock *lock, struct bucket *bucket, enum lock_kind kind, bool wait,
		struct error *err)
{
	pthread_mutex_t *mutex = &bucket->mutexes[kind];

	if (bucket_check_writable(bucket, err) < 0)
		return -1;
	if ((wait ? pthread_mutex_lock(mutex) : pthread_mutex_trylock(mutex)) != 0)
		return 0;
	int taken = take_byte(bucket, kind, wait);

	if (taken > 0) {
		*lock = (struct lock){.bucket = bucket, .kind = kind};
		return 1;
	}
	if (taken < 0)
		bucket_errno(bucket, err, "take its lock");
	pthread_mutex_unlock(mutex);
	return taken;
}

int lock_take(struct lock *lock, struct bucket *bucket, enum lock_kind kind, struct error *err)
{
	return take(lock, bucket, kind, true, err) < 0 ? -1 : 0;
}

int lock_try(struct lock *lock, struct bucket *bucket, enum lock_kind kind, struct error *err)
{
	return take(lock, bucket, kind, false, err);
}

void lock_release(struct lock *lock)
{
	if (!lock->bucket)
		return;
	unlock_byte(lock->bucket, lock->kind);
	pthread_mutex_unlock(&lock->bucket->mutexes[lock->kind]);
	lock->bucket = NULL;
}

int holder_join(struct bucket *bucket, struct error *err)
{
	if (lock_byte(bucket->lock_file, HOLDER_BASE + bucket->holder, F_RDLCK, true) < 0)
		return bucket_errno(bucket, err, "take its lock");
	bucket->holding = true;
	return 0;
}

void holder_leave(struct bucket *bucket)
{
	unlock_byte(bucket, HOLDER_BASE + bucket->holder);
	bucket->holding = false;
}

static int is_held(struct bucket *bucket, uint64_t first, uint64_t count, struct error *err)
{
	struct flock range = {.l_type = F_WRLCK, .l_start = (off_t)first, .l_len = (off_t)count};

	if (sys_lock(bucket->lock_file, F_OFD_GETLK, &range) < 0)
		return bucket_errno(bucket, err, "test its lock");
	return range.l_type != F_UNLCK;
}

int holder_others(struct bucket *bucket, struct error *err)
{
	return is_held(bucket, HOLDER_BASE, HOLDER_BASE, err);
}

int holder_alive(struct bucket *bucket, uint64_t holder, struct error *err)
{
	return holder == bucket->holder ? 1 : is_held(bucket, HOLDER_BASE + holder, 1, err);
}
