#include "../support/fixture.h"

#include "store/checkpoint.h"

#include <objctl/feed.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define EVENT_FILES FIXTURE_PRIVATE "/events/*"

/* The key of the Nth change. */
static const char *key_of(unsigned number)
{
	static _Thread_local char key[16];

	(void)snprintf(key, sizeof(key), "key-%05u", number);
	return key;
}

static void put_range(unsigned from, unsigned to)
{
	for (unsigned i = from; i < to; i++)
		put(key_of(i), "body");
}

static void seal(void)
{
	CHECK_OK(checkpoint(box, CHECKPOINT_SEAL, ERR));
}

static struct feed *open_feed(enum feed_start start, uint64_t after)
{
	struct feed *feed = NULL;

	CHECK_OK(feed_new(&feed, store, &(struct feed_query){"box", .start = start, .after = after},
			  ERR));
	return feed;
}

static void expect_range(struct feed *feed, unsigned from, unsigned to)
{
	struct event event;

	for (unsigned i = from; i < to; i++) {
		uint64_t before = feed_cursor(feed);

		CHECK_NUMBER(feed_next(feed, &event, ERR), 1);
		CHECK_TEXT(event.key, key_of(i));
		CHECK(event.sequence > before && event.sequence == feed_cursor(feed));
	}
}

static void expect_rest(uint64_t after, unsigned from, unsigned to)
{
	OWNED(feed) feed = open_feed(FEED_AFTER, after);
	struct event event;

	expect_range(feed, from, to);
	CHECK_NUMBER(feed_next(feed, &event, ERR), 0);
}

/* Returns the cursor that the error names. */
static uint64_t expect_gap(struct feed *feed)
{
	struct event event;

	CHECK_FAILS(feed_next(feed, &event, ERR), ERR_CURSOR_EXPIRED);
	return ERR->size;
}

static void begin(void)
{
	fixture_in_memory();
	fixture_open();
}

TEST(every_cursor_goes_on_exactly_wherever_its_events_are_kept)
{
	begin();
	fixture_set("keep_events", "32K");
	for (unsigned i = 0; i < 200; i += 40) {
		put_range(i, i + 40);
		seal();
	}
	put_range(200, 210);
	CHECK_OK(checkpoint(box, 0, ERR));
	put_range(210, 220);
	CHECK(count_paths(EVENT_FILES, NULL) > 1 && count_paths(SEGMENTS, NULL) == 1);
	struct feed *feed = open_feed(FEED_OLDEST, 0);

	for (unsigned i = 0; i < 220; i++) {
		expect_rest(feed_cursor(feed), i, 220);
		expect_range(feed, i, i + 1);
	}
	feed_free(feed);
	fixture_close();
}

TEST(a_put_that_seals_no_segment_writes_no_events_file)
{
	begin();
	put_range(0, 3);
	fixture_close();
	CHECK(access(FIXTURE_PRIVATE "/events", F_OK) < 0);
}

#define RACED 1500

static void *write_through_segments(void *done)
{
	for (unsigned i = 0; i < RACED; i++) {
		put(key_of(i), pattern(i, 30000));
		if (i % 100 == 0)
			CHECK(checkpoint(box, 0, &(struct error){0}) == 0);
	}
	*(atomic_bool *)done = true;
	return NULL;
}

TEST(readers_miss_and_repeat_nothing_while_segments_are_released_and_reused)
{
	atomic_bool done = false;
	struct event event;
	pthread_t writer;

	begin();
	put("first", "body");
	struct feed *eager = open_feed(FEED_NOW, 0);
	struct feed *slow = open_feed(FEED_NOW, 0);
	unsigned slow_count = 0;

	CHECK(pthread_create(&writer, NULL, write_through_segments, &done) == 0);
	for (unsigned count = 0; count < RACED;) {
		CHECK_OK(feed_wait(eager, 0, ERR));
		CHECK_OK(feed_wait(slow, 0, ERR));
		int found = feed_next(eager, &event, ERR);

		CHECK_OK(found);
		if (!found)
			usleep(200);
		else
			CHECK_TEXT(event.key, key_of(count++));
		/* It keeps a segment open for so long that this is written over. */
		if (found && count % 20 == 0 && feed_wait(slow, 0, ERR) > 0) {
			expect_range(slow, slow_count, slow_count + 1);
			slow_count++;
		}
	}
	CHECK(pthread_join(writer, NULL) == 0 && done);
	CHECK_OK(feed_wait(slow, 0, ERR));
	expect_range(slow, slow_count, RACED);
	feed_free(eager);
	feed_free(slow);
	fixture_close();
}

TEST(retention_is_bounded_and_an_old_cursor_is_told_where_to_go_on)
{
	const char *last = NULL;
	struct stat status;
	struct event event;
	struct feed *feed = NULL;

	begin();
	fixture_set("keep_events", "8K");
	for (unsigned i = 0; i < 600; i += 60) {
		put_range(i, i + 60);
		seal();
	}
	CHECK(count_paths(EVENT_FILES, &last) <= 4 && stat(last, &status) == 0);
	CHECK_FAILS(feed_new(&feed, store, &(struct feed_query){"box", .start = FEED_AFTER}, ERR),
		    ERR_CURSOR_EXPIRED);
	uint64_t resume = ERR->size;

	feed = open_feed(FEED_OLDEST, 0);
	CHECK_NUMBER(feed_cursor(feed), resume);
	CHECK_NUMBER(feed_next(feed, &event, ERR), 1);
	unsigned oldest = (unsigned)strtoul(event.key + strlen("key-"), NULL, 10);

	CHECK(oldest > 480 && oldest < 560);
	expect_rest(resume, oldest, 600);
	feed_free(feed);
	fixture_set("keep_events", "0");
	put_range(600, 601);
	seal();
	CHECK_NUMBER(count_paths(EVENT_FILES, NULL), 0);
	fixture_close();
}

