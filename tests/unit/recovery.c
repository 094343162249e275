/* What a crash, a damaged log or a hand from outside leaves, and what the store makes of it. */
#include "base/fs.h"
#include "store/checkpoint.h"
#include "store/handle.h"
#include "store/place.h"
#include "store/record.h"
#include "store/recover.h"
#include "store/walk.h"
#include "support/fixture.h"

#include <objctl/settle.h>
#include <objctl/stats.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static struct buffer saved_state;

static void start(void)
{
	fixture_open();
	fixture_close();
	CHECK(fs_read_file(AT_FDCWD, FIXTURE_PRIVATE "/state", &saved_state, MIB) == 0);
}

/* As a power cut may: all that was not synced is gone, the state's later writes included. */
static void lose_unsynced(void)
{
	const char *path = NULL;

	while (count_paths(FIXTURE_BUCKET "/*", &path) > 0)
		CHECK(fs_remove_tree(AT_FDCWD, path, NULL) == 0);
	unit_write_file(FIXTURE_PRIVATE "/state", saved_state.data, saved_state.length);
}

static void write_three(void)
{
	put("a", "first body");
	put("b/large", pattern(1, LARGE));
	put("c", "third body");
}

TEST(the_log_alone_restores_what_was_acknowledged)
{
	start();
	fixture_crash_after(write_three);
	lose_unsynced();
	fixture_open();
	CHECK_TEXT(get("a"), "first body");
	CHECK_TEXT(get("b/large"), pattern(1, LARGE));
	CHECK_TEXT(keys(NULL), "a b/large c ");
	check_tidy();
	fixture_close();
}

TEST(a_header_that_changed_since_it_was_measured_is_not_decoded)
{
	SCOPED(buffer) bytes = {0};
	struct record record = {
		.type = RECORD_DELETE, .key = "key", .at = {{1, 2}, 0, 1}, .flush = 1};
	struct record decoded;

	record_encode(&bytes, &record);
	CHECK(record_decode(&decoded, bytes.data, record.size, &record.at.segment, 0));
	memset(bytes.data, 'z', bytes.length);
	CHECK(!record_decode(&decoded, bytes.data, record.size, &record.at.segment, 0));
}

TEST(a_torn_tail_is_cut_without_a_word)
{
	start();
	fixture_crash_after(write_three);
	lose_unsynced();
	flip_in(SEGMENTS, "third body");
	fixture_open();
	CHECK_TEXT(keys(NULL), "a b/large ");
	CHECK_TEXT(buffer_text(&warnings), "");
	check_tidy();
	fixture_close();
}

static void check_damage_is_reported(const char *flipped, const char *warning, enum error_code code)
{
	start();
	fixture_crash_after(write_three);
	lose_unsynced();
	flip_in(SEGMENTS, flipped);
	fixture_open();
	CHECK_CONTAINS(buffer_text(&warnings), warning);
	CHECK_TEXT(get("c"), "third body");
	CHECK_FAILS(try_get("a", &(struct buffer){0}, ERR), code);
	CHECK_NUMBER(reconcile().damaged, 2);
	CHECK_OK(objctl_settle(box, &(struct settle_options){0}, &(struct settle_report){0}, ERR));
	CHECK_TEXT(get("a"), NULL);
	CHECK_TEXT(keys(NULL), "b/large c ");
	check_tidy();
	fixture_close();
}

TEST(a_damaged_body_before_good_records_is_named)
{
	check_damage_is_reported("first body", "a write to box/a is lost", ERR_DAMAGED);
}

TEST(a_damaged_header_before_good_records_is_reported)
{
	check_damage_is_reported("OBJR", "is damaged at record 1", ERR_NO_OBJECT);
}

static void write_batch(void)
{
	OWNED(txn) txn = NULL;

	CHECK_OK(txn_new(&txn, box, ERR));
	CHECK_OK(add_put(txn, "a", "first body", ERR));
	CHECK_OK(add_put(txn, "b", "second body", ERR));
	CHECK_OK(txn_commit(txn, ERR));
}

