#include "commands.h"
#include "shared/archive.h"
#include "shared/describe.h"
#include "shared/options.h"
#include "shared/upkeep.h"

#include <inttypes.h>
#include <objctl/backup.h>
#include <string.h>
#include <sys/resource.h>

static const struct option_spec option_file = {
	.name = "file",
	.letter = 'f',
	.value = "FILE",
	.kind = WORD_FILE,
	.help = "read FILE, not standard input",
};

static const struct option_spec option_from = {
	.name = "from",
	.value = "PATH",
	.help = "take only this file or folder of the archive, and put it at the operand",
};

static const struct option_spec option_check = {
	.name = "dry-run",
	.letter = 'n',
	.help = "read and check the whole archive, and change nothing",
};

static const struct option_spec option_skip_existing = {
	.name = "skip-existing",
	.help = "leave the objects that are there, as when resuming an import",
};

static const struct option_spec option_all_or_none = {
	.name = "atomic",
	.help = "commit each bucket at one instant, and none unless the whole archive is good",
};

static const struct option_spec option_encoding = {
	.name = "encoding",
	.value = "NAME",
	.help = "read the names that are not UTF-8 as this, such as CP437 or LATIN1",
};

static const struct option_spec option_objects_only = {
	.name = "objects-only",
	.help = "leave the buckets' settings, policies and rules as they are",
};

static const struct option_spec option_secrets = {
	.name = "secrets",
	.help = "take the archive's root token and users even if the store has its own",
};

static const struct option_spec option_ignore_gap = {
	.name = "ignore-gap",
	.help = "take an incremental archive although the one before it was not imported",
};

static const char *without_scheme(const char *place)
{
	return place && text_starts_with(place, LOCATION_SCHEME) ? place + strlen(LOCATION_SCHEME)
								 : place;
}

/* Every bucket stays open until the end of an atomic import. */
static void allow_many_files(void)
{
	struct rlimit limit;

	if (getrlimit(RLIMIT_NOFILE, &limit) < 0)
		return;
	limit.rlim_cur = limit.rlim_max;
	(void)setrlimit(RLIMIT_NOFILE, &limit);
}

static void add_count(struct buffer *line, uint64_t count, const char *what)
{
	if (count)
		buffer_printf(line, "%s %" PRIu64 " %s", line->length ? "," : ";", count, what);
}

static void print_report(struct output *out, const struct import_report *report, bool dry_run)
{
	SCOPED(buffer) rest = {0};
	char amount[SIZE_TEXT_SIZE];

	add_count(&rest, report->deleted, "deleted");
	add_count(&rest, report->existing, "there already");
	add_count(&rest, report->skipped, "skipped");
	add_count(&rest, report->refused, "refused");
	add_count(&rest, report->damaged, "damaged");
	output_report(out,
		      json_pack("{sI sI sI sI sI sI sI sb}", "objects", (json_int_t)report->objects,
				"bytes", (json_int_t)report->bytes, "deleted",
				(json_int_t)report->deleted, "existing",
				(json_int_t)report->existing, "skipped",
				(json_int_t)report->skipped, "refused", (json_int_t)report->refused,
				"damaged", (json_int_t)report->damaged, "dry_run", dry_run),
		      "%simported %" PRIu64 " object%s (%s)%s", dry_run_label(dry_run),
		      report->objects, plural(report->objects), size_format(amount, report->bytes),
		      buffer_text(&rest));
}

static int run(struct cli *cli, struct error *err)
{
	const struct arguments *args = &cli->args;
	SCOPED(archive_file) archive = {0};
	struct upkeep upkeep = {.cli = cli, .verb = "read"};
	struct import_report report = {0};
	struct location place;
	struct import_options options = {
		.to = without_scheme(args->operands[0]),
		.from = without_scheme(option_value(args, &option_from)),
		.dry_run = option_given(args, &option_check),
		.skip_existing = option_given(args, &option_skip_existing),
		.atomic = option_given(args, &option_all_or_none),
		.ignore_gap = option_given(args, &option_ignore_gap),
		.objects_only = option_given(args, &option_objects_only),
		.secrets = option_given(args, &option_secrets),
		.observer = upkeep_observer(&upkeep),
	};

	if ((options.to && location_parse(&place, options.to, err) < 0) ||
	    archive_file_open(&archive, cli, option_value(args, &option_file), err) < 0)
		return -1;
	archive.source.encoding = option_value(args, &option_encoding);
	allow_many_files();
	if (store_import(cli->store, &archive.source, &options, &report, err) < 0)
		return err->code == ERR_NO_OBJECT
			       ? error_hint(err,
					    "'tar -t' lists it; '--from BUCKET' puts a bucket's "
					    "objects under another prefix")
			       : -1;
	print_report(&cli->out, &report, options.dry_run);
	return 0;
}

const struct command command_import = {
	.name = "import",
	.summary = "restore an export, or store the files of a tar or zip archive",
	.description =
		"An archive from 'objctl export' comes back exactly, into buckets that are made as "
		"needed. An operand that the archive has picks that bucket, folder or object out of "
		"it; any other is where an archive of one bucket goes. Objects that the archive lacks "
		"stay. An incremental archive is refused, with status 4, unless the one before it was "
		"the last to be imported.\n"
		"The files of any other tar or zip archive, however compressed, go into the folder "
		"PREFIX/ of BUCKET; without an operand, its top folders are the buckets. Symbolic links "
		"and devices are named and skipped. A file whose name cannot be a key is named and "
		"makes the exit status 1, and one that fails its checksum is left out and makes it 6. "
		"An archive that is cut short is an error.",
	.operands = {{.name = "BUCKET[/PREFIX]", .kind = WORD_OBJECT, .optional = true}},
	.options = {&option_file, &option_from, &option_check, &option_skip_existing,
		    &option_all_or_none, &option_encoding, &option_objects_only, &option_secrets,
		    &option_ignore_gap},
	.examples =
		{
			{"Restore a store", "objctl import -f store.tar.zst"},
			{"Check a backup", "objctl import --dry-run -f store.tar.zst"},
			{"Get one object back, beside the current one",
			 "objctl import docs/plan.old --from docs/plan.txt -f store.tar.zst"},
			{"Store a tree", "tar -c -C public . | objctl import --atomic sites/www"},
		},
	.run = run,
};
