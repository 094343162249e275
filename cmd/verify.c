#include "commands.h"
#include "shared/archive.h"
#include "shared/describe.h"
#include "shared/local.h"
#include "shared/upkeep.h"

#include <inttypes.h>
#include <objctl/backup.h>
#include <string.h>
#include <unistd.h>

static const struct option_spec option_rate = {
	.name = "rate",
	.value = "SIZE",
	.help = "read at most SIZE a second",
};

static const struct option_spec option_repair_from = {
	.name = "repair-from",
	.value = "FILE",
	.kind = WORD_FILE,
	.repeats = true,
	.help = "put damaged objects back from this export",
};

struct inspection {
	struct upkeep upkeep;
	struct verifier *verifier;
};

static void inspection_release(struct inspection *inspection)
{
	verifier_free(inspection->verifier);
}

static int inspect(struct upkeep *upkeep, struct bucket *bucket, struct error *err)
{
	return verifier_check(CONTAINER_OF(upkeep, struct inspection, upkeep)->verifier, bucket,
			      err);
}

/* Without a verifier it only opens them, so that a wrong name shows before hours of reading. */
static int repair(struct cli *cli, struct verifier *verifier, struct error *err)
{
	const char *path = NULL;

	for (size_t cursor = 0; (path = option_next(&cli->args, &option_repair_from, &cursor));) {
		SCOPED(archive_file) archive = {0};

		if (!verifier && strcmp(path, "-") != 0 && access(path, R_OK) < 0)
			return local_error(err, "read", path);
		if (verifier && (archive_file_open(&archive, cli, path, err) < 0 ||
				 verifier_repair(verifier, cli->store, &archive.source, err) < 0)) {
			error_prefix(err, "%s", path);
			cli_fail(cli, err);
		}
	}
	return 0;
}

static void print_report(struct output *out, const struct verify_report *report)
{
	char amount[SIZE_TEXT_SIZE];

	output_report(out,
		      json_pack("{sI sI sI sI sI}", "objects", (json_int_t)report->objects, "bytes",
				(json_int_t)report->bytes, "changed", (json_int_t)report->changed,
				"damaged", (json_int_t)report->damaged, "repaired",
				(json_int_t)report->repaired),
		      "checked %" PRIu64 " object%s (%s): %" PRIu64
		      " changed from outside, %" PRIu64 " damaged, %" PRIu64 " repaired",
		      report->objects, plural(report->objects), size_format(amount, report->bytes),
		      report->changed, report->damaged, report->repaired);
}

static int run(struct cli *cli, struct error *err)
{
	SCOPED(inspection)
	it = {.upkeep = {.cli = cli, .work = inspect, .may_repair = true, .needs_presence = true}};
	struct verify_options options = {.observer = upkeep_observer(&it.upkeep)};

	if (option_size(&cli->args, &option_rate, &options.bytes_per_second, err) < 0 ||
	    repair(cli, NULL, err) < 0 || verifier_new(&it.verifier, &options, err) < 0 ||
	    upkeep_run(&it.upkeep, err) < 0 || repair(cli, it.verifier, err) < 0)
		return -1;
	const struct verify_report *report = verifier_report(it.verifier);

	print_report(&cli->out, report);
	if (report->repaired < report->damaged)
		cli->status = STATUS_DAMAGED;
	return 0;
}

const struct command command_verify = {
	.name = "verify",
	.summary = "read objects back against their checksums, and repair them",
	.description =
		"In BUCKET, or in every bucket: reads each object and version from the disk, and names "
		"those that are damaged, in doubt or whose file is gone, and any of the bucket's own files "
		"that is harmed. A file that has a new size or time was "
		"edited from outside, which is reported and is no damage. The exit status is 6 if any "
		"damage is left; `objctl settle` gives up what cannot be put back. A data directory that "
		"is missing or has no buckets, as when its disk is not mounted, is an error.\n"
		"A repair takes from an export only the very bytes that the object had, and keeps the "
		"object's metadata if that can be read. Name each archive of a chain, in any order.",
	.operands = {{.name = "BUCKET", .kind = WORD_BUCKET, .optional = true}},
	.options = {&option_rate, &option_repair_from},
	.examples =
		{
			{"From cron, gently", "objctl verify -q --rate 50M"},
			{"Mend what it found", "objctl verify photos --repair-from store.tar.zst"},
		},
	.run = run,
};
