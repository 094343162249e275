#include "store/lock.h"

#include "base/bytes.h"
#include "store/sharing.h"

#include <errno.h>
#include <string.h>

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

bool unlock_byte_of(int fd, uint64_t byte)
{
	int saved = errno;
	bool done = lock_byte(fd, byte, F_UNLCK, false) > 0;

	errno = saved;
	return done;
}

void unlock_byte(struct bucket *bucket, uint64_t byte)
{
	if (!unlock_byte_of(bucket->lock_file, byte))
		lease_end(bucket);
}

static bool is_local(const struct bucket *bucket, enum lock_kind kind)
{
	return kind == LOCK_INDEX && is_shared(bucket);
}

static uint64_t local_byte(const struct bucket *bucket)
{
	struct digest digest = digest_of(DIGEST_SHA256, bucket->name, strlen(bucket->name));

	return bytes_get(digest.bytes, 7);
}

static int take_local_byte(struct bucket *bucket, bool wait, struct error *err)
{
	if (bucket->index_lock_file < 0) {
		SCOPED_FD dir = handle_open_index_dir(bucket);

		if (dir >= 0)
			bucket->index_lock_file = fs_open_or_create(dir, "lock", &bucket->owner);
	}
	int taken = bucket->index_lock_file < 0
			    ? -1
			    : lock_byte(bucket->index_lock_file, local_byte(bucket), F_WRLCK, wait);

	return taken < 0 ? bucket_errno(bucket, err, "use the index directory") : taken;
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

static int take_common_byte(struct bucket *bucket, enum lock_kind kind, bool wait,
			    struct error *err)
{
	int taken = lease_holds(bucket) ? take_byte(bucket, kind, wait) : -1;

	if (taken >= 0)
		return taken;
	lease_end(bucket);
	return lease_check(bucket, err) < 0 ? -1 : bucket_errno(bucket, err, "take its lock");
}

static int take(struct lock *lock, struct bucket *bucket, enum lock_kind kind, bool wait,
		struct error *err)
{
	pthread_mutex_t *mutex = &bucket->mutexes[kind];

	if (bucket_check_writable(bucket, err) < 0)
		return -1;
	if ((wait ? pthread_mutex_lock(mutex) : pthread_mutex_trylock(mutex)) != 0)
		return 0;
	int taken = is_local(bucket, kind) ? take_local_byte(bucket, wait, err)
					   : take_common_byte(bucket, kind, wait, err);

	if (taken > 0) {
		*lock = (struct lock){.bucket = bucket, .kind = kind};
		return 1;
	}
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
	if (is_local(lock->bucket, lock->kind))
		unlock_byte_of(lock->bucket->index_lock_file, local_byte(lock->bucket));
	else
		unlock_byte(lock->bucket, lock->kind);
	pthread_mutex_unlock(&lock->bucket->mutexes[lock->kind]);
	lock->bucket = NULL;
}

int lock_is_upkeep_held(struct bucket *bucket, struct error *err)
{
	struct flock range = {.l_type = F_RDLCK, .l_start = LOCK_COMPACT, .l_len = LOCK_WRITER};

	if (sys_lock(bucket->lock_file, F_OFD_GETLK, &range) < 0)
		return bucket_errno(bucket, err, "test its lock");
	return range.l_type != F_UNLCK;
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
	return range.l_type == F_RDLCK; /* not another handle's probe */
}

/* GlusterFS tests a lock on one replica, which may have missed it, but takes it on all. */
static int is_held_anywhere(struct bucket *bucket, uint64_t first, uint64_t count,
			    struct error *err)
{
	struct flock range = {.l_type = F_WRLCK, .l_start = (off_t)first, .l_len = (off_t)count};

	if (count == 0)
		return 0;
	if (sys_lock(bucket->lock_file, F_OFD_SETLK, &range) < 0)
		return errno == EAGAIN || errno == EACCES
			       ? 1
			       : bucket_errno(bucket, err, "test its lock");
	range.l_type = F_UNLCK;
	if (sys_lock(bucket->lock_file, F_OFD_SETLK, &range) < 0)
		lease_end(bucket);
	return 0;
}

int holder_others(struct bucket *bucket, struct error *err)
{
	return is_held(bucket, HOLDER_BASE, HOLDER_BASE, err);
}

int holder_others_locked(struct bucket *bucket, struct error *err)
{
	uint64_t own = bucket->holder;
	int held = holder_others(bucket, err);

	if (held != 0 || !is_shared(bucket))
		return held;
	held = is_held_anywhere(bucket, HOLDER_BASE, own, err);
	return held != 0 ? held
			 : is_held_anywhere(bucket, HOLDER_BASE + own + 1, HOLDER_BASE - own - 1,
					    err);
}

int holder_alive(struct bucket *bucket, uint64_t holder, struct error *err)
{
	uint64_t byte = HOLDER_BASE + holder;
	int held = holder == bucket->holder ? 1 : is_held(bucket, byte, 1, err);

	return held != 0 || !is_shared(bucket) ? held : is_held_anywhere(bucket, byte, 1, err);
}
