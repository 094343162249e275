/* Two things going wrong, or on, at once. */
#include "base/fs.h"
#include "store/handle.h"
#include "store/intake.h"
#include "support/fixture.h"

#include <objctl/version.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void fail_call(const char *call, const char *fault, const char *number)
{
	setenv("FAULT", fault, 1);
	setenv("FAULT_CALL", call, 1);
	setenv("FAULT_AT", number, 1);
}

static void *put_in_vain(void *unused)
{
	struct error err;

	CHECK(try_put("first", "body", &err) < 0);
	return unused;
}

static void *move_nothing(void *unused)
{
	struct error err;
	uint64_t moved = 0;

	CHECK(object_move_prefix(box, "from/", "to/", &moved, &err) == 0);
	return unused;
}

static void *replace_old_with_new(void *unused)
{
	OWNED(txn) txn = NULL;
	struct error err;

	CHECK(txn_new(&txn, box, &err) == 0 &&
	      txn_delete(txn, &(struct delete_request){.key = "old"}, &err) == 0 &&
	      add_put(txn, "new", pattern(1, LARGE), &err) == 0 && txn_commit(txn, &err) == 0);
	return unused;
}

static bool is_queued_after(const void *before)
{
	pthread_mutex_lock(&box->mutex);
	bool queued = box->queue_tail != before;

	pthread_mutex_unlock(&box->mutex);
	return queued;
}

TEST(a_member_that_was_never_planned_keeps_its_body_when_the_group_is_taken_back)
{
	void *(*const members[])(void *) = {put_in_vain, move_nothing, replace_old_with_new};
	pthread_t threads[COUNT_OF(members)];
	struct lock lock = {0};

	fixture_open();
	put("old", "body");
	CHECK_OK(lock_take(&lock, box, LOCK_WRITER, ERR));
	for (size_t i = 0; i < COUNT_OF(members); i++) {
		const void *before = box->queue_tail;

		CHECK(pthread_create(&threads[i], NULL, members[i], NULL) == 0);
		while (!is_queued_after(before))
			usleep(1000);
	}
	fail_call("sys_rename", "EIO", "1");
	lock_release(&lock);
	for (size_t i = 0; i < COUNT_OF(members); i++)
		CHECK(pthread_join(threads[i], NULL) == 0);
	CHECK_TEXT(keys(NULL), "new ");
	CHECK_TEXT(get("new"), pattern(1, LARGE));
	fixture_close();
}

static bool publish_midway(void *context, uint64_t done)
{
	static int calls;

	(void)context;
	(void)done;
	/* The file is hashed in many steps, each of which comes here. */
	if (++calls == 8)
		CHECK_OK(object_set_access(box, "large", ACCESS_PUBLIC, NULL, ERR));
	return true;
}

TEST(reconcile_keeps_what_a_client_sets_while_it_hashes)
{
	static const char zeros[2 * MIB];
	struct reconcile_options options = {.observer.progress = publish_midway};
	struct reconcile_report report = {0};
	SCOPED(object_info) info = {0};

	fixture_open();
	unit_write_file(FIXTURE_BUCKET "/large", zeros, sizeof(zeros));
	CHECK_OK(bucket_reconcile(box, &options, &report, ERR));
	reconcile();
	CHECK_OK(object_stat(box, "large", &info, ERR));
	CHECK_NUMBER(info.meta.access, ACCESS_PUBLIC);
	CHECK_TEXT(info.content.etag, "b2d1236c286a3c0704224fe4105eca49");
	fixture_close();
}

static void write_with_sidecars(void)
{
	fixture_set("versioning", "enabled");
	put("key", "first");
	put("key", pattern(1, LARGE));
	put("x//y", "hashed");
	put("dir/", "");
}

TEST(replaying_what_was_applied_makes_no_file)
{
	fixture_crash_after(write_with_sidecars);
	fail_call("sys_rename", "ENOSPC", "1");
	fixture_open();
	CHECK_TEXT(keys(NULL), "dir/ key x//y ");
	fixture_close();
}

static void append_to_a_file_from_outside(void)
{
	unit_write_file(FIXTURE_BUCKET "/log", "base", 4);
	fail_call("sys_fsync", "EIO", "1");
	CHECK_FAILS(try_append("log", "+", false, ERR), ERR_IO);
	CHECK_OK(try_append("log", "+", false, ERR));
}

TEST(an_append_syncs_a_file_from_outside_and_its_loss_is_named)
{
	fixture_crash_after(append_to_a_file_from_outside);
	CHECK(truncate(FIXTURE_BUCKET "/log", 0) == 0);
	fixture_open();
	CHECK_CONTAINS(buffer_text(&warnings), "an append to box/log is lost");
	fixture_close();
}

TEST(a_sync_that_fails_in_a_move_has_the_source_written_again)
{
	struct stat before;
	struct stat after;

	fixture_open();
	put("a", "body");
	SCOPED_FD held = open(FIXTURE_BUCKET "/a", O_RDONLY | O_CLOEXEC);

	fail_call("sys_fsync", "EIO", "1");
	CHECK_FAILS(try_move("a", "b", ERR), ERR_IO);
	CHECK_TEXT(keys(NULL), "a ");
	CHECK(fstat(held, &before) == 0 && stat(FIXTURE_BUCKET "/a", &after) == 0);
	CHECK(!stat_same_file(&before, &after));
	fixture_close();
}

TEST(a_sync_that_fails_beside_a_long_upload_fails_the_upload)
{
	fixture_open();
	put("a", "body");
	/* The failure is found at the body's end, or where the next such sync would begin. */
	for (size_t steps = 1; steps <= 2; steps++) {
		size_t size = steps * INTAKE_FLUSH_STEP;
		char *zeros = calloc(1, size);
		struct memory_reader memory;
		struct put_request request = {.key = "a",
					      .body = memory_reader_init(&memory, zeros, size)};

		CHECK(zeros);
		fail_call("sys_fdatasync", "EIO", steps == 1 ? "1" : "2"); /* the count goes on */
		CHECK_FAILS(object_put(box, &request, NULL, ERR), ERR_IO);
		CHECK_CONTAINS(ERR->message, "cannot store box/a");
		CHECK_TEXT(get("a"), "body");
		free(zeros);
	}
	check_tidy();
	fixture_close();
}

TEST(a_symlink_in_the_index_s_place_is_not_followed)
{
	struct stat status;

	fixture_open();
	put("a", "body");
	fixture_close();
	unit_write_file("outside", "", 0);
	CHECK(unlink(FIXTURE_PRIVATE "/index.db") == 0 &&
	      symlink("../../../outside", FIXTURE_PRIVATE "/index.db") == 0);
	fixture_open();
	CHECK_TEXT(keys(NULL), "a ");
	fixture_close();
	CHECK(stat("outside", &status) == 0 && status.st_size == 0);
}
