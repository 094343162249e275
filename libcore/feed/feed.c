/*
 * What lies before the checkpoint's segment is read from the chronicle, and the rest
 * from the log. A segment may be released and written over while it is being read:
 * its records then fail their checks, and the checkpoint is found to have moved.
 */
#include <objctl/feed.h>

#include "store/buckets.h"
#include "store/chronicle.h"
#include "store/cursor.h"
#include "store/event.h"
#include "store/handle.h"
#include "store/segment.h"

#include <inttypes.h>
#include <objctl/clock.h>
#include <stdlib.h>
#include <unistd.h>

#define POLL_INTERVAL (NANOSECONDS / 40)

/* Its numbers are the feed's, not the log's. */
struct feed {
	struct store *store;
	struct feed_query query;
	struct bucket *bucket;
	struct state state;
	uint64_t base;
	uint64_t next; /* the lowest number that has not been passed */
	uint64_t end;
	bool promised; /* no event from `next` on may be passed over */

	struct chronicle chronicle;
	struct chronicle_block block; /* what is left of it; `to` is 0 if there is none */
	struct cursor cursor;
	bool in_log; /* the cursor is at or before `next` */
};

void feed_free(struct feed *feed)
{
	if (!feed)
		return;
	cursor_release(&feed->cursor);
	chronicle_release(&feed->chronicle);
	bucket_free(feed->bucket);
	free(feed);
}

uint64_t feed_cursor(const struct feed *feed)
{
	return feed->next - 1;
}

static uint64_t log_start(const struct feed *feed)
{
	return feed->base + feed->state.checkpoint.segment.first;
}

/* The default bucket before its first write, or a directory that no writer has opened. */
static bool is_unborn(const struct feed *feed)
{
	return feed->base == 0;
}

static int open_bucket(struct feed *feed, struct error *err)
{
	bucket_free(TAKE(feed->bucket));
	if (bucket_open_meant(&feed->bucket, feed->store, feed->query.bucket, BUCKET_READ,
			      feed->query.meant, err) < 0 ||
	    state_peek(feed->bucket, &feed->state, err) < 0)
		return -1;
	feed->base = event_base(&feed->state);
	feed->next = feed->base + 1;
	feed->end = larger(feed->next, feed->base + feed->state.end.sequence);
	return 0;
}

static int expired(struct error *err, uint64_t resume)
{
	err->size = resume;
	return -1;
}

/* The events before `resume` cannot be had. */
static int skip_to(struct feed *feed, uint64_t resume, struct error *err)
{
	if (!feed->promised) {
		feed->next = resume;
		return 0;
	}
	error_set(err, ERR_CURSOR_EXPIRED,
		  "the bucket %s no longer has the events after %" PRIu64
		  "; its feed goes on after %" PRIu64,
		  feed->query.bucket, feed_cursor(feed), resume - 1);
	return expired(err, resume - 1);
}

static int enter_chronicle(struct feed *feed, struct error *err)
{
	struct chronicle_block block;
	int found = chronicle_find(&feed->chronicle, feed->bucket, &feed->state, feed->next, &block,
				   err);

	if (found < 0)
		return -1;
	uint64_t resume = found ? smaller(block.from, log_start(feed)) : log_start(feed);

	if (resume > feed->next && skip_to(feed, resume, err) < 0)
		return -1;
	if (found && block.from <= feed->next)
		feed->block = block;
	return 0;
}

static int read_chronicle(struct feed *feed, struct event *event, struct error *err)
{
	struct chronicle_block *block = &feed->block;

	if (block->size == 0) {
		feed->next = larger(feed->next, block->to);
		block->to = 0;
		return 0;
	}
	size_t size = event_decode(event, block->events, block->size);

	if (size == 0)
		return error_set(err, ERR_FORMAT, "the bucket %s has events of an unknown form",
				 feed->query.bucket);
	block->events += size;
	block->size -= size;
	if (event->sequence < feed->next)
		return 0;
	feed->next = event->sequence + 1;
	return 1;
}

static int enter_log(struct feed *feed, struct error *err)
{
	SCOPED(segments) all = {0};
	const struct state *state = &feed->state;
	uint64_t wanted = feed->next - feed->base;
	struct segment segment =
		wanted >= state->end.segment.first ? state->end.segment : state->checkpoint.segment;

	if (wanted < state->end.segment.first && segments_init(&all, feed->bucket, "", err) < 0)
		return -1;
	for (size_t i = 0; i < all.count; i++)
		if (all.items[i].first > segment.first && all.items[i].first <= wanted)
			segment = all.items[i];
	struct position from = {segment, 0, segment.first};

	if (wanted >= state->checkpoint.sequence &&
	    segment.first == state->checkpoint.segment.first)
		from = state->checkpoint;
	chronicle_release(&feed->chronicle);
	cursor_release(&feed->cursor);
	cursor_init(&feed->cursor, feed->bucket, &from, &state->end);
	feed->in_log = true;
	return 0;
}

