/* Several hosts on one directory: a store for each, with an index directory of its own. */
#include "store/catalog.h"
#include "store/checkpoint.h"
#include "store/sharing.h"
#include "support/fixture.h"

#include <objctl/clock.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/inotify.h>
#include <unistd.h>

#define HOUR 3600

static struct host {
	struct store *store;
	struct bucket *bucket;
} hosts[3];

/* The fixture's functions work on this host from now on. */
static void use(int host)
{
	store = hosts[host].store;
	box = hosts[host].bucket;
}

static void join(int host, uint64_t log_seconds)
{
	char index_dir[16];
	struct store_options options = {.data_dir = FIXTURE_DATA,
					.index_dir = index_dir,
					.shared = true,
					.shared_log_seconds = log_seconds};

	(void)snprintf(index_dir, sizeof(index_dir), "index%d", host);
	CHECK_OK(store_new(&hosts[host].store, &options, ERR));
	CHECK_OK(bucket_open(&hosts[host].bucket, hosts[host].store, "box", BUCKET_CREATE, ERR));
	use(host);
}

static void start(uint64_t log_seconds)
{
	fixture_in_memory();
	join(1, log_seconds);
	join(0, log_seconds);
}

static const char *all_keys(void)
{
	return keys(&(struct list_query){0});
}

static void seal(void)
{
	CHECK_OK(checkpoint(box, CHECKPOINT_SEAL, ERR));
}

static void drop(const char *key)
{
	CHECK_OK(try_delete(key, ERR));
}

static void fail_first(const char *call)
{
	setenv("FAULT", "EIO", 1);
	setenv("FAULT_CALL", call, 1);
	setenv("FAULT_AT", "1", 1);
}

/* Only a rebuild lists a file that was put there by hand. */
static void leave_host_1_behind(void)
{
	use(1);
	CHECK_TEXT(all_keys(), "");
	use(0);
	unit_write_file(FIXTURE_BUCKET "/by-hand", "", 0);
	put("a", "1");
	seal();
	put("b", "2");
	seal();
	use(1);
}

TEST(the_log_waits_for_the_index_of_another_host)
{
	start(HOUR);
	leave_host_1_behind();
	CHECK_NUMBER(count_paths(SEGMENTS, NULL), 3);
	CHECK_TEXT(all_keys(), "a b ");
}

TEST(an_index_that_comes_too_late_is_rebuilt)
{
	start(0);
	leave_host_1_behind();
	CHECK_NUMBER(count_paths(SEGMENTS, NULL), 1);
	CHECK_TEXT(all_keys(), "a b by-hand ");
}

TEST(the_log_that_waits_is_bounded)
{
	start(HOUR);
	for (int i = 0; i < 140; i++) {
		put("key", "body");
		seal();
	}
	CHECK_NUMBER(count_paths(SEGMENTS, NULL), 128);
}

TEST(compaction_waits_for_other_hosts_too)
{
	start(HOUR);
	fixture_set("pack_below", "1K");
	put("key", "body");
	drop("key");
	CHECK_NUMBER(collect(false).tablets, 0);
	join(2, 0);
	CHECK_NUMBER(collect(false).tablets, 1);
}

TEST(no_segment_goes_while_another_host_rebuilds)
{
	SCOPED(segments_hold) rebuild = SEGMENTS_HOLD_INIT;

	start(0);
	CHECK_OK(segments_hold_to_read(&rebuild, hosts[1].bucket, ERR));
	put("plain", "body");
	seal();
	fixture_set("pack_below", "1K");
	put("packed", "body");
	drop("packed");
	CHECK_NUMBER(collect(false).tablets, 0);
	CHECK_NUMBER(count_paths(SEGMENTS, NULL), 3);
	segments_hold_release(&rebuild);
	CHECK_NUMBER(collect(false).tablets, 1);
	CHECK_NUMBER(count_paths(SEGMENTS, NULL), 1);
}

TEST(an_index_forgets_the_tablets_that_another_host_compacted)
{
	start(0);
	fixture_set("pack_below", "1K");
	put("key", pattern(1, 900));
	put("kept", "body");
	seal();
	use(1);
	CHECK_TEXT(get("kept"), "body");
	fixture_set("pack_below", "0");
	drop("key");
	put("filler", pattern(2, 900));
	CHECK_TEXT(all_keys(), "filler kept ");
	use(0);
	CHECK_NUMBER(collect(false).tablets, 2);
	use(1);
	CHECK_TEXT(get("kept"), "body");
	collect(false);
	/* With no dead copy left, a record of the key makes no tablet. */
	seal();
	size_t segments = count_paths(SEGMENTS, NULL);

	put("key", "plain");
	seal();
	CHECK_NUMBER(count_paths(SEGMENTS, NULL), segments);
}

