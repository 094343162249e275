#include "commands.h"
#include "shared/describe.h"
#include "shared/options.h"
#include "shared/upkeep.h"

#include <inttypes.h>

static const struct option_spec option_threads = {
	.name = "threads",
	.value = "N",
	.help = "hash on N threads; the default is one for each processor, up to 8",
};

struct reconciliation {
	uint64_t threads;
	struct upkeep upkeep;
	struct reconcile_report report;
};

static int reconcile(struct upkeep *upkeep, struct bucket *bucket, struct error *err)
{
	struct reconciliation *all = CONTAINER_OF(upkeep, struct reconciliation, upkeep);
	struct reconcile_options options = {
		.dry_run = options_dry_run(&upkeep->cli->args),
		.threads = (unsigned)smaller(all->threads, UINT16_MAX),
		.observer = upkeep_observer(upkeep),
	};

	return bucket_reconcile(bucket, &options, &all->report, err);
}

static int run(struct cli *cli, struct error *err)
{
	struct reconciliation all = {.upkeep = {.cli = cli, .work = reconcile}};
	const struct reconcile_report *report = &all.report;
	bool dry_run = options_dry_run(&cli->args);

	if (option_number(&cli->args, &option_threads, &all.threads, err) < 0 ||
	    upkeep_run(&all.upkeep, err) < 0)
		return -1;
	if (report->stripped)
		output_warning(&cli->out,
			       "%" PRIu64
			       " file%s lost attributes, as in a copy made without 'rsync -X' or "
			       "'cp -a'; bytes, content types, access levels and owners are kept",
			       report->stripped, report->stripped == 1 ? " has" : "s have");
	output_report(&cli->out,
		      json_pack("{sI sI sI sI sI sI sI sI sb}", "added", (json_int_t)report->added,
				"changed", (json_int_t)report->changed, "removed",
				(json_int_t)report->removed, "unchanged",
				(json_int_t)report->unchanged, "skipped",
				(json_int_t)report->skipped, "damaged", (json_int_t)report->damaged,
				"stripped", (json_int_t)report->stripped, "indexes_rebuilt",
				(json_int_t)report->indexes_rebuilt, "dry_run", dry_run),
		      "%s%" PRIu64 " added, %" PRIu64 " changed, %" PRIu64 " removed, %" PRIu64
		      " unchanged, %" PRIu64 " skipped, %" PRIu64 " damaged",
		      dry_run_label(dry_run), report->added, report->changed + report->stripped,
		      report->removed, report->unchanged, report->skipped, report->damaged);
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
		"A file that cannot be an object is named and skipped, and one that has lost its "
		"extended attributes is named as stripped. A damaged object is named, and "
		"makes the exit status 6. It is safe under load, and 'objctl serve' runs it in the "
		"background.",
	.operands = {{.name = "BUCKET", .kind = WORD_BUCKET, .optional = true}},
	.options = {&option_dry_run, &option_threads},
	.examples =
		{
			{"See what was changed from outside", "objctl reconcile --dry-run"},
			{"Adopt it in one bucket", "objctl reconcile photos"},
		},
	.run = run,
};
