/* Threads that work on one bucket at once. */
#include "support/fixture.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define THREADS_MAX 32

/* ThreadSanitizer makes each round slow, and needs no race to go wrong in order to see it. */
#ifdef __SANITIZE_THREAD__
#define ROUNDS(count) ((count) / 10)
#else
#define ROUNDS(count) (count)
#endif

#define MUST(call) ((call) >= 0 ? (void)0 : unit_fail(HERE(call), "failed: %s", err.message))

static atomic_bool finished;
static atomic_uint count;

struct worker {
	pthread_t thread;
	void (*work)(unsigned number);
	unsigned number;
};

static void *start_worker(void *argument)
{
	struct worker *worker = argument;

	worker->work(worker->number);
	return NULL;
}

static void run_threads(unsigned threads, void (*work)(unsigned number))
{
	struct worker workers[THREADS_MAX];

	for (unsigned i = 0; i < threads; i++) {
		workers[i] = (struct worker){.work = work, .number = i};
		CHECK(pthread_create(&workers[i].thread, NULL, start_worker, &workers[i]) == 0);
	}
	for (unsigned i = 0; i < threads; i++)
		CHECK(pthread_join(workers[i].thread, NULL) == 0);
}

static void on_both_kinds(void (*test)(void))
{
	fixture_in_memory();
	for (int packed = 0; packed <= 1; packed++) {
		finished = false;
		count = 0;
		fixture_open();
		fixture_set("pack_below", packed ? "1K" : "0");
		test();
		check_tidy();
		CHECK_TEXT(buffer_text(&warnings), "");
		fixture_wipe();
	}
}

static void increment(unsigned number)
{
	(void)number;
	for (int done = 0; done < 25;) {
		OWNED(object) object = NULL;
		SCOPED(buffer) text = {0};
		struct memory_reader memory;
		struct error err;
		uint64_t value = 0;

		MUST(object_open(&object, box, "counter", &err));
		MUST(reader_collect(object_read(object, 0, object_info(object)->content.size),
				    &text, KIB, &err));
		CHECK(number_parse(text.data, &value));
		buffer_resize(&text, 0);
		buffer_add_number(&text, value + 1);
		struct put_request request = {
			.key = "counter",
			.body = memory_reader_init(&memory, text.data, text.length),
			.only_if.if_match = object_info(object)->content.etag};

		if (object_put(box, &request, NULL, &err) == 0)
			done++;
		else
			CHECK_NUMBER(err.code, ERR_ETAG_MISMATCH);
	}
}

static void count_in_two_processes(void)
{
	int status = 0;

	put("counter", "0");
	fixture_close();
	pid_t child = fork();

	fixture_open();
	run_threads(8, increment);
	if (child == 0) {
		fixture_close();
		_exit(0);
	}
	CHECK(waitpid(child, &status, 0) == child && status == 0);
	CHECK_TEXT(get("counter"), "400");
}

TEST(conditional_writes_lose_no_update)
{
	on_both_kinds(count_in_two_processes);
}

/* Numbers 0 and 1 keep house while the others write. */
static void churn(unsigned number)
{
	char key[64];
	struct error err;

	while (number < 2 && count < 10) {
		struct reconcile_report found = {0};
		struct gc_report freed = {0};

		MUST(number ? bucket_gc(box, &(struct gc_options){0}, &freed, &err)
			    : bucket_reconcile(box, &(struct reconcile_options){0}, &found, &err));
		CHECK_NUMBER(found.added + found.changed + found.removed + found.damaged +
				     freed.staging_files,
			     0);
	}
	for (unsigned i = 0; number >= 2 && i < ROUNDS(150); i++) {
		const char *body = pattern(number + i, i % 10 == 0 ? LARGE : 100);

		(void)snprintf(key, sizeof(key), "one/folder/%u", number);
		put(key, body);
		CHECK_TEXT(get(key), body);
		MUST(try_delete(key, &err));
		CHECK_TEXT(get(key), NULL);
	}
	count += number >= 2;
}

static void churn_one_folder(void)
{
	run_threads(12, churn);
	CHECK_TEXT(keys(NULL), "");
	CHECK_NUMBER(count_paths(FIXTURE_BUCKET "/*", NULL), 0);
}

