#include "base/direct.h"

#include "base/sys.h"

#include <errno.h>
#include <liburing.h>
#include <stdlib.h>
#include <string.h>

#define READ_SIZE (256 * KIB)

struct slot {
	bool busy;
	int operation;
	const char *bytes;
	uint64_t offset;
	size_t size; /* 0 if it was never used */
	int result;  /* the count so far, or minus an errno */
};

struct direct {
	struct io_uring ring;
	int fd;
	int flags;    /* the descriptor's own */
	char *memory; /* for reading: READ_SIZE for each slot */
	struct slot slots[DIRECT_SLOTS];
};

/* Before Linux 5.6, which also brought this feature, a ring refuses plain reads and writes. */
static int open_ring(struct io_uring *ring)
{
	int status = io_uring_queue_init(DIRECT_SLOTS, ring, 0);

	if (status < 0 || (ring->features & IORING_FEAT_RW_CUR_POS))
		return status;
	io_uring_queue_exit(ring);
	return -EOPNOTSUPP;
}

struct direct *direct_new(int fd)
{
	struct direct *direct = calloc(1, sizeof(*direct));
	int status = direct ? open_ring(&direct->ring) : -ENOMEM;

	if (status == 0) {
		direct->fd = fd;
		direct->flags = fcntl(fd, F_GETFL);
		/* With O_NONBLOCK, io_uring fails a transfer that would have to wait. */
		if (fcntl(fd, F_SETFL, (direct->flags & ~O_NONBLOCK) | O_DIRECT) == 0)
			return direct;
		status = -errno;
		io_uring_queue_exit(&direct->ring);
	}
	free(direct);
	errno = -status;
	return NULL;
}

/* Asks for what the slot still lacks. */
static void submit(struct direct *direct, struct slot *slot)
{
	struct io_uring_sqe *request = io_uring_get_sqe(&direct->ring);
	size_t done = (size_t)slot->result;

	slot->busy = request != NULL;
	if (!request) {
		slot->result = -EBUSY;
		return;
	}
	io_uring_prep_rw(slot->operation, request, direct->fd, slot->bytes + done,
			 (unsigned)(slot->size - done), slot->offset + done);
	request->user_data = (uint64_t)(slot - direct->slots);
	/* If this fails, the wait submits it again. */
	(void)io_uring_submit(&direct->ring);
}

/* A short count is neither the file's end nor an error: only the next transfer tells. */
static void complete(struct direct *direct, struct io_uring_cqe *completion)
{
	struct slot *slot = &direct->slots[completion->user_data];
	int count = completion->res;

	io_uring_cqe_seen(&direct->ring, completion);
	slot->busy = false;
	slot->result = count < 0 ? count : slot->result + count;
	if (count > 0 && count % DIRECT_ALIGNMENT == 0 && (size_t)slot->result < slot->size)
		submit(direct, slot);
}

static void settle(struct direct *direct, struct slot *slot)
{
	while (slot->busy) {
		struct io_uring_cqe *completion = NULL;
		int status = io_uring_submit_and_wait(&direct->ring, 1);

		if (status < 0 && status != -EINTR && status != -EAGAIN && status != -EBUSY) {
			slot->busy = false;
			slot->result = status;
		} else if (io_uring_peek_cqe(&direct->ring, &completion) == 0) {
			complete(direct, completion);
		}
	}
}

void direct_free(struct direct *direct)
{
	int saved = errno;

	if (!direct)
		return;
	for (unsigned i = 0; i < DIRECT_SLOTS; i++)
		settle(direct, &direct->slots[i]);
	(void)fcntl(direct->fd, F_SETFL, direct->flags);
	io_uring_queue_exit(&direct->ring);
	free(direct->memory);
	free(direct);
	errno = saved;
}

static int start(struct direct *direct, unsigned slot, int operation, const void *bytes,
		 size_t size, uint64_t offset)
{
	if (sys_faulted("io_uring", operation == IORING_OP_WRITE))
		return -1;
	direct->slots[slot] = (struct slot){
		.operation = operation, .bytes = bytes, .offset = offset, .size = size};
	submit(direct, &direct->slots[slot]);
	return 0;
}

int direct_start_write(struct direct *direct, unsigned slot, const void *bytes, size_t size,
		       uint64_t offset)
{
	return start(direct, slot, IORING_OP_WRITE, bytes, size, offset);
}

int direct_wait(struct direct *direct, unsigned slot)
{
	struct slot *it = &direct->slots[slot];

	settle(direct, it);
	if (it->result >= 0 && (size_t)it->result == it->size)
		return 0;
	errno = it->result < 0 ? -it->result : ENOSPC;
	return -1;
}

/* Each stretch of READ_SIZE has its own slot, by its number. */
static int want_stretch(struct direct *direct, uint64_t stretch)
{
	unsigned slot = (unsigned)(stretch % DIRECT_SLOTS);
	struct slot *it = &direct->slots[slot];

	if (it->size && it->offset == stretch * READ_SIZE)
		return 0;
	settle(direct, it);
	return start(direct, slot, IORING_OP_READ, direct->memory + slot * READ_SIZE, READ_SIZE,
		     stretch * READ_SIZE);
}

ssize_t direct_read(struct direct *direct, void *out, size_t size, uint64_t offset)
{
	uint64_t stretch = offset / READ_SIZE;
	size_t skip = offset % READ_SIZE;
	struct slot *it = &direct->slots[stretch % DIRECT_SLOTS];

	if (!direct->memory)
		direct->memory = aligned_alloc(DIRECT_ALIGNMENT, DIRECT_SLOTS * READ_SIZE);
	if (!direct->memory)
		return -1;
	for (uint64_t ahead = 0; ahead < DIRECT_SLOTS; ahead++)
		if (want_stretch(direct, stretch + ahead) < 0)
			return -1;
	settle(direct, it);
	if (it->result < 0) {
		errno = -it->result;
		return -1;
	}
	size = smaller(size, (size_t)it->result - smaller((size_t)it->result, skip));
	memcpy(out, direct->memory + stretch % DIRECT_SLOTS * READ_SIZE + skip, size);
	return (ssize_t)size;
}
