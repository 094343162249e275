/*
 * Fails, or dies at, storage call N of an operation, for every N. The bucket must
 * then show the old state or the new one: the new if the operation succeeded, and
 * the old if it failed without saying that it is committed.
 */
#include "support/fixture.h"

#include <objctl/version.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum outcome {
	SUCCEEDED = 10,
	FAILED,
	FAILED_BUT_COMMITTED,
	DIED
};

typedef int operation(struct error *err);

static struct upload_info upload;

static void fill(const char *pack_below)
{
	struct memory_reader memory;

	fixture_open();
	fixture_set("pack_below", pack_below);
	put("small", "one");
	put("dir/small", "two");
	put("dir/large", pattern(1, LARGE));
	put("small/hashed", "three");
	put("marked/", "");
	CHECK_OK(try_append("log", "sealed", false, ERR));
	CHECK_OK(try_append("log", " pending", true, ERR));
	CHECK_OK(multipart_create(box, "parts", NULL, NULL, &upload, ERR));
	for (uint32_t number = 1; number <= 2; number++)
		CHECK_OK(multipart_put(&(struct upload_ref){box, "parts", upload.id}, number,
				       memory_reader_init(&memory, pattern(number, LARGE), LARGE),
				       NULL, NULL, ERR));
	fixture_close();
}

static enum outcome run_with_fault(operation *run, const char *fault, int call)
{
	char number[16];
	int status = 0;
	pid_t child = fork();

	if (child == 0) {
		(void)snprintf(number, sizeof(number), "%d", call);
		setenv("FAULT_AT", number, 1);
		setenv("FAULT", fault, 1);
		setenv("FAULT_NOTE", "reached", 1);
		int result = fixture_try_open(ERR) < 0 ? -1 : run(ERR);
		bool committed = result < 0 && strstr(ERR->message, "committed");

		fixture_close();
		_exit(result == 0 ? SUCCEEDED : FAILED + committed);
	}
	CHECK(waitpid(child, &status, 0) == child);
	CHECK(WIFEXITED(status) ? WEXITSTATUS(status) >= SUCCEEDED : WTERMSIG(status) == SIGKILL);
	return WIFEXITED(status) ? (enum outcome)WEXITSTATUS(status) : DIED;
}

struct sweep {
	operation *run;
	void (*before)(
		void); /* crashes after this, if given, so that `run` starts with a recovery */
	const char *pack_below;
	struct buffer old;
	struct buffer new;
};

static void sweep_release(struct sweep *sweep)
{
	buffer_release(&sweep->old);
	buffer_release(&sweep->new);
}

static void set_up(const struct sweep *sweep)
{
	fixture_wipe();
	fill(sweep->pack_below);
	if (sweep->before)
		fixture_crash_after(sweep->before);
}

/* False once the call lies past the operation's last. */
static bool try_fault(const struct sweep *sweep, const char *fault, int call)
{
	SCOPED(buffer) state = {0};
	SCOPED(buffer) rebuilt = {0};

	set_up(sweep);
	enum outcome outcome = run_with_fault(sweep->run, fault, call);

	fixture_open();
	snapshot(&state);
	bool is_old = strcmp(state.data, sweep->old.data) == 0;
	bool is_new = strcmp(state.data, sweep->new.data) == 0;

	if (!(outcome == FAILED ? is_old : is_new || (outcome == DIED && is_old)))
		unit_fail(fault,
			  "at call %d with pack_below %s, outcome %d left\n%sinstead of\n%sor\n%s",
			  call, sweep->pack_below, outcome, state.data, sweep->old.data,
			  sweep->new.data);
	CHECK_TEXT(buffer_text(&warnings), "");
	check_tidy();
	fixture_drop_index();
	snapshot(&rebuilt);
	CHECK_TEXT(rebuilt.data, state.data);
	return unlink("reached") == 0;
}

static void sweep_calls(const struct sweep *sweep, const char *odd, const char *even)
{
	int call = 1;

	while (try_fault(sweep, call % 2 ? odd : even, call))
		call++;
	CHECK(call > 3);
}

static void sweep_bucket(void (*before)(void), operation *run, const char *pack_below)
{
	SCOPED(sweep) sweep = {.run = run, .before = before, .pack_below = pack_below};

	set_up(&sweep);
	fixture_open();
	snapshot(&sweep.old);
	CHECK_OK(run(ERR));
	snapshot(&sweep.new);
	sweep_calls(&sweep, "die", "die");
	/* Few steps tell the two errors apart, so they take turns unless SWEEP_ALL is set. */
	sweep_calls(&sweep, "EIO", "ENOSPC");
	if (getenv("SWEEP_ALL"))
		sweep_calls(&sweep, "ENOSPC", "EIO");
}

static void sweep_after(void (*before)(void), operation *run)
{
	fixture_in_memory();
	sweep_bucket(before, run, "0");
	sweep_bucket(before, run, "1K");
	fixture_wipe();
}

#define SWEEP(name)                         \
	static int name(struct error *err); \
	TEST(name)                          \
	{                                   \
		sweep_after(NULL, name);    \
	}                                   \
	static int name(struct error *err)

