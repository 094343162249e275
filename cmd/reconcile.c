#include "commands.h"
#include "shared/describe.h"
#include "shared/options.h"
#include "shared/upkeep.h"

#include <inttypes.h>

struct reconciliation {
	struct upkeep upkeep;
	struct reconcile_report report;
};

static int reconcile(struct upkeep *upkeep, struct bucket *bucket, struct error *err)
{
	struct reconciliation *all = CONTAINER_OF(upkeep, struct reconciliation, upkeep);
	struct reconcile_options options = {
		.dry_run = options_dry_run(&upkeep->cli->args),
		.observer = upkeep_observer(upkeep),
	};

	return bucket_reconcile(bucket, &options, &all->report, err);
}

static int run(struct cli *cli, struct error *err)
{
	struct reconciliation all = {.upkeep = {.cli = cli, .work = reconcile}};
	const struct reconcile_report *report = &all.report;
	bool dry_run = options_dry_run(&cli->args);

	if (upkeep_run(&all.upkeep, err) < 0)
		return -1;
	output_report(&cli->out,
		      json_pack("{sI sI sI sI sI sI sI sb}", "added", (json_int_t)report->added,
				"changed", (json_int_t)report->changed, "removed",
				(json_int_t)report->removed, "unchanged",
				(json_int_t)report->unchanged, "skipped",
				(json_int_t)report->skipped, "damaged", (json_int_t)report->damaged,
				"indexes_rebuilt", (json_int_t)report->indexes_rebuilt, "dry_run",
				dry_run),
		      "%s%" PRIu64 " added, %" PRIu64 " changed, %" PRIu64 " removed, %" PRIu64
		      " unchanged, %" PRIu64 " skipped, %" PRIu64 " damaged",
		      dry_run_label(dry_run), report->added, report->changed, report->removed,
		      report->unchanged, report->skipped, report->damaged);
	return 0;
}

const struct command command_reconcile = {
	.name = "reconcile",
	.summary = "adopt files changed by hand, and rebuild a lost index",
	.description =
		"In BUCKET, or in every bucket: makes the listing agree with the files. Those that "
		"were added or changed from outside are hashed and listed, and those that were removed "
		"are forgotten. A missing or corrupt index is rebuilt. Prints each change, then the "
		"totals.\n"
		"A file that cannot be an object is named and skipped. A damaged object is named, and "
		"makes the exit status 6. It is safe under load, and 'objctl serve' runs it in the "
		"background.",
	.operands = {{.name = "BUCKET", .kind = WORD_BUCKET, .optional = true}},
	.options = {&option_dry_run},
	.examples =
		{
			{"See what was changed from outside", "objctl reconcile --dry-run"},
			{"Adopt it in one bucket", "objctl reconcile photos"},
		},
	.run = run,
};