/* A rebuilt index may take another record for the burial than one that followed the log. */
TEST(every_record_that_could_bury_a_packed_object_is_kept)
{
	start(0);
	fixture_set("pack_below", "1K");
	put("key", "packed");
	put("kept", pattern(1, 900));
	seal();
	fixture_set("pack_below", "0");
	put("key", "plain");
	seal();
	drop("key");
	seal();
	CHECK_NUMBER(count_paths(SEGMENTS, NULL), 4);
	collect(false);
	join(2, 0);
	CHECK_TEXT(all_keys(), "kept ");
}

TEST(the_index_lock_of_one_host_does_not_hold_up_another)
{
	SCOPED(lock) first = {0};
	SCOPED(lock) second = {0};
	SCOPED(lock) same_host = {0};

	start(HOUR);
	CHECK_OK(lock_take(&first, hosts[0].bucket, LOCK_INDEX, ERR));
	CHECK_NUMBER(lock_try(&second, hosts[1].bucket, LOCK_INDEX, ERR), 1);
	hosts[2] = hosts[1]; /* stays open beside a second process of its host */
	join(1, HOUR);
	CHECK_NUMBER(lock_try(&same_host, box, LOCK_INDEX, ERR), 0);
}

TEST(a_checkpoint_neither_builds_an_index_nor_waits_for_one)
{
	SCOPED(lock) rebuild = {0};

	start(0);
	fixture_set("pack_below", "1K");
	put("key", "body");
	catalog_close_idle(box);
	catalog_remove_files(box);
	seal();
	CHECK_NUMBER(count_paths("index0/box.db", NULL), 0);
	CHECK_OK(lock_take(&rebuild, box, LOCK_INDEX, ERR));
	seal();
	use(1);
	CHECK_TEXT(get("key"), "body");
}

static void *append_to_key(void *unused)
{
	struct error err;

	CHECK(try_append("key", "more", false, &err) == 0);
	return unused;
}

TEST(a_write_waits_for_its_index_without_the_writer_lock)
{
	struct lock rebuild = {0};
	struct lock writer = {0};
	pthread_t thread;

	start(HOUR);
	fixture_set("pack_below", "1K");
	put("key", "body");
	join(2, HOUR);
	CHECK_OK(lock_take(&rebuild, box, LOCK_INDEX, ERR));
	CHECK(pthread_create(&thread, NULL, append_to_key, NULL) == 0);
	for (int i = 0; i < 100; i++, usleep(1000)) {
		CHECK_NUMBER(lock_try(&writer, hosts[0].bucket, LOCK_WRITER, ERR), 1);
		lock_release(&writer);
	}
	lock_release(&rebuild);
	pthread_join(thread, NULL);
	CHECK_TEXT(get("key"), "bodymore");
}

TEST(a_packed_object_replaces_a_file_in_a_folder_that_its_transaction_made)
{
	OWNED(txn) txn = NULL;

	start(HOUR);
	fixture_set("pack_below", "1K");
	CHECK_OK(txn_new(&txn, box, ERR));
	CHECK_OK(add_put(txn, "top/d/first", "packed", ERR));
	CHECK_OK(add_put(txn, "top/d/key", pattern(1, 2000), ERR));
	CHECK_OK(add_put(txn, "top/other/key", "packed", ERR));
	CHECK_OK(add_put(txn, "top/d/key", "packed", ERR));
	CHECK_OK(txn_commit(txn, ERR));
	use(1);
	CHECK_TEXT(get("top/d/key"), "packed");
	CHECK_NUMBER(count_paths(FIXTURE_BUCKET "/top", NULL), 0);
}

TEST(a_checkpoint_never_counts_on_syncfs)
{
	start(HOUR);
	CHECK_OK(try_generation(1, ERR));
	fail_first("sys_syncfs");
	CHECK_OK(checkpoint(box, 0, ERR));
}

TEST(a_file_is_synced_before_other_hosts_can_see_it)
{
	start(HOUR);
	put("key", "old");
	fail_first("sys_fsync");
	CHECK_FAILS(try_put("key", "new", ERR), ERR_IO);
	CHECK_CONTAINS(ERR->message, "cannot store box/key");
	use(1);
	CHECK_TEXT(get("key"), "old");
}

/* "+NAME" for each directory that was made in a watched one, and ">NAME" if it was moved there. */
static const char *arrivals(int watcher)
{
	static struct buffer names;
	_Alignas(struct inotify_event) char events[4096];
	ssize_t size = read(watcher, events, sizeof(events));

	for (ssize_t at = 0; at < size;) {
		const struct inotify_event *event = (const void *)(events + at);

		if (event->mask & IN_ISDIR)
			buffer_printf(&names, "%c%s", event->mask & IN_CREATE ? '+' : '>',
				      event->name);
		at += (ssize_t)(sizeof(*event) + event->len);
	}
	return buffer_text(&names);
}