/* The log cannot be read from `next` up to `resume`: it was released, or else is damaged. */
static int lose_log(struct feed *feed, uint64_t resume, struct error *err)
{
	feed->in_log = false;
	if (state_peek(feed->bucket, &feed->state, err) < 0)
		return -1;
	return feed->next < log_start(feed) ? 0 : skip_to(feed, resume, err);
}

static int read_log(struct feed *feed, struct event *event, struct error *err)
{
	struct record record;
	int more = cursor_next(&feed->cursor, &record, err);
	uint64_t after = feed->base + feed->cursor.at.sequence;

	/* The log has grown since the cursor was set. */
	if (more == 0) {
		struct position at = feed->cursor.at;

		cursor_release(&feed->cursor);
		cursor_init(&feed->cursor, feed->bucket, &at, &feed->state.end);
	}
	if (more <= 0 || after <= feed->next)
		return more < 0 ? -1 : 0;
	if (record.type == RECORD_LOST)
		return lose_log(feed, after, err);
	int found = event_from_record(event, &record, feed->base, err);

	if (found < 0)
		return err->code == ERR_DAMAGED ? lose_log(feed, after, err) : -1;
	feed->next = after;
	return found;
}

/* Returns 1 with an event, or 0 after any other progress. */
static int step(struct feed *feed, struct event *event, struct error *err)
{
	if (feed->block.to)
		return read_chronicle(feed, event, err);
	if (feed->in_log)
		return read_log(feed, event, err);
	return feed->next < log_start(feed) ? enter_chronicle(feed, err) : enter_log(feed, err);
}

int feed_next(struct feed *feed, struct event *event, struct error *err)
{
	const char *prefix = feed->query.prefix ? feed->query.prefix : "";

	while (feed->next < feed->end) {
		int found = step(feed, event, err);

		if (found < 0)
			return -1;
		feed->promised = feed->promised || found;
		if (found && text_starts_with(event->key, prefix))
			return 1;
	}
	feed->promised = true;
	return 0;
}

static int refresh(struct feed *feed, struct error *err)
{
	if (is_unborn(feed))
		return open_bucket(feed, err);
	if (state_peek(feed->bucket, &feed->state, err) < 0)
		return -1;
	feed->end = feed->base + feed->state.end.sequence;
	if (!handle_is_current(feed->bucket) || event_base(&feed->state) != feed->base)
		return handle_gone(feed->bucket, err);
	return 0;
}

int feed_wait(struct feed *feed, int64_t nanoseconds, struct error *err)
{
	for (int64_t deadline = clock_steady() + nanoseconds;;) {
		if (refresh(feed, err) < 0)
			return -1;
		int64_t left = deadline - clock_steady();

		if (feed->next < feed->end || left <= 0)
			return feed->next < feed->end;
		usleep((useconds_t)(smaller((uint64_t)left, POLL_INTERVAL) / 1000));
	}
}

static int take_cursor(struct feed *feed, uint64_t after, struct error *err)
{
	if (after == 0 || (after >= feed->base && after < feed->end)) {
		feed->next = larger(feed->next, after + 1);
		feed->promised = true;
		return 0;
	}
	if (feed->next < log_start(feed) && enter_chronicle(feed, err) < 0)
		return -1;
	error_set(err, ERR_CURSOR_EXPIRED,
		  "%" PRIu64 " is not a cursor of the bucket %s, which may have been made anew or "
		  "restored; its feed starts after %" PRIu64,
		  after, feed->query.bucket, feed_cursor(feed));
	return expired(err, feed_cursor(feed));
}

static int find_start(struct feed *feed, struct error *err)
{
	if (feed->query.start == FEED_NOW)
		return take_cursor(feed, feed->end - 1, err);
	if (feed->query.start == FEED_AFTER && take_cursor(feed, feed->query.after, err) < 0)
		return -1;
	return feed->next < log_start(feed) ? enter_chronicle(feed, err) : 0;
}

int feed_new(struct feed **out, struct store *store, const struct feed_query *query,
	     struct error *err)
{
	OWNED(feed) feed = malloc(sizeof(*feed));

	if (!feed)
		return error_no_memory(err);
	*feed = (struct feed){.store = store, .query = *query, .cursor = CURSOR_INIT};
	if (open_bucket(feed, err) < 0 || find_start(feed, err) < 0)
		return -1;
	*out = TAKE(feed);
	return 0;
}
