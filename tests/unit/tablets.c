/* Packed objects: tablets, their summaries, and compaction. */
#include "store/checkpoint.h"
#include "support/fixture.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define SUMMARIES FIXTURE_PRIVATE "/log/*.summary"

static void start(void)
{
	fixture_open();
	fixture_set("pack_below", "4K");
}

static void seal(void)
{
	CHECK_OK(checkpoint(box, CHECKPOINT_SEAL, ERR));
}

static void remove_summaries(void)
{
	const char *path = NULL;

	while (count_paths(SUMMARIES, &path) > 0)
		CHECK(unlink(path) == 0);
}

static void fill_two_tablets(void)
{
	start();
	put("kept", "the first body");
	put("gone", "the second body");
	put("from", "the third body");
	seal();
	CHECK_OK(try_delete("gone", ERR));
	CHECK_OK(try_move("from", "to", ERR));
	seal();
}

TEST(small_objects_take_no_file)
{
	start();
	put("dir/small", pattern(1, 4095));
	put("large", pattern(2, 4096));
	CHECK(access(FIXTURE_BUCKET "/dir", F_OK) < 0 &&
	      access(FIXTURE_BUCKET "/large", F_OK) == 0);
	CHECK_OK(try_append("dir/small", "!", false, ERR));
	CHECK(access(FIXTURE_BUCKET "/dir/small", F_OK) == 0);
	put("large", "small now");
	CHECK(access(FIXTURE_BUCKET "/large", F_OK) < 0);
	CHECK_TEXT(get("large"), "small now");
	fixture_close();
}

TEST(a_rebuild_honours_deletes_and_moves_with_any_summary_or_none)
{
	fill_two_tablets();
	CHECK_NUMBER(count_paths(SUMMARIES, NULL), 2);
	fixture_drop_index();
	CHECK_TEXT(keys(NULL), "kept to ");
	flip_in(SUMMARIES, "gone");
	fixture_drop_index();
	CHECK_TEXT(keys(NULL), "kept to ");
	remove_summaries();
	fixture_drop_index();
	CHECK_TEXT(keys(NULL), "kept to ");
	CHECK_TEXT(get("to"), "the third body");
	fixture_close();
}

TEST(a_damaged_body_costs_one_object_and_is_named)
{
	SCOPED(buffer) body = {0};

	fill_two_tablets();
	flip_in(SEGMENTS, "the first body");
	CHECK_FAILS(try_get("kept", &body, ERR), ERR_DAMAGED);
	CHECK_CONTAINS(ERR->message, "box/kept is damaged");
	CHECK_NUMBER(collect(false).damaged, 1);
	CHECK_TEXT(get("to"), "the third body");
	CHECK_OK(try_delete("kept", ERR));
	CHECK_NUMBER(collect(false).damaged, 0);
	fixture_drop_index();
	CHECK_TEXT(keys(NULL), "to ");
	fixture_close();
}

TEST(a_scan_goes_on_past_a_damaged_header)
{
	start();
	put("a", "1");
	put("b", "2");
	seal();
	remove_summaries();
	flip_in(SEGMENTS, "OBJR");
	fixture_drop_index();
	CHECK_NUMBER(reconcile().damaged, 1);
	CHECK_TEXT(keys(NULL), "b ");
	fixture_close();
}

TEST(a_tombstone_outlives_its_tablet_while_a_dead_copy_does)
{
	start();
	put("gone", "small");
	put("ballast", pattern(1, 4000));
	seal();
	CHECK_OK(try_delete("gone", ERR));
	for (unsigned i = 0; i < 3; i++)
		put("churn", pattern(i, 1000));
	CHECK_NUMBER(collect(false).tablets, 1);
	fixture_drop_index();
	CHECK_TEXT(keys(NULL), "ballast churn ");
	CHECK_OK(try_delete("ballast", ERR));
	CHECK_OK(try_delete("churn", ERR));
	CHECK_NUMBER(collect(false).tablets, 2);
	CHECK_NUMBER(count_paths(FIXTURE_PRIVATE "/log/*", NULL), 1);
	fixture_drop_index();
	CHECK_TEXT(keys(NULL), "");
	fixture_close();
}

TEST(a_file_that_replaced_a_packed_object_keeps_it_buried)
{
	start();
	put("key", "packed");
	put("ballast", pattern(1, 4000));
	seal();
	put("key", pattern(2, 5000));
	seal();
	CHECK_OK(try_delete("key", ERR));
	seal();
	collect(false);
	fixture_drop_index();
	CHECK_TEXT(keys(NULL), "ballast ");
	fixture_close();
}

TEST(repacking_goes_both_ways_and_changes_nothing_else)
{
	SCOPED(buffer) before = {0};
	SCOPED(buffer) after = {0};

	fixture_open();
	put("a/b", "1");
	put("a", "2");
	put("dir/", "");
	put("large", pattern(1, LARGE));
	snapshot(&before);
	fixture_set("pack_below", "4K");
	CHECK_NUMBER(collect(true).packed, 3);
	CHECK_NUMBER(count_paths(FIXTURE_BUCKET "/*", NULL), 1);
	fixture_set("pack_below", "");
	CHECK_NUMBER(collect(true).unpacked, 3);
	CHECK_NUMBER(count_paths(FIXTURE_BUCKET "/*", NULL), 3);
	snapshot(&after);
	CHECK_TEXT(after.data, before.data);
	fixture_close();
}

TEST(a_quota_counts_what_is_stored_and_lets_a_bucket_shrink)
{
	start();
	fixture_set("quota", "100");
	put("a", pattern(1, 60));
	CHECK_FAILS(try_put("b", pattern(1, 41), ERR), ERR_QUOTA);
	CHECK_FAILS(try_append("a", pattern(1, 41), false, ERR), ERR_QUOTA);
	put("a", pattern(1, 100));
	fixture_set("quota", "10");
	CHECK_OK(try_move("a", "b", ERR));
	put("b", pattern(1, 50));
	CHECK_TEXT(keys(NULL), "b ");
	fixture_close();
}
