#include "store/cursor.h"

#include "store/bulk.h"
#include "store/handle.h"
#include "store/segment.h"

#include <errno.h>

#define READ_AHEAD (256 * KIB)

void cursor_init(struct cursor *cursor, struct bucket *bucket, const struct position *from,
		 const struct position *until)
{
	*cursor = CURSOR_INIT;
	cursor->bucket = bucket;
	cursor->at = *from;
	cursor->until = *until;
	cursor->read_ahead = READ_AHEAD;
}

void cursor_init_segment(struct cursor *cursor, struct bucket *bucket,
			 const struct segment *segment, bool bulk)
{
	cursor_init(cursor, bucket, &(struct position){*segment, 0, segment->first},
		    &(struct position){*segment, UINT64_MAX, UINT64_MAX});
	cursor->bulk = bulk;
}

void cursor_init_records(struct cursor *cursor, struct bucket *bucket,
			 const struct segment *segment, size_t size)
{
	cursor_init_segment(cursor, bucket, segment, false);
	cursor->read_ahead = size;
}

static void close_segment(struct cursor *cursor)
{
	direct_free(TAKE(cursor->direct));
	fd_close(&cursor->fd);
	buffer_release(&cursor->window);
}

void cursor_release(struct cursor *cursor)
{
	close_segment(cursor);
	heads_release(&cursor->heads);
}

static bool in_last_segment(const struct cursor *cursor)
{
	return segment_equal(&cursor->at.segment, &cursor->until.segment);
}

static ssize_t read_window(struct cursor *cursor, char *out, size_t size, uint64_t offset)
{
	size_t done = 0;

	for (ssize_t count = 1; count > 0 && done < size; done += (size_t)count) {
		count = bulk_read(cursor->direct, cursor->fd, out + done, size - done,
				  offset + done);
		if (count < 0)
			return -1;
	}
	return (ssize_t)done;
}

/* Points `bytes` at `size` bytes from `offset`. Returns 1, or 0 if the segment ends sooner. */
static int view(struct cursor *cursor, uint64_t offset, size_t size, const char **bytes,
		struct error *err)
{
	struct buffer *window = &cursor->window;
	uint64_t limit = in_last_segment(cursor) ? cursor->until.offset : UINT64_MAX;

	if (offset + size > limit)
		return 0;
	if (offset < cursor->window_offset ||
	    offset + size > cursor->window_offset + window->length) {
		size_t wanted = smaller(larger(size, cursor->read_ahead), limit - offset);

		buffer_resize(window, 0);
		char *room = buffer_reserve(window, wanted);

		if (!room)
			return error_no_memory(err);
		ssize_t count = read_window(cursor, room, wanted, offset);

		if (count < 0)
			return bucket_errno(cursor->bucket, err, "read its log");
		buffer_resize(window, (size_t)count);
		cursor->window_offset = offset;
		if ((size_t)count < size)
			return 0;
	}
	*bytes = window->data + (offset - cursor->window_offset);
	return 1;
}

enum probe {
	PROBE_FAILED = -1,
	PROBE_END,
	PROBE_BAD,
	PROBE_GOOD
};

static enum probe probe(struct cursor *cursor, uint64_t offset, struct record *record,
			struct error *err)
{
	const char *bytes = NULL;
	int there = view(cursor, offset, RECORD_HEADER_SIZE, &bytes, err);

	if (there <= 0)
		return there < 0 ? PROBE_FAILED : PROBE_END;
	uint64_t size = record_measure(bytes, &cursor->at.segment, offset);

	there = size ? view(cursor, offset, size, &bytes, err) : 0;
	if (there < 0)
		return PROBE_FAILED;
	return there && record_decode(record, bytes, size, &cursor->at.segment, offset) ? PROBE_GOOD
											: PROBE_BAD;
}

/* Returns 1, or 0 if the segment is gone. */
static int open_segment(struct cursor *cursor, struct error *err)
{
	if (cursor->fd >= 0)
		return 1;
	cursor->fd = segment_open(cursor->bucket, &cursor->at.segment, O_RDONLY);
	if (cursor->fd < 0)
		return errno == ENOENT ? 0 : bucket_errno(cursor->bucket, err, "open its log");
	if (cursor->bulk) {
		cursor->direct = bulk_direct(cursor->bucket, cursor->fd);
		bulk_forget(cursor->bucket, cursor->fd);
	}
	return 1;
}

/* Moves to the first intact record at or after the cursor in this segment. */
static enum probe seek_record(struct cursor *cursor, struct record *record, struct error *err)
{
	int there = open_segment(cursor, err);

