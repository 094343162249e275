/* What a server remembers between requests, and what makes it look again. */
#include "store/attribute_cache.h"
#include "store/handle.h"
#include "store/lookup.h"
#include "support/faults.h"
#include "support/fixture.h"

#include <objctl/clock.h>
#include <stdlib.h>
#include <string.h>
#include <sys/xattr.h>
#include <unistd.h>

#define HOUR (3600 * NANOSECONDS)
#define FILE_SIZE 4
#define GLANCED_SIZE 99

/* Of a file of FILE_SIZE, given a glance that began then and saw GLANCED_SIZE. */
static int64_t size_seen(int64_t began)
{
	struct glance glance = {.began = began, .status.st_size = GLANCED_SIZE};
	struct stat status;

	CHECK(glance_stat(&glance, AT_FDCWD, "file", &status) == 0);
	return status.st_size;
}

TEST(a_glance_serves_only_requests_that_arrived_before_it_began)
{
	int64_t later = clock_steady() + HOUR;

	unit_write_file("file", "body", FILE_SIZE);
	CHECK_NUMBER(size_seen(later), FILE_SIZE);
	store_note_arrival(later - 1);
	CHECK_NUMBER(size_seen(later), GLANCED_SIZE);
	store_note_arrival(later);
	CHECK_NUMBER(size_seen(later), FILE_SIZE);
}

TEST(an_old_glance_serves_no_request)
{
	unit_write_file("file", "body", FILE_SIZE);
	store_note_arrival(1);
	CHECK_NUMBER(size_seen(clock_steady() - NANOSECONDS / 500), FILE_SIZE);
}

TEST(a_thread_that_changes_or_locks_anything_looks_for_itself)
{
	SCOPED(lock) lock = {0};
	int64_t later = clock_steady() + HOUR;

	unit_write_file("file", "body", FILE_SIZE);
	fixture_open();
	store_note_arrival(1);
	CHECK(sys_mkdir(AT_FDCWD, "folder") == 0);
	CHECK_NUMBER(size_seen(later), FILE_SIZE);
	store_note_arrival(1);
	CHECK_OK(lock_take(&lock, box, LOCK_WRITER, ERR));
	CHECK_NUMBER(size_seen(later), FILE_SIZE);
}

TEST(a_thread_that_has_opened_a_new_object_looks_for_itself)
{
	unit_write_file("file", "body", FILE_SIZE);
	fixture_open();
	fixture_set("pack_below", "1K");
	put("packed", "body");
	CHECK(get("packed"));
	put("plain", pattern(1, 2000));
	for (int i = 0; i < 2; i++) {
		SCOPED(found) found = FOUND_INIT;

		/* However slow the machine, the file is new. */
		CHECK(chmod(FIXTURE_BUCKET "/plain", 0644) == 0);
		store_note_arrival(1);
		CHECK_NUMBER(lookup(box, i ? "packed" : "plain", 0, &found, ERR), 1);
		CHECK_NUMBER(size_seen(clock_steady() + HOUR), FILE_SIZE);
	}
}

TEST(a_request_sees_what_was_done_by_hand_before_it_arrived)
{
	fixture_open();
	for (int turn = 0; turn < 200; turn++) {
		unit_write_file(FIXTURE_DATA "/.objctl/safe-mode", "", 0);
		store_note_arrival(clock_steady());
		CHECK_FAILS(store_admit_write(store, ERR), ERR_SAFE_MODE);
		CHECK(unlink(FIXTURE_DATA "/.objctl/safe-mode") == 0);
		store_note_arrival(clock_steady());
		CHECK_OK(store_admit_write(store, ERR));
	}
}

static const char *cached(struct attribute_cache *cache, const struct stat *status)
{
	static char text[ATTRIBUTE_CACHE_BYTES + 1];

	text[attribute_cache_get(cache, status, text)] = '\0';
	return text;
}