TEST(a_hole_in_the_last_flush_drops_its_whole_transaction)
{
	start();
	fixture_crash_after(write_batch);
	lose_unsynced();
	flip_in(SEGMENTS, "first body");
	fixture_open();
	CHECK_TEXT(keys(NULL), "");
	CHECK_TEXT(buffer_text(&warnings), "");
	fixture_close();
}

static void move_then_rewrite(void)
{
	put("a", "moved");
	CHECK_OK(try_move("a", "b", ERR));
	put("a", "written later");
}

TEST(a_replayed_move_does_not_take_a_later_write)
{
	start();
	fixture_crash_after(move_then_rewrite);
	fixture_open();
	CHECK_TEXT(get("a"), "written later");
	CHECK_TEXT(get("b"), "moved");
	fixture_close();
}

static void delete_twice(void)
{
	CHECK_OK(try_delete("a", ERR));
	CHECK_OK(try_delete("a", ERR));
}

TEST(a_delete_that_found_nothing_does_not_excuse_an_earlier_one)
{
	fixture_open();
	put("a", "body");
	CHECK(link(FIXTURE_BUCKET "/a", "kept") == 0);
	fixture_crash_after(delete_twice);
	CHECK(link("kept", FIXTURE_BUCKET "/a") == 0);
	fixture_open();
	CHECK_TEXT(get("a"), NULL);
	fixture_close();
}

TEST(an_edit_by_hand_after_a_crash_is_not_undone)
{
	start();
	fixture_crash_after(write_three);
	usleep(20000); /* file times come from a clock that lags by a tick */
	unit_write_file(FIXTURE_BUCKET "/a", "by hand", 7);
	fixture_open();
	CHECK_TEXT(get("a"), "by hand");
	CHECK_NUMBER(reconcile().changed, 1);
	fixture_close();
}

TEST(a_torn_state_falls_back_on_its_spare_copy)
{
	start();
	fixture_crash_after(write_three);
	lose_unsynced();
	flip_in(FIXTURE_PRIVATE "/state", "objstate");
	fixture_open();
	CHECK_TEXT(get("c"), "third body");
	CHECK_TEXT(keys(NULL), "a b/large c ");
	fixture_close();
}

TEST(a_lost_state_costs_no_object)
{
	fixture_open();
	fixture_set("pack_below", "1K");
	write_three();
	fixture_close();
	CHECK(unlink(FIXTURE_PRIVATE "/state") == 0);
	fixture_drop_index();
	CHECK_CONTAINS(buffer_text(&warnings), "the state of the bucket box was lost");
	CHECK_TEXT(get("c"), "third body");
	CHECK_TEXT(keys(NULL), "a b/large c ");
	fixture_close();
}

TEST(a_bucket_of_a_newer_format_is_refused)
{
	start();
	saved_state.data[8] = STORE_FORMAT + 1;
	unit_write_file(FIXTURE_PRIVATE "/state", saved_state.data, saved_state.length);
	CHECK_FAILS(fixture_try_open(ERR), ERR_FORMAT);
	CHECK_CONTAINS(ERR->message, "the bucket box has format 2, newer than this release's 1");
	fixture_close();
}

static void fail_first(const char *call)
{
	setenv("FAULT", "EIO", 1);
	setenv("FAULT_CALL", call, 1);
	setenv("FAULT_AT", "1", 1);
}

static void fail_a_flush(void)
{
	put("a", "old");
	fail_first("sys_fdatasync");
	CHECK_FAILS(try_put("a", "new", ERR), ERR_IO);
	put("b", "after");
}

TEST(a_write_whose_flush_failed_never_comes_back)
{
	start();
	fixture_crash_after(fail_a_flush);
	lose_unsynced();
	fixture_open();
	CHECK_TEXT(get("a"), "old");
	CHECK_TEXT(get("b"), "after");
	fixture_close();
}