	if (there <= 0)
		return there < 0 ? PROBE_FAILED : PROBE_END;
	for (;; cursor->at.offset += RECORD_ALIGNMENT) {
		enum probe result = probe(cursor, cursor->at.offset, record, err);

		if (result != PROBE_BAD &&
		    (result != PROBE_GOOD || record->at.sequence >= cursor->at.sequence))
			return result;
	}
}

static int leave_segment(struct cursor *cursor, struct error *err)
{
	SCOPED(segments) all = {0};
	struct segment next = cursor->until.segment;

	if (in_last_segment(cursor)) {
		cursor->at = cursor->until;
		return 0;
	}
	if (segments_init(&all, cursor->bucket, "", err) < 0)
		return -1;
	for (size_t i = 0; i < all.count; i++)
		if (all.items[i].first > cursor->at.segment.first &&
		    all.items[i].first >= cursor->at.sequence && all.items[i].first < next.first)
			next = all.items[i];
	close_segment(cursor);
	cursor->at = (struct position){next, 0, next.first};
	return 0;
}

/* Gives the record at that place by its head, and moves past it. Returns 1, or 0 if none is known.
 */
static int take_head(struct cursor *cursor, const struct position *at, struct record *record,
		     struct error *err)
{
	int known = heads_find(&cursor->heads, cursor->bucket, at, record);

	if (known <= 0)
		return known < 0 ? bucket_errno(cursor->bucket, err, "read its log") : 0;
	if (!segment_equal(&cursor->at.segment, &at->segment))
		close_segment(cursor);
	cursor->at = record_end(record);
	return 1;
}

/* Once one record was lost, a search for the next intact one would be repeated for each. */
static int take_head_if_lost(struct cursor *cursor, struct record *record, struct error *err)
{
	struct position at = cursor->at;
	int there = open_segment(cursor, err);
	enum probe result = there > 0 ? probe(cursor, at.offset, record, err) : PROBE_END;

	if (there < 0 || result == PROBE_FAILED)
		return -1;
	return result == PROBE_GOOD ? 0 : take_head(cursor, &at, record, err);
}

static int take_loss(struct cursor *cursor, const struct position *at, struct record *record,
		     struct error *err)
{
	int known = take_head(cursor, at, record, err);

	if (known != 0)
		return known;
	record->type = RECORD_LOST;
	record->flags = 0;
	record->at = *at;
	record->key[0] = record->staged[0] = '\0';
	return 1;
}

int cursor_next(struct cursor *cursor, struct record *record, struct error *err)
{
	while (cursor->at.sequence < cursor->until.sequence) {
		struct position start = cursor->at;
		int taken = cursor->heads.fd < 0 ? 0 : take_head_if_lost(cursor, record, err);

		if (taken != 0)
			return taken;
		enum probe result = seek_record(cursor, record, err);
		bool lost = cursor->at.offset != start.offset;

		if (result == PROBE_FAILED)
			return -1;
		if (result == PROBE_GOOD && !lost) {
			cursor->at = record_end(record);
			return 1;
		}
		cursor->at.sequence = result == PROBE_GOOD ? record->at.sequence : start.sequence;
		if (result != PROBE_GOOD && leave_segment(cursor, err) < 0)
			return -1;
		/* Sequence numbers tell what is missing, wherever the next one is known. */
		if (cursor->at.sequence == UINT64_MAX ? lost
						      : cursor->at.sequence != start.sequence)
			return take_loss(cursor, &start, record, err);
	}
	return 0;
}

int cursor_read_at(struct cursor *cursor, uint64_t offset, struct record *record, struct error *err)
{
	int there = open_segment(cursor, err);

	if (there == 0)
		return error_set(err, ERR_CHANGED, "a tablet of the bucket %s is gone",
				 cursor->bucket->name);
	enum probe result = there < 0 ? PROBE_FAILED : probe(cursor, offset, record, err);

	return result == PROBE_FAILED ? -1 : result == PROBE_GOOD;
}

int segment_holds(struct bucket *bucket, const struct segment *segment, unsigned flags,
		  struct error *err)
{
	SCOPED(cursor) cursor = CURSOR_INIT;
	struct record record;
	int more = 0;

	cursor_init_segment(&cursor, bucket, segment, false);
	while ((more = cursor_next(&cursor, &record, err)) > 0)
		if (record.type != RECORD_LOST && (record.flags & flags) == flags)
			return 1;
	return more;
}
