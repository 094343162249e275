#include "commands.h"
#include "shared/describe.h"
#include "shared/numbered.h"
#include "shared/source.h"
#include "shared/upkeep.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <objctl/backup.h>
#include <string.h>
#include <unistd.h>

#define WRITEBACK_STEP (4 * MIB)

static const struct option_spec option_file = {
	.name = "file",
	.letter = 'f',
	.value = "FILE",
	.kind = WORD_FILE,
	.help = "write to FILE, which appears once it is complete and durable",
};

static const struct option_spec option_format = {
	.name = "format",
	.value = "FORMAT",
	.choices = ARCHIVE_FORMAT_NAMES,
	.help = "write this, whatever the extension of FILE says",
};

static const struct option_spec option_gzip = {
	.name = "gzip",
	.letter = 'z',
	.help = "the same as --format gzip",
};

static const struct option_spec option_zstd = {.name = "zstd", .help = "the same as --format zstd"};

static const struct option_spec option_xz = {
	.name = "xz",
	.letter = 'J',
	.help = "the same as --format xz",
};

static const struct option_spec option_since = {
	.name = "since",
	.value = "STATEFILE",
	.kind = WORD_FILE,
	.help = "export what has changed since STATEFILE was written, then update it",
};

static const struct option_spec option_overwrite = {
	.name = "overwrite",
	.help = "replace FILE even if it is an earlier archive of the same chain",
};

static const struct option_spec option_secrets = {
	.name = "secrets",
	.help = "include the root token and the users",
};

static const struct option_spec option_no_reconcile = {
	.name = "no-reconcile",
	.help = "export what is listed, without first looking for files from outside",
};

struct outlet {
	struct sink sink;
	struct target target;
	size_t unsent; /* to the disk */
};

struct job {
	struct upkeep upkeep;
	struct outlet archive;
	struct outlet state;
	struct source since;
	struct source since_again;
	struct location place;
	struct export_options options;
	struct export_report report;
};

static void job_release(struct job *job)
{
	target_release(&job->archive.target);
	target_release(&job->state.target);
	source_release(&job->since);
	source_release(&job->since_again);
}

static int write_outlet(struct sink *sink, const void *bytes, size_t length, struct error *err)
{
	struct outlet *outlet = CONTAINER_OF(sink, struct outlet, sink);
	int fd = outlet->target.file.fd;

	/* The disk works meanwhile. A write error is left for the sync at the end to find. */
	if (outlet->unsent >= WRITEBACK_STEP) {
		(void)sync_file_range(fd < 0 ? STDOUT_FILENO : fd, 0, 0, SYNC_FILE_RANGE_WRITE);
		outlet->unsent = 0;
	}
	outlet->unsent += length;
	return target_write(&outlet->target, bytes, length, err);
}

static int choose_format(const struct arguments *args, enum archive_format *format,
			 struct error *err)
{
	const char *file = option_value(args, &option_file);
	const char *name = NULL;

	for (size_t i = 0; i < args->use_count; i++) {
		const struct option_spec *option = args->uses[i].option;

		if (option == &option_format)
			name = args->uses[i].value;
		if (option == &option_gzip || option == &option_zstd || option == &option_xz)
			name = option->name;
	}
	if (name && archive_format_parse(name, format))
		return 0;
	return archive_format_of_file(file ? file : "", format, err);
}

static int choose_scope(struct job *job, const char *operand, struct error *err)
{
	if (!operand)
		return 0;
	job->options.bucket = job->place.bucket;
	job->options.prefix = job->place.key;
	return location_parse(&job->place, operand, err);
}

static bool same_destination(const struct target *a, const struct target *b)
{
	struct stat left;
	struct stat right;

	return strcmp(a->name, b->name) == 0 && fstat(a->directory.fd, &left) == 0 &&
	       fstat(b->directory.fd, &right) == 0 && local_same_file(&left, &right);
}

static int open_state(struct job *job, struct cli *cli, const char *path, struct error *err)
{
	struct target *target = &job->state.target;

	if (!path)
		return 0;
	if (target_open(target, path, err) < 0)
		return -1;
	if (target->directory.fd < 0 || same_destination(target, &job->archive.target))
		return error_set(err, ERR_USAGE,
				 "the state file must be a regular file of its own");
	job->options.state = &job->state.sink;
	if (!target->replaces)
		return 0;
	job->options.since = &job->since.file.reader;
	job->options.since_again = &job->since_again.file.reader;
	return source_open(&job->since, cli, path, err) < 0
		       ? -1
		       : source_open(&job->since_again, cli, path, err);
}

static int open_archive(struct job *job, struct cli *cli, struct error *err)
{
	struct target *target = &job->archive.target;

	if (target_open(target, option_value(&cli->args, &option_file), err) < 0)
		return -1;
	if (target->file.fd < 0 && cli->out.terminal)
		return error_set(err, ERR_USAGE,
				 "an archive is not for a terminal; give -f FILE, or a pipe");
	/* Standard output has the archive, so it can have nothing else. */
	cli->out.quiet = cli->out.quiet || target->file.fd < 0;
	if (job->options.secrets && target->directory.fd >= 0 &&
	    fchmod(target->file.fd, 0600) < 0 && errno != EPERM && errno != EOPNOTSUPP)
		return local_error(err, "write", target->path);
	return 0;
}

