#include "commands.h"
#include "shared/describe.h"
#include "shared/options.h"
#include "shared/upkeep.h"

#include <inttypes.h>

static const struct option_spec option_repack = {
	.name = "repack",
	.help = "also pack or unpack existing objects, as pack_below now asks",
};

static const struct option_spec option_temp_ttl = {
	.name = "temp-ttl",
	.value = "AGE",
	.help = "remove staging files older than AGE, whatever GC_TEMP_TTL_SECS says",
};

static const struct option_spec option_multipart_ttl = {
	.name = "multipart-ttl",
	.value = "AGE",
	.help = "remove uploads idle for AGE, whatever GC_MULTIPART_TTL_SECS says",
};

struct collection {
	struct upkeep upkeep;
	struct gc_options options;
	struct gc_report report;
};

static int collect(struct upkeep *upkeep, struct bucket *bucket, struct error *err)
{
	struct collection *collection = CONTAINER_OF(upkeep, struct collection, upkeep);

	return bucket_gc(bucket, &collection->options, &collection->report, err);
}

static void print_report(struct output *out, const struct gc_report *report, bool dry_run)
{
	char amount[SIZE_TEXT_SIZE];

	output_report(out,
		      json_pack("{sI sI sI sI sI sI sI sI sb}", "bytes_freed",
				(json_int_t)report->bytes_freed, "staging_files",
				(json_int_t)report->staging_files, "uploads",
				(json_int_t)report->uploads, "expired", (json_int_t)report->expired,
				"tablets", (json_int_t)report->tablets, "packed",
				(json_int_t)report->packed, "unpacked",
				(json_int_t)report->unpacked, "damaged",
				(json_int_t)report->damaged, "dry_run", dry_run),
		      "%s%s freed: %" PRIu64 " staging file%s, %" PRIu64 " upload%s, %" PRIu64
		      " tablet%s; %" PRIu64 " expired, %" PRIu64 " packed, %" PRIu64
		      " unpacked, %" PRIu64 " damaged",
		      dry_run_label(dry_run), size_format(amount, report->bytes_freed),
		      report->staging_files, plural(report->staging_files), report->uploads,
		      plural(report->uploads), report->tablets, plural(report->tablets),
		      report->expired, report->packed, report->unpacked, report->damaged);
}

static int run(struct cli *cli, struct error *err)
{
	struct collection collection = {.upkeep = {.cli = cli, .work = collect}};
	struct gc_options *options = &collection.options;

	*options = (struct gc_options){
		.dry_run = options_dry_run(&cli->args),
		.temp_ttl_seconds = cli->settings.temp_ttl_seconds,
		.multipart_ttl_seconds = cli->settings.multipart_ttl_seconds,
		.day_seconds = cli->settings.lifecycle_day_seconds,
		.repack = option_given(&cli->args, &option_repack),
		.observer = upkeep_observer(&collection.upkeep),
	};
	if (option_duration(&cli->args, &option_temp_ttl, &options->temp_ttl_seconds, err) < 0 ||
	    option_duration(&cli->args, &option_multipart_ttl, &options->multipart_ttl_seconds,
			    err) < 0 ||
	    upkeep_run(&collection.upkeep, err) < 0 ||
	    (!cli->args.operand_count &&
	     store_gc(cli->store, options, &collection.report, err) < 0))
		return -1;
	print_report(&cli->out, &collection.report, options->dry_run);
	return 0;
}

const struct command command_gc = {
	.name = "gc",
	.summary = "give back the space of what is no longer needed",
	.description =
		"In BUCKET, or in every bucket: carries out lifecycle rules, removes the staging files of writers that died and "
		"multipart uploads that were left idle, and rewrites tablets of packed objects that "
		"are mostly dead. Prints each thing it does, then the totals.\n"
		"It removes no live data that a rule has not expired, and none that is locked. It is safe under load, and may be killed at any point. "
		"'objctl serve' runs it in the background.",
	.operands = {{.name = "BUCKET", .kind = WORD_BUCKET, .optional = true}},
	.options = {&option_dry_run, &option_repack, &option_temp_ttl, &option_multipart_ttl},
	.examples =
		{
			{"From cron, which then mails only trouble", "objctl gc -q"},
			{"Turn packed objects back into plain files",
			 "objctl bucket unset photos pack_below && objctl gc --repack photos"},
		},
	.run = run,
};
