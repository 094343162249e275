#include "store/log.h"

#include "store/cursor.h"
#include "store/doubt.h"
#include "store/handle.h"
#include "store/segment.h"
#include "store/sharing.h"

#include <errno.h>
#include <objctl/clock.h>
#include <string.h>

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
	if (bucket->log_file >= 0 && (lease_tie(bucket, bucket->log_file) < 0 ||
				      sys_stat(bucket->log_file, "", &bucket->log_identity) < 0))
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

/* Whether an intact header is at that offset of the last segment: 1 or 0. */
static int read_header(int fd, const struct state *state, uint64_t offset, uint64_t *size,
		       uint64_t *time)
{
	char header[RECORD_HEADER_SIZE];
	ssize_t count = fs_read(fd, header, sizeof(header), offset);

	*size = count == sizeof(header) ? record_measure(header, &state->end.segment, offset) : 0;
	*time = *size ? record_time(header) : 0;
	return count < 0 ? -1 : *size > 0;
}

static int compare_file(int fd, const struct state *state, const struct stat *status)
{
	uint64_t size = 0;
	uint64_t time = 0;

	if (state->last.time && read_header(fd, state, state->last.offset, &size, &time) < 0)
		return -1;
	if (time != state->last.time || (time && state->last.offset + size != state->end.offset))
		return LOG_FALLS_SHORT;
	int follows = (uint64_t)status->st_size > state->end.offset
			      ? read_header(fd, state, state->end.offset, &size, &time)
			      : 0;

	return follows < 0 ? -1 : follows ? LOG_GOES_ON : LOG_AGREES;
}

int log_compare(struct bucket *bucket, const struct state *state, struct error *err)
{
	char path[sizeof("log/") + SEGMENT_NAME_SIZE] = "log/";
	struct stat status = {0};

	segment_name(path + strlen(path), &state->end.segment, "");
	if (sys_stat(bucket->private_dir, path, &status) < 0 && errno != ENOENT)
		return bucket_errno(bucket, err, "read its log");
	if (bucket->log_file >= 0 && !stat_same_file(&status, &bucket->log_identity)) {
		fd_close(&bucket->log_file);
		if (!handle_has_its_directories(bucket))
			return handle_gone(bucket, err);
	}
	if (!status.st_nlink || (uint64_t)status.st_size < state->end.offset)
		return LOG_FALLS_SHORT;
	bool is_open = bucket->log_file >= 0 && !is_shared(bucket);
	SCOPED_FD opened = is_open ? -1 : segment_open(bucket, &state->end.segment, O_RDONLY);
	int verdict = !is_open && opened < 0
			      ? -1
			      : compare_file(is_open ? bucket->log_file : opened, state, &status);

	return verdict < 0 ? bucket_errno(bucket, err, "read its log") : verdict;
}

static int remove_stray(struct bucket *bucket, const struct segment *segment, struct error *err)
{
	char name[SEGMENT_NAME_SIZE];
	char kept[SEGMENT_NAME_SIZE];
	struct error warning;
	int used = segment_holds(bucket, segment, 0, err);

	if (used <= 0)
		return used < 0 ? -1 : segment_remove(bucket, segment, false, err);
	if (lease_rename(bucket, bucket->log_dir, segment_name(name, segment, ""), bucket->log_dir,
			 segment_name(kept, segment, DAMAGED_SUFFIX)) < 0)
		return bucket_errno(bucket, err, "set aside a part of its log");
	(void)sys_unlink(bucket->log_dir, name);
	(void)sys_unlink(bucket->log_dir, segment_name(name, segment, SUMMARY_SUFFIX));
	segment_remove_heads(bucket, segment);
	error_set(&warning, ERR_DAMAGED,
		  "bucket %s: a segment does not follow from its log, and is kept as " LOG_PATH
		  "/%s",
		  bucket->name, kept);
	error_hint(&warning, SETTLE_HINT);
	store_warn(bucket->store, &warning);
	return 0;
}

int log_remove_strays(struct bucket *bucket, const struct state *state, struct error *err)
{
	SCOPED(segments) all = {0};
	bool removed = false;

	if (segments_init(&all, bucket, "", err) < 0)
		return -1;
	for (size_t i = 0; i < all.count; i++) {
		if (all.items[i].first < state->end.segment.first ||
		    segment_equal(&all.items[i], &state->end.segment))
			continue;
		if (remove_stray(bucket, &all.items[i], err) < 0)
			return -1;
		removed = true;
	}
	return removed && sys_fsync(bucket->log_dir) < 0 ? bucket_errno(bucket, err, "sync its log")
							 : 0;
}

int log_rotate(struct bucket *bucket, struct state *state, bool reuse, struct error *err)
{
	struct state next = *state;
	struct segment segment;
	char name[SEGMENT_NAME_SIZE];
	uint64_t allocated = 0;
	uint64_t size = 0;

	if (log_remove_strays(bucket, state, err) < 0 ||
	    segment_size(bucket, &state->end.segment, &size, err) < 0 ||
	    segment_create(bucket, state->end.sequence, reuse, &segment, &allocated, err) < 0)
		return -1;
	/* A store that was restored over a later self may have that one's summary. */
	(void)sys_unlink(bucket->log_dir, segment_name(name, &state->end.segment, SUMMARY_SUFFIX));
	state_enter_segment(&next, &segment);
	next.reserved = allocated;
	/* One that was harmed stays as it is, for whoever can undo that. */
	if (size >= state->end.offset && truncate_at(bucket, state, state->end.offset) < 0)
		return bucket_errno(bucket, err, "seal its log");
	/* Recovery looks for records only in the segment that the state names. */
	if (state_write_durably(bucket, &next, err) < 0)
		return -1;
	*state = next;
	(void)reserve(last_segment(bucket, state), state, 0);
	return 0;
}
