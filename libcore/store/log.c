#include "store/log.h"

#include "store/handle.h"
#include "store/segment.h"
#include "store/sharing.h"

#include <errno.h>
#include <objctl/clock.h>

#define UNWRITTEN_MAX MIB
#define HEADROOM (64 * KIB)
#define BUSY_MIN (256 * KIB)
#define PAVING_MAX MIB

static int last_segment(struct bucket *bucket, const struct state *state)
{
	if (bucket->log_file >= 0 && segment_equal(&bucket->log_segment, &state->end.segment))
		return bucket->log_file;
	fd_close(&bucket->log_file);
	bucket->log_segment = state->end.segment;
	bucket->log_file = segment_open(bucket, &state->end.segment, O_RDWR);
	if (bucket->log_file >= 0 && lease_tie(bucket, bucket->log_file) < 0)
		fd_close(&bucket->log_file);
	return bucket->log_file;
}

void log_writer_init(struct log_writer *log, struct bucket *bucket, struct state *state)
{
	*log = (struct log_writer){
		.bucket = bucket,
		.state = state,
		.at = state->end,
		.unwritten_offset = state->end.offset,
	};
}

void log_writer_release(struct log_writer *log)
{
	buffer_release(&log->unwritten);
}

static int write_out(struct log_writer *log, struct error *err)
{
	int fd = last_segment(log->bucket, log->state);

	log->spilled = true;
	if (fd < 0 ||
	    fs_write(fd, log->unwritten.data, log->unwritten.length, log->unwritten_offset) < 0)
		return bucket_errno(log->bucket, err, "write its log");
	log->unwritten_offset += log->unwritten.length;
	buffer_resize(&log->unwritten, 0);
	return 0;
}

int log_add(struct log_writer *log, struct record *record, struct error *err)
{
	/* Before adding, not after: the newest record has yet to learn whether it is a last one. */
	if (log->unwritten.length >= UNWRITTEN_MAX && write_out(log, err) < 0)
		return -1;
	record->at = log->at;
	record->flush = log->state->end.sequence;
	record->time = clock_now();
	record_encode(&log->unwritten, record);
	if (buffer_check(&log->unwritten, err) < 0)
		return -1;
	log->last = log->at;
	log->at = record_end(record);
	return 0;
}

void log_end_transaction(struct log_writer *log)
{
	record_mark_last(log->unwritten.data + (log->last.offset - log->unwritten_offset),
			 &log->last);
}

const char *log_unwritten(const struct log_writer *log, uint64_t offset)
{
	if (offset < log->unwritten_offset)
		return NULL;
	return log->unwritten.data + (offset - log->unwritten_offset);
}

static int reserve(int fd, struct state *state, uint64_t end)
{
	uint64_t from = larger(state->reserved, state->end.offset);

	if (end + HEADROOM <= state->reserved)
		return 0;
	if (sys_reserve(fd, from, end + 2 * HEADROOM - from) < 0 && errno != EOPNOTSUPP)
		return -1;
	state->reserved = end + 2 * HEADROOM;
	return 0;
}

static int truncate_at(struct bucket *bucket, struct state *state, uint64_t end)
{
	int fd = last_segment(bucket, state);

	if (fd < 0 || lease_truncate(bucket, fd, end) < 0)
		return -1;
	state->reserved = end;
	return sys_fdatasync(fd);
}

int log_rewind(struct log_writer *log, const struct position *to, struct error *err)
{
	bool in_file = log->spilled && log->at.offset > to->offset;

	log->unwritten_offset = smaller(log->unwritten_offset, to->offset);
	log->unwritten.failed = false;
	buffer_resize(&log->unwritten, to->offset - log->unwritten_offset);
	log->at = *to;
	if (!in_file)
		return 0;
	if (truncate_at(log->bucket, log->state, log->unwritten_offset) < 0)
		return bucket_errno(log->bucket, err, "shorten its log");
	(void)reserve(last_segment(log->bucket, log->state), log->state, to->offset);
	return 0;
}

/*
 * A flush of blocks that were written before needs no change of the inode, and takes half as
 * long. So a busy server writes zeros ahead of small groups, though never more than it has lately
 * logged. If that fails, reserving is still tried.
 */
static void pave(int fd, struct log_writer *log)
{
	static const char zeros[HEADROOM];
	struct bucket *bucket = log->bucket;
	struct state *state = log->state;
	uint64_t lately = smaller(state->logged - state->checkpointed, PAVING_MAX);
	uint64_t at = log->at.offset;

	if (at + HEADROOM <= state->reserved || !bucket->store->tending || is_shared(bucket) ||
	    lately < BUSY_MIN || at - state->end.offset > BUSY_MIN)
		return;
	while (at < log->at.offset + lately && fs_write(fd, zeros, sizeof(zeros), at) == 0)
		at += sizeof(zeros);
	if (at > log->at.offset)
		state->reserved = larger(state->reserved, at);
}

int log_reserve(struct log_writer *log, struct error *err)
{
	int fd = last_segment(log->bucket, log->state);

	if (fd >= 0)
		pave(fd, log);
	if (fd < 0 || reserve(fd, log->state, log->at.offset) < 0)
		return bucket_errno(log->bucket, err, "extend its log");
	return 0;
}

int log_flush(struct log_writer *log, struct error *err)
{
	return write_out(log, err) < 0 ? -1 : log_sync(log->bucket, log->state, err);
}

int log_sync(struct bucket *bucket, const struct state *state, struct error *err)
{
	int fd = last_segment(bucket, state);

	return fd < 0 || sys_fdatasync(fd) < 0 ? bucket_errno(bucket, err, "sync its log") : 0;
}

int log_truncate(struct bucket *bucket, struct state *state, struct error *err)
{
	if (truncate_at(bucket, state, state->end.offset) < 0)
		return bucket_errno(bucket, err, "shorten its log");
	(void)reserve(last_segment(bucket, state), state, state->end.offset);
	return 0;
}

int log_rotate(struct bucket *bucket, struct state *state, bool reuse, struct error *err)
{
	struct state next = *state;

	next.end.offset = 0;
	if (segment_create(bucket, state->end.sequence, reuse, &next.end.segment, &next.reserved,
			   err) < 0)
		return -1;
	if (truncate_at(bucket, state, state->end.offset) < 0)
		return bucket_errno(bucket, err, "seal its log");
	/* Recovery looks for records only in the segment that the state names. */
	if (state_write_durably(bucket, &next, err) < 0)
		return -1;
	*state = next;
	(void)reserve(last_segment(bucket, state), state, 0);
	return 0;
}