SWEEP(put_small)
{
	return try_put("new/dir/key", "body", err);
}

SWEEP(overwrite_with_large)
{
	return try_put("dir/small", pattern(9, LARGE), err);
}

SWEEP(overwrite_hashed)
{
	return try_put("small/hashed", "again", err);
}

SWEEP(overwrite_with_sidecar)
{
	SCOPED(meta) meta = {0};
	struct memory_reader memory;
	struct put_request request = {
		.key = "dir/large", .body = memory_reader_init(&memory, "x", 1), .meta = &meta};

	return pairs_set(&meta.user, "long", pattern(1, 6000), err) < 0
		       ? -1
		       : object_put(box, &request, NULL, err);
}

SWEEP(delete_one)
{
	return try_delete("dir/small", err);
}

SWEEP(copy_large)
{
	return try_copy("dir/large", "small", err);
}

SWEEP(move_large)
{
	return try_move("dir/large", "other/place", err);
}

SWEEP(move_prefix)
{
	uint64_t moved = 0;

	return object_move_prefix(box, "dir/", "dir/sub/", &moved, err);
}

SWEEP(set_access)
{
	return object_set_access(box, "dir/small", ACCESS_PUBLIC, NULL, err);
}

SWEEP(append_small)
{
	return try_append("dir/large", "tail", false, err);
}

SWEEP(append_large)
{
	return try_append("log", pattern(3, LARGE), true, err);
}

SWEEP(abort_append)
{
	return object_append_finish(box, "log", APPEND_ABORT, NULL, NULL, err);
}

SWEEP(complete_upload)
{
	return multipart_complete(&(struct upload_ref){box, "parts", upload.id},
				  &(struct complete_request){0}, NULL, err);
}

SWEEP(batch)
{
	OWNED(txn) txn = NULL;

	if (txn_new(&txn, box, err) < 0 || add_put(txn, "small", "1", err) < 0 ||
	    add_put(txn, "fresh/large", pattern(4, LARGE), err) < 0 ||
	    txn_move(txn, &(struct move_request){.key = "dir/large", .to = "log"}, err) < 0 ||
	    txn_move(txn, &(struct move_request){.key = "fresh/large", .to = "dir/large"}, err) <
		    0 ||
	    txn_delete(txn, &(struct delete_request){.key = "marked/"}, err) < 0)
		return -1;
	return txn_commit(txn, err);
}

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

static int do_nothing(struct error *err)
{
	(void)err;
	return 0;
}

TEST(recovery)
{
	sweep_after(write_much, do_nothing);
}

static void make_garbage(void)
{
	for (unsigned i = 0; i < 8; i++)
		put("dir/small", pattern(i, 900));
	CHECK_OK(try_delete("small", ERR));
	fixture_set("pack_below", "10");
}

static int repack_and_compact(struct error *err)
{
	struct gc_options options = {.repack = true, .multipart_ttl_seconds = 60};
	struct gc_report report = {0};

	return bucket_gc(box, &options, &report, err);
}

TEST(compaction)
{
	sweep_after(make_garbage, repack_and_compact);
}

static void enable_versions(void)
{
	fixture_set("versioning", "enabled");
	put("dir/small", "second");
}

static int overwrite_version(struct error *err)
{
	return try_move("dir/large", "dir/small", err);
}

TEST(versioned_move)
{
	sweep_after(enable_versions, overwrite_version);
}

static int remove_newest_version(struct error *err)
{
	SCOPED(object_info) info = {0};
	char id[VERSION_ID_SIZE];

	if (object_stat(box, "dir/small", &info, err) < 0)
		return -1;
	return object_delete(
		box,
		&(struct delete_request){.key = "dir/small",
					 .version.id = version_id_format(id, &info.version)},
		err);
}

TEST(version_delete)
{
	sweep_after(enable_versions, remove_newest_version);
}

static size_t generation;

static int write_generation(struct error *err)
{
	return try_generation(generation, err);
}

/* A plain bucket has thousands of points. SWEEP_STRIDE=1 tries them all. */
TEST(a_killed_batch_of_a_thousand_leaves_one_generation)
{
	uint64_t stride = 613;

	CHECK(!getenv("SWEEP_STRIDE") || number_parse(getenv("SWEEP_STRIDE"), &stride));
	fixture_in_memory();
	for (int packed = 0; packed <= 1; packed++) {
		size_t standing = 1;
		enum outcome outcome = DIED;

		fixture_open();
		fixture_set("pack_below", packed ? "1K" : "0");
		CHECK_OK(try_generation(standing, ERR));
		for (int call = 1; outcome == DIED; call += packed ? 1 : (int)stride) {
			fixture_close();
			generation = 3 - standing;
			outcome = run_with_fault(write_generation, "die", call);
			fixture_open();
			standing = listed_generation();
			CHECK(outcome == DIED || standing == generation);
			check_generation_bodies(standing);
			collect(false);
		}
		check_tidy();
		fixture_wipe();
	}
}
