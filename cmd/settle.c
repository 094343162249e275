#include "commands.h"
#include "shared/describe.h"
#include "shared/options.h"
#include "shared/upkeep.h"

#include <inttypes.h>
#include <objctl/settle.h>

struct settlement {
	struct upkeep upkeep;
	struct settle_report report;
};

static int settle(struct upkeep *upkeep, struct bucket *bucket, struct error *err)
{
	struct settle_options options = {.dry_run = options_dry_run(&upkeep->cli->args),
					 .observer = upkeep_observer(upkeep)};

	return objctl_settle(bucket, &options,
			     &CONTAINER_OF(upkeep, struct settlement, upkeep)->report, err);
}

static int run(struct cli *cli, struct error *err)
{
	struct settlement it = {.upkeep = {.cli = cli, .work = settle}};
	const struct settle_report *report = &it.report;
	bool dry_run = options_dry_run(&cli->args);

	if (upkeep_run(&it.upkeep, err) < 0)
		return -1;
	output_report(&cli->out,
		      json_pack("{sI sI sI sb}", "given_up", (json_int_t)report->given_up,
				"accepted", (json_int_t)report->accepted, "damaged",
				(json_int_t)report->damaged, "dry_run", dry_run),
		      "%s%" PRIu64 " given up, %" PRIu64 " accepted, %" PRIu64 " left damaged",
		      dry_run_label(dry_run), report->given_up, report->accepted, report->damaged);
	return 0;
}

const struct command command_settle = {
	.name = "settle",
	.summary = "give up what is lost, and accept what is in doubt",
	.description =
		"Ends what 'objctl verify' reports of BUCKET, and names each thing that it gives up or "
		"accepts. This cannot be undone, so first put back any file that you can find, and "
		"try 'objctl verify --repair-from'.\n"
		"It reads every object. One whose bytes are missing or wrong is deleted, even if it is "
		"locked. One that may be out of date, or has lost its metadata, is taken as it is. A "
		"file that it takes out of the bucket goes to BUCKET/.objctl/set-aside. An object that "
		"cannot be read at all, as for want of permission, is left, and the exit status is 6.",
	.operands = {{.name = "BUCKET", .kind = WORD_BUCKET}},
	.options = {&option_dry_run},
	.examples =
		{
			{"See what it would give up", "objctl settle --dry-run photos"},
			{"Give that up", "objctl settle photos"},
		},
	.run = run,
};