TEST(a_failed_checkpoint_writes_the_files_again)
{
	struct stat before;
	struct stat after;

	fixture_open();
	put("a", "body");
	SCOPED_FD held = open(FIXTURE_BUCKET "/a", O_RDONLY | O_CLOEXEC);

	fail_first("sys_fsync");
	CHECK_FAILS(checkpoint(box, 0, ERR), ERR_IO);
	CHECK_OK(checkpoint(box, 0, ERR));
	CHECK(fstat(held, &before) == 0 && stat(FIXTURE_BUCKET "/a", &after) == 0);
	CHECK(!stat_same_file(&before, &after));
	CHECK_TEXT(get("a"), "body");
	fixture_close();
}

TEST(an_idle_bucket_keeps_one_small_segment)
{
	const char *path = NULL;
	struct stat status;

	fixture_in_memory();
	fixture_open();
	for (unsigned i = 0; i < 600; i++) {
		put("key", pattern(i, 60000));
		if (i % 150 == 0)
			CHECK_OK(checkpoint(box, 0, ERR));
	}
	fixture_close();
	CHECK_NUMBER(count_paths(FIXTURE_PRIVATE "/log/*", &path), 1);
	CHECK(stat(path, &status) == 0 && (uint64_t)status.st_blocks * 512 <= 512 * KIB);
}

static void fill_segments(void)
{
	char key[16];

	for (unsigned i = 0; i < 450; i++) {
		(void)snprintf(key, sizeof(key), "k%u", i % 100);
		put(key, pattern(i, 60000));
		if (i == 150)
			CHECK_OK(checkpoint(box, 0, ERR));
	}
}

TEST(a_reused_segment_s_old_records_are_not_replayed)
{
	fixture_in_memory();
	fixture_crash_after(fill_segments);
	CHECK(unlink(FIXTURE_BUCKET "/k60") == 0);
	fixture_open();
	CHECK_TEXT(get("k60"), pattern(360, 60000));
	CHECK_TEXT(get("k0"), pattern(400, 60000));
	CHECK_TEXT(buffer_text(&warnings), "");
	check_tidy();
	fixture_close();
}

#define BUSY_PUTS 100

/* As the responder does, which is when the log gets zeros ahead of its end. */
static void write_busily(void)
{
	const char *segment = NULL;
	struct stat status;
	struct state state;
	struct error err;
	char key[16];

	store->tending = true;
	for (unsigned i = 0; i < BUSY_PUTS; i++) {
		(void)snprintf(key, sizeof(key), "k%u", i);
		put(key, pattern(i, 8000));
	}
	CHECK(count_paths(SEGMENTS, &segment) == 1 && stat(segment, &status) == 0);
	CHECK(state_peek(box, &state, &err) == 0);
	CHECK((uint64_t)status.st_size > state.end.offset);
	CHECK((uint64_t)status.st_size < 2 * state.end.offset + 64 * KIB);
}

TEST(zeros_ahead_of_a_busy_log_hide_no_record_and_are_no_damage)
{
	char key[16];

	start();
	fixture_crash_after(write_busily);
	lose_unsynced();
	fixture_open();
	for (unsigned i = 0; i < BUSY_PUTS; i++) {
		(void)snprintf(key, sizeof(key), "k%u", i);
		CHECK_TEXT(get(key), pattern(i, 8000));
	}
	CHECK_TEXT(buffer_text(&warnings), "");
	check_tidy();
	fixture_close();
}

static unsigned damaged_entries;

static int count_damaged(struct walk *walk, const struct walk_entry *entry, struct error *err)
{
	(void)walk;
	(void)err;
	damaged_entries += entry->kind == WALK_DAMAGED;
	return 0;
}

TEST(a_file_without_its_sidecar_is_damage_only_if_no_writer_is_placing_it)
{
	SCOPED(lock) lock = {0};
	SCOPED(placer) placer = {.folder = -1};
	const char *sidecar = NULL;
	struct state state;

	fixture_open();
	put("no//path", "body");
	CHECK_NUMBER(count_paths(FIXTURE_PRIVATE "/meta/*/*", &sidecar), 1);
	CHECK(unlink(sidecar) == 0);
	CHECK_OK(writer_lock(&lock, box, &state, ERR));
	CHECK_OK(walk_elsewhere(&(struct walk){box, count_damaged}, ERR));
	CHECK_NUMBER(damaged_entries, 1);
	placer_init(&placer, box, &state);
	CHECK_OK(fence_raise(&placer, ERR));
	CHECK_OK(walk_elsewhere(&(struct walk){box, count_damaged}, ERR));
	CHECK_NUMBER(damaged_entries, 1);
}