TEST(directories_get_their_names_by_a_rename)
{
	SCOPED_FD watcher = inotify_init1(IN_NONBLOCK);

	start(HOUR);
	CHECK(inotify_add_watch(watcher, FIXTURE_DATA, IN_CREATE | IN_MOVED_TO) >= 0);
	CHECK(inotify_add_watch(watcher, FIXTURE_BUCKET, IN_CREATE | IN_MOVED_TO) >= 0);
	CHECK_OK(bucket_create(store, "other", NULL, ERR));
	put("folder/first", "body");
	put("folder/second", "body");
	CHECK_TEXT(arrivals(watcher), ">other>folder");
}

TEST(the_directory_of_uploads_is_made_under_the_writer_lock)
{
	struct upload_info upload;

	start(HOUR);
	lease_end(box);
	CHECK_FAILS(multipart_create(box, "key", &(struct meta){0}, NULL, &upload, ERR), ERR_IO);
	CHECK_CONTAINS(ERR->message, "has lost its locks");
	CHECK_NUMBER(count_paths(FIXTURE_PRIVATE "/multipart", NULL), 0);
}

TEST(a_log_is_not_truncated_while_the_servers_fail)
{
	struct state state;
	uint64_t size = 0;

	start(HOUR);
	put("key", "old");
	fail_first("sys_fdatasync");
	setenv("FAULT_STAYS", "1", 1);
	CHECK_FAILS(try_put("key", "new", ERR), ERR_IO);
	unsetenv("FAULT_AT");
	CHECK_OK(state_peek(box, &state, ERR));
	CHECK_NUMBER(segment_size(box, &state.end.segment, &size, ERR), 1);
	CHECK(size > state.end.offset);
	use(1);
	put("other", "body");
	CHECK_TEXT(get("key"), "old");
}

TEST(a_handle_that_lost_its_locks_writes_no_more_and_is_replaced)
{
	start(HOUR);
	put("key", "old");
	lease_end(box);
	CHECK_FAILS(try_put("key", "new", ERR), ERR_IO);
	CHECK_CONTAINS(ERR->message, "has lost its locks");
	bucket_free(box);
	CHECK_OK(bucket_open(&box, store, "box", BUCKET_WRITE, ERR));
	hosts[0].bucket = box;
	CHECK_TEXT(get("key"), "old");
	put("key", "new");
	use(1);
	CHECK_TEXT(get("key"), "new");
}

TEST(a_server_renews_a_handle_whose_locks_are_old)
{
	OWNED(bucket) old = NULL;

	start(HOUR);
	old = box;
	old->lease.began -= HOUR * NANOSECONDS;
	CHECK_OK(registry_start(store, ERR));
	for (box = NULL; !box || box == old; usleep(1000)) {
		bucket_free(box);
		registry_poke(store);
		CHECK_OK(bucket_open(&box, store, "box", BUCKET_WRITE, ERR));
	}
	hosts[0].bucket = box;
	put("key", "body");
	CHECK_NUMBER(holder_alive(hosts[1].bucket, old->holder, ERR), 1);
	CHECK_NUMBER(holder_alive(hosts[1].bucket, box->holder, ERR), 1);
	registry_stop(store);
}

/* Each step is on a host taken at random, and now and then one loses its index. */
TEST(three_hosts_agree_through_writes_compactions_and_rebuilds)
{
	SCOPED(buffer) expected = {0};
	unsigned versions[8] = {0};
	unsigned seed = 1;

	start(0);
	join(2, 0);
	for (unsigned step = 1; step <= 600; step++) {
		unsigned which = (unsigned)rand_r(&seed) % COUNT_OF(versions);
		char key[] = {(char)('a' + which), '\0'};
		int choice = rand_r(&seed) % 12;

		use(rand_r(&seed) % 3);
		if (choice < 5)
			put(key, pattern(versions[which] = step, 100));
		else if (choice < 7)
			drop(key), versions[which] = 0;
		else if (choice < 9)
			seal();
		else if (choice == 9)
			collect(false);
		else if (choice == 10)
			fixture_set("pack_below", rand_r(&seed) % 3 ? "1K" : "0");
		else
			catalog_close_idle(box), catalog_remove_files(box);
		use(rand_r(&seed) % 3);
		buffer_resize(&expected, 0);
		for (unsigned i = 0; i < COUNT_OF(versions); i++)
			if (versions[i])
				buffer_printf(&expected, "%c ", 'a' + i);
		CHECK_TEXT(all_keys(), buffer_text(&expected));
		CHECK_TEXT(get(key), versions[which] ? pattern(versions[which], 100) : NULL);
	}
}
