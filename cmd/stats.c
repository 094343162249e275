#include "commands.h"
#include "shared/describe.h"
#include "shared/upkeep.h"

#include <inttypes.h>
#include <objctl/clock.h>
#include <objctl/stats.h>

#define ROW "%-20s %10s %10s %9s %8s %10s %10s %11s  %-19.19s  %.19s"
#define NUMBER_SIZE 24

struct census {
	struct upkeep upkeep;
	struct bucket_stats total;
};

static json_t *describe(const char *bucket, const struct bucket_stats *stats)
{
	return json_pack(
		"{ss? sI sI sI sI sI so so sI sI sI sI sI}", "bucket", bucket, "objects",
		(json_int_t)stats->objects, "bytes", (json_int_t)stats->bytes, "packed_objects",
		(json_int_t)stats->packed_objects, "versions", (json_int_t)stats->versions,
		"version_bytes", (json_int_t)stats->version_bytes, "oldest",
		stats->objects ? json_time(stats->oldest) : json_null(), "newest",
		stats->objects ? json_time(stats->newest) : json_null(), "uploads",
		(json_int_t)stats->uploads, "upload_bytes", (json_int_t)stats->upload_bytes,
		"staged_bytes", (json_int_t)stats->staged_bytes, "pending_bytes",
		(json_int_t)stats->pending_bytes, "reclaimable_bytes",
		(json_int_t)stats->reclaimable_bytes);
}

static const char *number_text(char out[NUMBER_SIZE], uint64_t number)
{
	(void)snprintf(out, NUMBER_SIZE, "%" PRIu64, number);
	return out;
}

/* `bucket` is NULL for the total. */
static void print_row(struct output *out, const char *bucket, const struct bucket_stats *stats)
{
	char numbers[3][NUMBER_SIZE];
	char sizes[4][SIZE_TEXT_SIZE];
	char times[2][TIME_TEXT_SIZE];

	output_answer(out, describe(bucket, stats), ROW, bucket ? bucket : "(total)",
		      number_text(numbers[0], stats->objects), size_format(sizes[0], stats->bytes),
		      number_text(numbers[1], stats->versions),
		      number_text(numbers[2], stats->uploads),
		      size_format(sizes[1], stats->staged_bytes + stats->upload_bytes),
		      size_format(sizes[2], stats->pending_bytes),
		      size_format(sizes[3], stats->reclaimable_bytes),
		      stats->objects ? time_format(times[0], TIME_RFC3339, stats->oldest) : "-",
		      stats->objects ? time_format(times[1], TIME_RFC3339, stats->newest) : "-");
}

static int count(struct upkeep *upkeep, struct bucket *bucket, struct error *err)
{
	struct output *out = &upkeep->cli->out;
	struct bucket_stats stats;

	if (bucket_stats(bucket, &stats, err) < 0)
		return -1;
	bucket_stats_add(&CONTAINER_OF(upkeep, struct census, upkeep)->total, &stats);
	if (upkeep->cli->args.operand_count)
		print_record(out, describe(upkeep->bucket, &stats));
	else
		print_row(out, upkeep->bucket, &stats);
	return 0;
}

static int run(struct cli *cli, struct error *err)
{
	struct census census = {.upkeep = {.cli = cli, .work = count}};
	bool of_all = !cli->args.operand_count;

	if (of_all && !cli->out.json)
		output_line(&cli->out, ROW, "BUCKET", "OBJECTS", "SIZE", "VERSIONS", "UPLOADS",
			    "STAGED", "PENDING", "RECLAIMABLE", "OLDEST (UTC)", "NEWEST (UTC)");
	if (upkeep_run(&census.upkeep, err) < 0)
		return -1;
	if (of_all)
		print_row(&cli->out, NULL, &census.total);
	return 0;
}

const struct command command_stats = {
	.name = "stats",
	.summary = "show how much each bucket holds",
	.description =
		"Prints a line for each bucket and one for the total, or every figure of BUCKET. They "
		"come from the index, so no tree is walked, and a file from outside counts once "
		"reconcile has seen it. With --json, the total's bucket is null.\n"
		"Versions are those that are not current. Staged bytes are on their way in, and in the "
		"table include the parts of unfinished uploads. Pending bytes are appended and not yet "
		"completed. Reclaimable bytes are what gc can give back.",
	.operands = {{.name = "BUCKET", .kind = WORD_BUCKET, .optional = true}},
	.examples =
		{
			{"See the whole store", "objctl stats"},
			{"Get one figure", "objctl stats --json photos | jq .bytes"},
		},
	.run = run,
};
