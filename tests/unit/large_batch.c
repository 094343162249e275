/* A transaction of a thousand puts, killed at one call after another. */
#include "support/fixture.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

/* Whether the writer was killed before it had closed the store. */
static bool write_until(size_t generation, uint64_t call)
{
	char number[24];
	int status = 0;

	fixture_close();
	pid_t child = fork();

	if (child == 0) {
		(void)snprintf(number, sizeof(number), "%ju", (uintmax_t)call);
		setenv("FAULT_AT", number, 1);
		fixture_open();
		CHECK_OK(try_generation(generation, ERR));
		fixture_close();
		_exit(EXIT_SUCCESS);
	}
	CHECK(waitpid(child, &status, 0) == child && (status == 0 || status == SIGKILL));
	fixture_open();
	return status == SIGKILL;
}

static void kill_at_every(uint64_t stride, const char *pack_below)
{
	size_t standing = 1;
	bool killed = true;

	fixture_in_memory();
	fixture_open();
	fixture_set("pack_below", pack_below);
	CHECK_OK(try_generation(standing, ERR));
	for (uint64_t call = 1; killed; call += stride) {
		size_t generation = 3 - standing;

		unit_context("death at call %ju", (uintmax_t)call);
		killed = write_until(generation, call);
		standing = listed_generation();
		CHECK(killed || standing == generation);
		check_generation_bodies(standing);
		collect(false);
	}
	check_tidy();
	fixture_wipe();
}

/* There are thousands of calls. */
TEST(a_killed_batch_of_plain_files_leaves_one_generation)
{
	kill_at_every(unit_setting("BATCH_STRIDE", 1021), "0");
}

TEST(a_killed_batch_of_packed_objects_leaves_one_generation)
{
	kill_at_every(unit_setting("BATCH_STRIDE", 1021) / 256 + 1, "1K");
}
