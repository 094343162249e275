#include "commands.h"

static json_t *describe(bool on)
{
	return json_pack("{sb}", "safe_mode", on);
}

static int turn(struct cli *cli, bool on, struct error *err)
{
	if (store_set_safe_mode(cli->store, on, err) < 0)
		return -1;
	output_report(&cli->out, describe(on), "safe mode is %s", on ? "on" : "off");
	return 0;
}

static int run_on(struct cli *cli, struct error *err)
{
	return turn(cli, true, err);
}

static int run_off(struct cli *cli, struct error *err)
{
	return turn(cli, false, err);
}

static int run_status(struct cli *cli, struct error *err)
{
	bool on = store_admit_write(cli->store, err) < 0;

	if (on && err->code != ERR_SAFE_MODE)
		return -1;
	output_answer(&cli->out, describe(on), "%s", on ? "on" : "off");
	return 0;
}

static const struct command command_on = {
	.name = "safe-mode on",
	.summary = "refuse every write, and bring the store to rest",
	.description =
		"When it returns, every bucket is checkpointed and still, so a snapshot or a "
		"copy of the data directory is a clean one.",
	.examples = {{"Copy a store", "objctl safe-mode on && rsync -aX data/ spare:data/"}},
	.run = run_on,
};

static const struct command command_off = {
	.name = "safe-mode off",
	.summary = "allow writes again",
	.description =
		"A copy that was made in safe mode is in safe mode too, and needs this as well.",
	.examples = {{"Open a copy for writing", "objctl safe-mode off -d copy"}},
	.run = run_off,
};

static const struct command command_status = {
	.name = "safe-mode status",
	.summary = "print 'on' or 'off'",
	.description = "The exit status is 0 either way.",
	.examples = {{"In a script", "[ \"$(objctl safe-mode status)\" = off ] && objctl gc -q"}},
	.run = run_status,
};

static const struct command *const subcommands[] = {&command_on, &command_off, &command_status,
						    NULL};

const struct command command_safe_mode = {
	.name = "safe-mode",
	.summary = "let reads go on and refuse writes",
	.description =
		"Safe mode holds for every command and server at once, and lasts through restarts. "
		"A refused command exits with status 5, and a refused request gets a 503.",
	.examples = {{"Bring the store to rest, as for a snapshot", "objctl safe-mode on"}},
	.subcommands = subcommands,
};
