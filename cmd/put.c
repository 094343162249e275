#include "commands.h"
#include "shared/describe.h"
#include "shared/options.h"
#include "shared/source.h"
#include "tree/tree.h"

static int put_one(struct cli *cli, struct error *err)
{
	const char *file = source_operand(cli);
	OWNED(bucket) bucket = NULL;
	SCOPED(source) source = {0};
	SCOPED(meta) meta = {0};
	SCOPED(object_info) info = {0};
	struct location object;
	struct digests expect;
	struct put_request put = {
		.key = object.key,
		.body = &source.reader,
		.meta = &meta,
		.expect = &expect,
		.only_if = options_condition(&cli->args),
		.no_wait = option_given(&cli->args, &option_no_wait),
		.version_name = option_value(&cli->args, &option_version_name),
	};

	if (location_parse_object(&object, cli->args.operands[0], err) < 0 ||
	    options_new_meta(&cli->args, object.key, file, &meta, err) < 0 ||
	    options_digests(&cli->args, &expect, err) < 0 ||
	    source_open_operand(&source, cli, err) < 0 ||
	    location_open(&bucket, cli, &object, BUCKET_WRITE, err) < 0 ||
	    object_put(bucket, &put, &info, err) < 0)
		return -1;
	report_written(&cli->out, &object, &info);
	return 0;
}

static int run(struct cli *cli, struct error *err)
{
	static const struct option_spec *const single[] = {&option_from_command, NULL};

	if (option_excludes(&cli->args, &option_recursive, single, err) < 0)
		return -1;
	return option_given(&cli->args, &option_recursive) ? tree_put(cli, err) : put_one(cli, err);
}

const struct command command_put = {
	.name = "put",
	.summary = "store a file or a tree",
	.description =
		"Stores FILE under exactly the key given, and prints the ETag once the object is "
		"durable. If anything fails, an earlier object of that key stays as it was.\n"
		"A pipe ends in the same way whether its writer finished or died. So store a dump with "
		"'--from-command BUCKET/KEY -- COMMAND...', which runs COMMAND, without a shell, and "
		"commits its output only if it exits with status 0.\n"
		"With -r, stores the files under DIR in the folder PREFIX/. A file is skipped if its "
		"object already has the same bytes and whatever the options ask for. A symbolic link "
		"to a file is stored as that file, and an empty directory as an empty object whose key "
		"ends in a slash. Modes, owners and times are not kept.\n"
		"Links to directories, dead links, devices, FIFOs, sockets and the store itself are "
		"named and skipped. So is a file that cannot be read or whose name is not UTF-8, and "
		"the exit status is then 1. --delete spares the objects of all of these. It refuses "
		"'BUCKET/', which is what an unset variable leaves: name a whole bucket without the slash.",
	.other_usage = "-r [OPTIONS] BUCKET[/PREFIX] DIR",
	.operands = {{.name = "BUCKET/KEY", .kind = WORD_OBJECT},
		     {.name = "FILE", .kind = WORD_FILE, .optional = true}},
	.options = {&option_parents, &option_from_command, OPTIONS_OF_META, OPTIONS_OF_CONDITION,
		    OPTIONS_OF_DIGESTS, &option_version_name, &option_no_wait, &option_recursive,
		    &option_delete, &option_exclude, &option_follow, &option_atomic,
		    &option_preview},
	.examples =
		{
			{"Store a file, making its bucket", "objctl put -p photos/cat.jpg cat.jpg"},
			{"Store a dump, unless it fails",
			 "objctl put --from-command backups/shop.sql -- pg_dump shop"},
			{"Take a lock; the status is 4 if it is held",
			 "hostname | objctl put --if-none-match locks/nightly"},
			{"Deploy a site at one instant",
			 "objctl put -r --atomic --delete --exclude .git sites/www public"},
		},
	.run = run,
};