TEST(a_pass_over_many_buckets_leaves_few_indexes_open)
{
	struct bucket_stats stats;
	size_t handles = 0;
	size_t connections = 0;
	char name[16];

	fixture_in_memory();
	fixture_open();
	store->tending = true; /* so that it keeps as many handles as a server does */
	for (int i = 0; i < 24; i++) {
		OWNED(bucket) bucket = NULL;

		(void)snprintf(name, sizeof(name), "box-%d", i);
		CHECK_OK(bucket_open(&bucket, store, name, BUCKET_CREATE, ERR));
		CHECK_OK(bucket_stats(bucket, &stats, ERR));
	}
	for (struct bucket *bucket = store->buckets; bucket; bucket = bucket->next, handles++)
		connections += bucket->idle_index_count;
	store->tending = false;
	CHECK_NUMBER(handles, 25);
	CHECK_NUMBER(connections, 16);
	fixture_close();
}

static void delete_and_adopt(void)
{
	put("edited", "by objctl");
	put("placed", "by objctl");
	CHECK_OK(try_delete("placed", ERR));
	unit_write_file(FIXTURE_BUCKET "/edited", "by hand", 7);
	unit_write_file(FIXTURE_BUCKET "/placed", "by hand", 7);
	CHECK_NUMBER(reconcile().added, 1);
}

TEST(an_edit_that_was_adopted_before_a_crash_is_not_undone)
{
	start();
	fixture_crash_after(delete_and_adopt);
	fixture_open();
	CHECK_TEXT(get("edited"), "by hand");
	CHECK_TEXT(get("placed"), "by hand");
	check_tidy();
	fixture_close();
}

static void replace_one(void)
{
	put("account", "second value");
	put("later", "body");
}

TEST(a_lost_write_to_an_unknown_key_puts_every_earlier_object_in_doubt)
{
	SCOPED(buffer) body = {0};

	fixture_open();
	put("account", "first value");
	CHECK(link(FIXTURE_BUCKET "/account", "kept") == 0);
	fixture_crash_after(replace_one);
	CHECK(rename("kept", FIXTURE_BUCKET "/account") == 0);
	flip_in(SEGMENTS, "size=12");
	fixture_open();
	CHECK_FAILS(try_get("account", &body, ERR), ERR_DAMAGED);
	CHECK_TEXT(get("later"), "body");
	put("account", "third value");
	CHECK_TEXT(get("account"), "third value");
	fixture_close();
}

TEST(a_handle_whose_state_is_replaced_acknowledges_nothing_more)
{
	start();
	fixture_open();
	put("a", "body");
	unit_write_file("older", saved_state.data, saved_state.length);
	CHECK(rename("older", FIXTURE_PRIVATE "/state") == 0);
	CHECK_FAILS(try_put("b", "body", ERR), ERR_BUSY);
	fixture_close();
	fixture_open();
	CHECK_TEXT(keys(NULL), "a ");
	check_tidy();
	fixture_close();
}

TEST(an_older_state_under_an_open_handle_has_no_record_overwritten)
{
	start();
	fixture_open();
	fixture_set("pack_below", "1K");
	put("a", "first body");
	unit_write_file(FIXTURE_PRIVATE "/state", saved_state.data, saved_state.length);
	CHECK_TEXT(get("a"), "first body");
	unit_write_file(FIXTURE_PRIVATE "/state", saved_state.data, saved_state.length);
	put("b", "second body");
	fixture_drop_index();
	CHECK_TEXT(keys(NULL), "a b ");
	check_tidy();
	fixture_close();
}