static bool replaces_earlier_link(const struct target *target, const struct chain_link *link)
{
	SCOPED(descriptor) old = {-1};
	struct file_reader file;

	if (target->directory.fd < 0 || !*link->parent)
		return false;
	old.fd = openat(target->directory.fd, target->name, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	if (old.fd < 0)
		return errno != ENOENT;
	return chain_link_needs(
		link,
		&(struct unpack_source){.reader = file_reader_init(&file, old.fd, target->path)});
}

static int keep_earlier_link(const struct job *job, struct cli *cli, struct error *err)
{
	const struct target *target = &job->archive.target;
	SCOPED(buffer) name = {0};

	if (option_given(&cli->args, &option_overwrite) ||
	    !replaces_earlier_link(target, &job->report.link))
		return 0;
	if (numbered_keep(target, &name, err) < 0)
		return -1;
	output_warning(&cli->out,
		       "warning: a restore needs the earlier '%s' too, so it is kept as '%s'; "
		       "if you have a copy of it, give --overwrite",
		       target->name, name.data);
	return 0;
}

static void print_report(struct output *out, const struct job *job)
{
	const struct export_report *report = &job->report;
	SCOPED(buffer) changes = {0};
	char amount[SIZE_TEXT_SIZE];

	if (!job->options.bucket && report->buckets + report->damaged == 0)
		output_warning(out, "warning: the store in %s has no buckets",
			       job->upkeep.cli->settings.store.data_dir);
	if (job->options.since)
		buffer_printf(&changes, "; %" PRIu64 " deleted, %" PRIu64 " unchanged",
			      report->deleted, report->unchanged);
	if (report->damaged)
		buffer_printf(&changes, "; %" PRIu64 " damaged", report->damaged);
	output_report(out,
		      json_pack("{sI sI sI sI sI sI}", "buckets", (json_int_t)report->buckets,
				"objects", (json_int_t)report->objects, "bytes",
				(json_int_t)report->bytes, "deleted", (json_int_t)report->deleted,
				"unchanged", (json_int_t)report->unchanged, "damaged",
				(json_int_t)report->damaged),
		      "exported %" PRIu64 " object%s (%s) of %" PRIu64 " bucket%s%s",
		      report->objects, plural(report->objects), size_format(amount, report->bytes),
		      report->buckets, plural(report->buckets), buffer_text(&changes));
}

static int run(struct cli *cli, struct error *err)
{
	const struct outlet closed = {{write_outlet}, TARGET_INIT(&cli->out), 0};
	SCOPED(job)
	job = {.upkeep = {.cli = cli, .verb = "exported"}, .archive = closed, .state = closed};

	job.options = (struct export_options){
		.secrets = option_given(&cli->args, &option_secrets),
		.as_listed = option_given(&cli->args, &option_no_reconcile),
		.observer = upkeep_observer(&job.upkeep),
	};
	if (choose_scope(&job, cli->args.operands[0], err) < 0 ||
	    choose_format(&cli->args, &job.options.format, err) < 0 ||
	    open_archive(&job, cli, err) < 0 ||
	    open_state(&job, cli, option_value(&cli->args, &option_since), err) < 0 ||
	    store_export(cli->store, &job.options, &job.archive.sink, &job.report, err) < 0 ||
	    keep_earlier_link(&job, cli, err) < 0 || target_commit(&job.archive.target, err) < 0 ||
	    (job.options.state && target_commit(&job.state.target, err) < 0))
		return -1;
	print_report(&cli->out, &job);
	return 0;
}

const struct command command_export = {
	.name = "export",
	.summary = "write the store, a bucket or a prefix as a tar archive",
	.description =
		"Writes a POSIX tar archive of every bucket, of BUCKET, or of its keys that start with "
		"PREFIX. Plain 'tar -x' gives the files at BUCKET/KEY, and 'objctl import' gives back "
		"all that the store knows: ETags, times, metadata, versions and settings. The extension "
		"of FILE picks the compression: .gz, .zst or .xz. A .zip holds the current files alone.\n"
		"Writers go on meanwhile, and each bucket is taken as it was at one instant. An object "
		"that cannot be read is named and left out, and makes the exit status 6. A data directory that is missing or has no buckets, as when its disk is not mounted, is an error.\n"
		"With --since, the first export is a full one, and each later one holds the changes, "
		"deletions included. Keep them all: they are imported in order. If FILE is an earlier one, that is kept under a numbered name, such as backup.000001.tar. A STATEFILE of another store is refused.",
	.operands = {{.name = "BUCKET[/PREFIX]", .kind = WORD_OBJECT, .optional = true}},
	.options = {&option_file, &option_format, &option_gzip, &option_zstd, &option_xz,
		    &option_since, &option_overwrite, &option_secrets, &option_no_reconcile},
	.examples =
		{
			{"Back up everything", "objctl export --secrets -f store.tar.zst"},
			{"Back up what has changed",
			 "objctl export --since state -f \"$(date +%F).tar\""},
			{"Copy a bucket to another host",
			 "objctl export photos | ssh spare objctl import"},
			{"Hand somebody a folder", "objctl export photos/2024/ -f 2024.zip"},
		},
	.run = run,
};
