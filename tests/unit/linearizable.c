/*
 * Three processes of two threads each race on two keys, and one of them dies midway. MODEL_SEEDS
 * asks for a longer run.
 */
#include "support/fixture.h"
#include "support/linear/history.h"

#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define PROCESSES (CLIENTS / 2)

static struct history *shared;
static unsigned seed;

static void *record_client(void *client)
{
	history_record(shared, *(unsigned *)client, seed);
	return NULL;
}

static noreturn void run_process(unsigned number)
{
	unsigned clients[2] = {2 * number, 2 * number + 1};
	uint64_t dice = seed;
	pthread_t thread;
	char call[16];

	fixture_open();
	(void)snprintf(call, sizeof(call), "%u", 1 + unit_roll(&dice, 500));
	if (number == 0)
		setenv("FAULT_AT", call, 1);
	CHECK(pthread_create(&thread, NULL, record_client, &clients[1]) == 0);
	record_client(&clients[0]);
	CHECK(pthread_join(thread, NULL) == 0);
	CHECK_TEXT(buffer_text(&warnings), "");
	fixture_close();
	_exit(EXIT_SUCCESS);
}

static void race(void)
{
	SCOPED(buffer) why = {0};
	int status = 0;

	memset(shared, 0, sizeof(*shared));
	for (unsigned number = 0; number < PROCESSES; number++)
		if (fork() == 0)
			run_process(number);
	for (unsigned number = 0; number < PROCESSES; number++)
		CHECK(wait(&status) > 0 && (status == 0 || status == SIGKILL));
	CHECK_NUMBER(shared->clients[CLIENTS - 1].count, CALLS_MAX);
	if (!history_is_linearizable(shared, &why))
		unit_fail("the history", "is not linearizable: %s", why.data);
}

static void race_with(const char *pack_below, const char *versioning)
{
	shared = mmap(NULL, sizeof(*shared), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1,
		      0);
	CHECK(shared != MAP_FAILED);
	fixture_in_memory();
	setenv("FAULT_JITTER", "1", 1);
	for (seed = 1; seed <= unit_setting("MODEL_SEEDS", 2); seed++) {
		unit_context("seed %u", seed);
		fixture_open();
		fixture_set("pack_below", pack_below);
		fixture_set("versioning", versioning);
		fixture_close();
		race();
		fixture_open();
		check_tidy();
		fixture_wipe();
	}
}

TEST(plain_histories_are_linearizable)
{
	race_with("0", "off");
}

TEST(packed_histories_are_linearizable)
{
	race_with("1K", "off");
}

TEST(versioned_histories_are_linearizable)
{
	race_with("0", "enabled");
}

TEST(packed_and_versioned_histories_are_linearizable)
{
	race_with("1K", "enabled");
}

/* Each call is another client's. */
static bool accepts(const struct call *calls, size_t count)
{
	static struct history history;
	SCOPED(buffer) why = {0};

	for (size_t i = 0; i < CLIENTS; i++) {
		history.clients[i].count = i < count;
		history.clients[i].calls[0] = calls[i < count ? i : 0];
	}
	return history_is_linearizable(&history, &why);
}

#define ACCEPTS(...) \
	accepts((const struct call[]){__VA_ARGS__}, COUNT_OF(((const struct call[]){__VA_ARGS__})))
#define WRITE(what, size, from, to)                                             \
	{                                                                       \
		.kind = (what), .body = {size, 0}, .start = (from), .end = (to) \
	}
#define GET(number, size, from, to)                                                            \
	{                                                                                      \
		.kind = CALL_GET, .key = (number), .seen[number] = {size, 0}, .start = (from), \
		.end = (to)                                                                    \
	}

TEST(the_checker_refuses_a_stale_read)
{
	CHECK(ACCEPTS(WRITE(CALL_PUT, 7, 1, 4), GET(0, 0, 2, 3)));
	CHECK(!ACCEPTS(WRITE(CALL_PUT, 7, 1, 2), GET(0, 0, 3, 4)));
}

TEST(the_checker_refuses_a_value_that_comes_and_goes)
{
	CHECK(ACCEPTS(WRITE(CALL_PUT, 7, 1, 9), GET(0, 0, 2, 3), GET(0, 7, 4, 5)));
	CHECK(!ACCEPTS(WRITE(CALL_PUT, 7, 1, 9), GET(0, 7, 2, 3), GET(0, 0, 4, 5)));
}

TEST(the_checker_refuses_two_winners_of_one_condition)
{
	CHECK(ACCEPTS(WRITE(CALL_SWAP, 7, 1, 4), WRITE(CALL_PUT, 8, 2, 3)));
	CHECK(!ACCEPTS(WRITE(CALL_SWAP, 7, 1, 4), WRITE(CALL_SWAP, 8, 2, 3)));
	CHECK(!ACCEPTS(WRITE(CALL_APPEND, 7, 1, 4), WRITE(CALL_APPEND, 8, 2, 3)));
}

TEST(the_checker_refuses_half_a_batch)
{
	CHECK(ACCEPTS(WRITE(CALL_BATCH, 7, 1, 9), GET(0, 7, 2, 3), GET(1, 7, 4, 5)));
	CHECK(!ACCEPTS(WRITE(CALL_BATCH, 7, 1, 9), GET(0, 7, 2, 3), GET(1, 0, 4, 5)));
}

TEST(the_checker_lets_a_dead_client_s_write_count_or_not_but_not_both)
{
	CHECK(ACCEPTS(WRITE(CALL_PUT, 7, 1, NEVER), GET(0, 0, 2, 3)));
	CHECK(ACCEPTS(WRITE(CALL_PUT, 7, 1, NEVER), GET(0, 0, 2, 3), GET(0, 7, 4, 5)));
	CHECK(!ACCEPTS(WRITE(CALL_PUT, 7, 1, NEVER), GET(0, 7, 2, 3), GET(0, 0, 4, 5)));
}
