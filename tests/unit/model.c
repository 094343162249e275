/*
 * Seeded random operations on awkward keys, from several processes that are killed now and then,
 * against a model, with snapshots and exports taken meanwhile. MODEL_SEEDS asks for a longer run.
 * Odd seeds have versioning.
 */
#include "support/model/model.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#define PROCESSES 3
#define STEPS_PER_TURN 8

/* A process that keeps the store open, and takes a turn whenever it is told to. */
struct player {
	pid_t pid;
	int line;
};

/* A snapshot is held until the player's next turn, and so outlasts others' writes and deaths. */
static void take_turn(struct model *model, struct held_snapshot *held)
{
	unsigned kind = unit_roll(&model->dice, 8);

	model_end_snapshot(held);
	model_compare(model);
	if (kind < 2)
		model_step_in_snapshot(model, STEPS_PER_TURN, held);
	else if (kind == 2)
		model_step_in_export(model, STEPS_PER_TURN);
	for (int i = 0; kind > 2 && i < STEPS_PER_TURN; i++)
		model_step(model);
}

static noreturn void play(struct model *model, int line)
{
	struct held_snapshot held = {0};
	char order = 0;

	fixture_open();
	while (read(line, &order, 1) == 1 && order == 't') {
		take_turn(model, &held);
		CHECK(write(line, "", 1) == 1);
	}
	model_end_snapshot(&held);
	fixture_close();
	_exit(EXIT_SUCCESS);
}

static void begin_turn(struct player *player, struct model *model)
{
	int ends[2];

	if (!player->pid) {
		CHECK(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0);
		player->pid = fork();
		close(ends[player->pid != 0]);
		if (player->pid == 0)
			play(model, ends[1]);
		player->line = ends[0];
	}
	CHECK(write(player->line, "t", 1) == 1);
}

static void end_turn(const struct player *player)
{
	char done = 0;

	CHECK(read(player->line, &done, 1) == 1);
}

static void dismiss(struct player *player, bool kills)
{
	int status = 0;

	if (!player->pid)
		return;
	CHECK(kills ? kill(player->pid, SIGKILL) == 0 : write(player->line, "q", 1) == 1);
	CHECK(waitpid(player->pid, &status, 0) == player->pid);
	CHECK_NUMBER(status, kills ? SIGKILL : 0);
	close(player->line);
	player->pid = 0;
}

/* One leaves or dies; or all die, so that the next has to recover, perhaps without an index. */
static void disturb(struct player *players, uint64_t *dice)
{
	unsigned event = unit_roll(dice, 16);

	if (event < 4)
		dismiss(&players[unit_roll(dice, PROCESSES)], event % 2);
	for (int i = 0; event >= 14 && i < PROCESSES; i++)
		dismiss(&players[i], true);
	if (event == 15)
		(void)unlink(FIXTURE_PRIVATE "/index.db");
}

static void check_ending(struct model *models, unsigned count)
{
	struct snapshot *last = NULL;

	fixture_open();
	/* It hands the snapshots of the killed to gc, as any write would. */
	CHECK_OK(snapshot_new(&last, box, NULL, ERR));
	snapshot_free(last);
	check_tidy();
	fixture_drop_index();
	for (unsigned i = 0; i < count; i++)
		model_compare(&models[i]);
	fixture_wipe();
}

/* With one model they take turns. With one each they play at once, each on its own keys. */
static void run_seed(struct model *models, unsigned count, unsigned seed)
{
	struct player players[PROCESSES] = {0};
	uint64_t dice = seed;

	unit_context("seed %u", seed);
	for (unsigned i = 0; i < count; i++)
		models[i] = (struct model){.dice = (uint64_t)seed * PROCESSES + i,
					   .versioned = seed % 2,
					   .shares = count,
					   .share = i};
	fixture_open();
	fixture_set("versioning", seed % 2 ? "enabled" : "off");
	fixture_close();
	for (unsigned turn = 0; turn < 120 / count; turn++) {
		struct player *first = players + (count == 1 ? unit_roll(&dice, PROCESSES) : 0);

		for (unsigned i = 0; i < count; i++)
			begin_turn(&first[i], &models[i]);
		for (unsigned i = 0; i < count; i++)
			end_turn(&first[i]);
		disturb(players, &dice);
	}
	for (int i = 0; i < PROCESSES; i++)
		dismiss(&players[i], true);
	check_ending(models, count);
}

static void run_seeds(unsigned count)
{
	struct model *models = mmap(NULL, count * sizeof(*models), PROT_READ | PROT_WRITE,
				    MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	CHECK(models != MAP_FAILED);
	fixture_in_memory();
	for (unsigned seed = 1; seed <= unit_setting("MODEL_SEEDS", 2); seed++)
		run_seed(models, count, seed);
}

TEST(processes_that_take_turns_match_the_model)
{
	run_seeds(1);
}

TEST(processes_that_write_at_once_in_the_same_folders_match_their_models)
{
	setenv("FAULT_JITTER", "1", 1);
	run_seeds(PROCESSES);
}
