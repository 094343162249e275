/* Fault sweeps of what the store does for itself: recovery, checkpoints, gc and reconcile. */
#include "store/checkpoint.h"
#include "support/sweep/sweep.h"

#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

static void write_much(void)
{
	put("a", "first");
	CHECK_OK(try_append("a", " and more", true, ERR));
	CHECK_OK(object_append_finish(box, "a", APPEND_ABORT, NULL, NULL, ERR));
	CHECK_OK(try_append("a", "!", false, ERR));
	CHECK_OK(try_move("a", "b", ERR));
	put("a", pattern(5, LARGE));
	CHECK_OK(try_delete("small", ERR));
	put("small/natural", "now");
}

/* Opening the store is all there is to it. */
SWEEP(recovery, .crash_after = write_much)
{
	(void)err;
	return 0;
}

/* As a power cut may leave it: the log has what the files lack. */
static void write_and_lose_files(void)
{
	put("a", pattern(6, 2000));
	put("b/large", pattern(5, LARGE));
	CHECK_OK(try_append("a", " and more", true, ERR));
	CHECK_OK(try_move("dir/large", "c", ERR));
	CHECK(unlink(FIXTURE_BUCKET "/a") == 0 && unlink(FIXTURE_BUCKET "/b/large") == 0);
	(void)mkdir(FIXTURE_BUCKET "/dir", 0777);
	CHECK(rename(FIXTURE_BUCKET "/c", FIXTURE_BUCKET "/dir/large") == 0);
}

SWEEP(recovery_of_lost_files, .crash_after = write_and_lose_files)
{
	(void)err;
	return 0;
}

static void write_some(void)
{
	put("a", "first");
	put("b", pattern(5, LARGE));
}

SWEEP(checkpoint_that_seals_a_segment, .crash_after = write_some)
{
	return checkpoint(box, CHECKPOINT_SEAL, err);
}

static void make_garbage(void)
{
	for (unsigned i = 0; i < 8; i++)
		put("dir/small", pattern(i, 900));
	CHECK_OK(try_delete("small", ERR));
	fixture_set("pack_below", "10");
}

SWEEP(compaction, .prepare = make_garbage, .stepwise = true)
{
	struct gc_options options = {.repack = true, .multipart_ttl_seconds = 600};

	return bucket_gc(box, &options, &(struct gc_report){0}, err);
}

static void lose_the_index(void)
{
	CHECK_OK(checkpoint(box, CHECKPOINT_SEAL, ERR));
	fixture_close();
	CHECK(unlink(FIXTURE_PRIVATE "/index.db") == 0);
}

static int count_entry(void *count, const struct list_entry *entry, struct error *err)
{
	(void)entry;
	(void)err;
	++*(unsigned *)count;
	return 0;
}

SWEEP(rebuild_of_the_index, .prepare = lose_the_index)
{
	unsigned count = 0;

	if (object_list(box, &(struct list_query){0}, count_entry, &count, NULL, err) < 0)
		return -1;
	CHECK_NUMBER(count, 6);
	return 0;
}

static void add_files_by_hand(void)
{
	unit_write_file(FIXTURE_BUCKET "/by/hand", "body", 4);
}

/* An index that is made anew lists the file early. One that cannot be read is only counted. */
SWEEP(reconciling, .prepare = add_files_by_hand, .stepwise = true, .lagging = "listed body")
{
	struct reconcile_report report = {0};

	if (bucket_reconcile(box, &(struct reconcile_options){.threads = 1}, &report, err) < 0)
		return -1;
	CHECK_NUMBER(report.changed + report.removed, 0);
	return report.skipped + report.damaged ? error_set(err, ERR_IO, "it skipped a file") : 0;
}