TEST(compaction_and_repacking_are_no_events_and_lose_none)
{
	begin();
	fixture_set("pack_below", "4K");
	put_range(0, 20);
	for (unsigned i = 0; i < 60; i++)
		put(key_of(20), "body");
	struct feed *feed = open_feed(FEED_NOW, 0);

	CHECK(collect(false).tablets > 0);
	fixture_set("pack_below", "0");
	CHECK_NUMBER(collect(true).unpacked, 21);
	CHECK_OK(try_delete("missing", ERR));
	expect_rest(feed_cursor(feed), 0, 0);
	feed_free(feed);
	feed = open_feed(FEED_AFTER, 0);
	expect_range(feed, 0, 21);
	feed_free(feed);
	fixture_close();
}

TEST(a_damaged_block_is_a_gap_and_later_events_are_still_kept)
{
	begin();
	for (unsigned i = 0; i < 30; i += 10) {
		put_range(i, i + 10);
		seal();
		if (i == 10)
			flip_in(EVENT_FILES, key_of(15));
	}
	struct feed *feed = open_feed(FEED_OLDEST, 0);

	expect_range(feed, 0, 10);
	expect_rest(expect_gap(feed), 20, 30);
	feed_free(feed);
	fixture_close();
}

TEST(a_damaged_record_is_a_gap_in_the_log_and_after_it_has_gone)
{
	begin();
	put_range(0, 10);
	CHECK_OK(checkpoint(box, 0, ERR));
	CHECK_CONTAINS(keys(&(struct list_query){0}), key_of(9));
	flip_in(SEGMENTS, key_of(4));
	for (int round = 0; round < 2; round++) {
		struct feed *feed = open_feed(FEED_AFTER, 0);

		expect_range(feed, 0, 4);
		expect_rest(expect_gap(feed), 5, 10);
		feed_free(feed);
		seal();
	}
	fixture_close();
}

/* Returns whether the fault struck. */
static bool seal_with_fault(const char *kind, unsigned at)
{
	char number[16];
	int status = 0;

	(void)snprintf(number, sizeof(number), "%u", at);
	(void)unlink("note");
	fixture_close();
	pid_t child = fork();

	if (child == 0) {
		fixture_open();
		CHECK(setenv("FAULT", kind, 1) == 0 && setenv("FAULT_NOTE", "note", 1) == 0 &&
		      setenv("FAULT_AT", number, 1) == 0);
		int result = checkpoint(box, CHECKPOINT_SEAL, ERR);

		/* Trouble with the events is a warning, and fails no checkpoint. */
		_exit(result < 0 && strstr(ERR->message, "its events")
			      ? 2
			      : strstr(buffer_text(&warnings), "write its events") != NULL);
	}
	CHECK(waitpid(child, &status, 0) == child);
	CHECK(WIFSIGNALED(status) || WEXITSTATUS(status) < 2);
	fixture_open();
	if (WIFEXITED(status) && WEXITSTATUS(status) == 1)
		buffer_add_text(&warnings, "warned");
	return access("note", F_OK) == 0;
}

/* Reads all, going on after a gap, which only a warning excuses. Returns the number of gaps. */
static unsigned check_after_fault(unsigned total)
{
	struct feed *feed = open_feed(FEED_AFTER, 0);
	struct event event;
	unsigned count = 0;
	int found = 0;

	while ((found = feed_next(feed, &event, ERR)) > 0)
		CHECK_TEXT(event.key, key_of(count++));
	feed_free(feed);
	if (found == 0) {
		CHECK_NUMBER(count, total);
		return 0;
	}
	CHECK_NUMBER(ERR->code, ERR_CURSOR_EXPIRED);
	CHECK_CONTAINS(buffer_text(&warnings), "warned");
	expect_rest(ERR->size, total - 5, total);
	return 1;
}

TEST(a_kill_in_a_checkpoint_loses_no_event_and_a_full_disk_leaves_a_gap_that_is_told)
{
	static const char *const kinds[] = {"die", "ENOSPC"};
	unsigned gaps = 0;

	fixture_in_memory();
	for (size_t kind = 0; kind < COUNT_OF(kinds); kind++)
		for (unsigned at = 1, struck = true; struck; at++) {
			fixture_open();
			fixture_set("keep_events", "16K");
			put_range(0, 5);
			seal();
			put_range(5, 75);
			struck = seal_with_fault(kinds[kind], at);
			put_range(75, 80);
			seal();
			gaps += check_after_fault(80);
			fixture_wipe();
		}
	CHECK(gaps > 0);
}

static void put_three(void)
{
	put_range(0, 3);
}

TEST(a_writer_that_was_killed_leaves_its_events)
{
	begin();
	fixture_crash_after(put_three);
	fixture_open();
	expect_rest(0, 0, 3);
	fixture_close();
}