TEST(writers_gc_and_reconcile_share_a_folder)
{
	on_both_kinds(churn_one_folder);
}

static void swap_or_watch(unsigned number)
{
	struct error err;

	for (unsigned generation = 2; number == 0 && generation <= ROUNDS(20); generation++)
		MUST(try_generation(generation, &err));
	finished = finished || number == 0;
	while (!finished) {
		size_t first = strlen(get("k0000"));

		CHECK(strlen(get("k0999")) >= first);
		if (number == 1)
			continue;
		if (number == 3)
			(void)unlink(FIXTURE_PRIVATE "/index.db");
		CHECK(listed_generation() >= first);
	}
}

static void swap_generations(void)
{
	CHECK_OK(try_generation(1, ERR));
	run_threads(4, swap_or_watch);
	/* An index that was deleted while it was being opened is rightly told of. */
	buffer_release(&warnings);
}

TEST(no_reader_sees_two_generations)
{
	on_both_kinds(swap_generations);
}

/* Whatever is pending is one letter, repeated, so a mixture shows as two letters. */
static void read_while_aborted(void)
{
	OWNED(object) object = NULL;
	struct error err;
	char bytes[64];
	char letter = 0;
	ssize_t size = 0;

	MUST(object_open(&object, box, "log", &err));
	struct reader *reader = object_read(object, 1, object_info(object)->content.size - 1);

	while ((size = reader_read(reader, bytes, sizeof(bytes), &err)) > 0)
		for (ssize_t i = 0; i < size; i++) {
			CHECK(!letter || bytes[i] == letter);
			letter = bytes[i];
		}
	CHECK(size == 0 || err.code == ERR_CHANGED);
}

static void abort_or_read(unsigned number)
{
	char body[20000] = "";
	struct error err;

	for (int i = 0; number == 0 && i < ROUNDS(1500); i++) {
		memset(body, 'a' + i % 26, sizeof(body) - 1);
		MUST(try_append("log", body, true, &err));
		MUST(object_append_finish(box, "log", APPEND_ABORT, NULL, NULL, &err));
	}
	finished = finished || number == 0;
	while (!finished)
		read_while_aborted();
}

static void abort_under_readers(void)
{
	put("log", "#");
	run_threads(4, abort_or_read);
	CHECK_TEXT(get("log"), "#");
}

TEST(a_reader_of_pending_bytes_gets_one_version_or_an_error)
{
	on_both_kinds(abort_under_readers);
}

static void append_lines(unsigned number)
{
	char line[16];
	struct error err;

	for (unsigned i = 0; i < 100; i++) {
		(void)snprintf(line, sizeof(line), "<%02u:%03u>", number, i);
		MUST(try_append("log", line, false, &err));
	}
}

static void append_from_all(void)
{
	char line[16];

	run_threads(16, append_lines);
	const char *body = get("log");

	CHECK_NUMBER(strlen(body), 16 * 100 * 8);
	for (unsigned i = 0; i < 16 * 100; i++) {
		(void)snprintf(line, sizeof(line), "<%02u:%03u>", i / 100, i % 100);
		CHECK_CONTAINS(body, line);
	}
}

TEST(concurrent_appends_never_interleave)
{
	on_both_kinds(append_from_all);
}

static char contested[16];

static void create_with_or_without_settings(unsigned number)
{
	SCOPED(pairs) settings = {0};
	struct error err;

	MUST(pairs_set(&settings, "versioning", "enabled", &err));
	/* The other takes longer to reach the name. */
	if (number == 0)
		usleep(count * 40);
	if (bucket_create(store, contested, number ? &settings : NULL, &err) == 0)
		CHECK(!atomic_exchange(&finished, true));
	else
		CHECK_NUMBER(err.code, ERR_BUCKET_EXISTS);
}

TEST(of_two_that_create_a_bucket_one_wins)
{
	fixture_in_memory();
	fixture_open();
	setenv("FAULT_JITTER", "1", 1);
	for (count = 0; count < 40; count++) {
		(void)snprintf(contested, sizeof(contested), "contested%u", count);
		finished = false;
		run_threads(2, create_with_or_without_settings);
		CHECK(finished);
	}
	fixture_wipe();
}