TEST(attributes_are_cached_under_a_change_time_that_cannot_recur)
{
	struct attribute_cache *cache = attribute_cache_new();
	static const char many[ATTRIBUTE_CACHE_BYTES + 1] = "many";
	struct stat file = {.st_dev = 1, .st_ino = 2};

	attribute_cache_put(cache, &file, FILE_TIME_SLACK, "recent", 6);
	attribute_cache_put(cache, &file, HOUR, many, sizeof(many));
	CHECK_TEXT(cached(cache, &file), "");
	attribute_cache_put(cache, &file, HOUR, "settled", 7);
	CHECK_TEXT(cached(cache, &file), "settled");
	CHECK_TEXT(cached(cache, &(struct stat){.st_dev = 9, .st_ino = 2}), "");
	file.st_ctim.tv_nsec++;
	CHECK_TEXT(cached(cache, &file), "");
	free(cache);
}

TEST(a_full_cache_gives_no_file_the_attributes_of_another)
{
	struct attribute_cache *cache = attribute_cache_new();
	char bytes[ATTRIBUTE_CACHE_BYTES];
	size_t hits = 0;

	for (ino_t inode = 1; inode <= 50000; inode++)
		attribute_cache_put(cache, &(struct stat){.st_ino = inode}, HOUR, (char *)&inode,
				    sizeof(inode));
	for (ino_t inode = 1; inode <= 50000; inode++) {
		size_t length = attribute_cache_get(cache, &(struct stat){.st_ino = inode}, bytes);

		CHECK(length == 0 || memcmp(bytes, &inode, sizeof(inode)) == 0);
		hits += length > 0;
	}
	CHECK(hits > 16000);
	free(cache);
}

/* Checks its type, and returns how many reading calls that took. */
static long reads_to_stat(const char *key, const char *type)
{
	SCOPED(object_info) info = {0};
	long before = faults_seen(CALL_READS);

	setenv("FAULT_AT", "1000000", 1);
	CHECK_OK(object_stat(box, key, &info, ERR));
	unsetenv("FAULT_AT");
	CHECK_TEXT(info.meta.content_type, type);
	return faults_seen(CALL_READS) - before;
}

static void set_type_by_hand(const char *type)
{
	CHECK(setxattr(FIXTURE_BUCKET "/key", "user.content-type", type, strlen(type), 0) == 0);
}

TEST(a_server_reads_attributes_again_once_they_change)
{
	fixture_open();
	store->attribute_cache = attribute_cache_new();
	box->filesystem.dates_attributes = true;
	put("key", "body");
	set_type_by_hand("text/first");
	while (!box->outlook_lasts)
		CHECK(!get("absent"));
	usleep((FILE_TIME_SLACK + NANOSECONDS / 10) / 1000);
	long uncached = reads_to_stat("key", "text/first");

	CHECK(reads_to_stat("key", "text/first") < uncached);
	set_type_by_hand("text/other");
	reads_to_stat("key", "text/other");
	set_type_by_hand("text/third");
	reads_to_stat("key", "text/third");
}

TEST(a_reader_that_has_settled_in_finds_the_first_packed_object_of_another_process)
{
	OWNED(store) other = NULL;
	OWNED(bucket) reading = NULL;
	SCOPED(object_info) info = {0};

	fixture_open();
	fixture_set("pack_below", "1K");
	CHECK_OK(store_new(&other, &(struct store_options){.data_dir = FIXTURE_DATA}, ERR));
	CHECK_OK(bucket_open(&reading, other, "box", BUCKET_READ, ERR));
	for (int i = 0; i < 3; i++)
		CHECK_FAILS(object_stat(reading, "key", &info, ERR), ERR_NO_OBJECT);
	CHECK(reading->outlook_lasts);
	put("key", "packed");
	CHECK_OK(object_stat(reading, "key", &info, ERR));
	CHECK_NUMBER(info.content.size, 6);
}
