#include "commands.h"
#include "shared/changes.h"
#include "shared/describe.h"
#include "shared/options.h"
#include "shared/purge.h"

#include <inttypes.h>

static const struct option_spec option_force = {
	.name = "force",
	.letter = 'f',
	.help = "succeed if there is no such object",
};

static const struct option_spec option_versions = {
	.name = "versions",
	.help = "remove every version for good, named ones and delete markers too",
};

struct deletion {
	struct changes changes;
	uint64_t count;
};

static int visit(void *context, const struct list_entry *entry, struct error *err)
{
	struct deletion *deletion = context;

	output_progress(&deletion->changes.cli->out, "%" PRIu64 " deleted", deletion->count++);
	return changes_delete(&deletion->changes, entry->key, err);
}

static int delete_folder(struct cli *cli, struct bucket *bucket, const struct location *folder,
			 uint64_t *total, struct error *err)
{
	struct deletion deletion = {
		.changes = {.cli = cli, .bucket = bucket, .dry_run = options_dry_run(&cli->args)},
	};
	struct list_query query = {.prefix = folder->key};
	bool failed = object_list(bucket, &query, visit, &deletion, NULL, err) < 0 ||
		      changes_commit(&deletion.changes, err) < 0;

	changes_release(&deletion.changes);
	if (failed)
		return -1;
	*total += deletion.count;
	return location_check_found(folder, deletion.count, err);
}

static int parse(const struct cli *cli, const char *operand, struct location *place,
		 struct error *err)
{
	if (!option_given(&cli->args, &option_recursive))
		return location_parse_object(place, operand, err);
	if (location_parse_folder(place, operand, err) < 0)
		return -1;
	return location_check_deliberate(place, err);
}

static int delete_operand(struct cli *cli, const char *operand, uint64_t *total, struct error *err)
{
	enum bucket_use use = options_dry_run(&cli->args) ? BUCKET_READ : BUCKET_WRITE;
	OWNED(bucket) bucket = NULL;
	struct location place;
	struct delete_request request = {
		.key = place.key,
		.only_if = options_condition(&cli->args),
		.must_exist = true,
		.bypass_governance = option_given(&cli->args, &option_bypass),
	};

	if (parse(cli, operand, &place, err) < 0 ||
	    options_version(&cli->args, &request.version, err) < 0 ||
	    location_open(&bucket, cli, &place, use, err) < 0)
		return -1;
	if (option_given(&cli->args, &option_versions))
		return purge_versions(cli, bucket, &place,
				      option_given(&cli->args, &option_recursive), total, err);
	if (option_given(&cli->args, &option_recursive))
		return delete_folder(cli, bucket, &place, total, err);
	if (object_delete(bucket, &request, err) < 0)
		return -1;
	++*total;
	return 0;
}

static void report(struct cli *cli, uint64_t total)
{
	bool dry_run = options_dry_run(&cli->args);
	json_t *value = json_pack("{sI sb}", "deleted", (json_int_t)total, "dry_run", dry_run);

	if (option_given(&cli->args, &option_recursive))
		output_report(&cli->out, value, "%s%" PRIu64 " deleted", dry_run_label(dry_run),
			      total);
	else
		output_report(&cli->out, value, NULL);
}

static int run(struct cli *cli, struct error *err)
{
	static const struct option_spec *const single[] = {OPTIONS_OF_VERSION, &option_if_match,
							   NULL};
	const struct arguments *args = &cli->args;
	struct location place;
	uint64_t total = 0;

	if (option_excludes(args, &option_recursive, single, err) < 0 ||
	    option_excludes(args, &option_versions, single, err) < 0)
		return -1;
	/* A line with a mistake in it deletes nothing. */
	for (size_t i = 0; i < args->operand_count; i++)
		if (parse(cli, args->operands[i], &place, err) < 0)
			return -1;
	for (size_t i = 0; i < args->operand_count; i++) {
		if (delete_operand(cli, args->operands[i], &total, err) == 0 ||
		    ((err->code == ERR_NO_OBJECT || err->code == ERR_NO_VERSION) &&
		     option_given(args, &option_force)))
			continue;
		if (output_check(&cli->out, err) < 0)
			return -1;
		cli_fail(cli, err);
	}
	if (total || cli->status == STATUS_DONE)
		report(cli, total);
	return 0;
}

const struct command command_delete = {
	.name = "delete",
	.alias = "rm",
	.summary = "delete objects or folders",
	.description =
		"Deletes each object. One that is missing is named, the rest are deleted, and the exit "
		"status is 3.\n"
		"With -r, deletes every object in the folder PREFIX/: 'logs' covers 'logs/x', but "
		"neither 'logs2/x' nor an object called 'logs'. BUCKET alone empties the bucket. "
		"'BUCKET/' is refused, for that is what an unset variable leaves.\n"
		"In a bucket with versioning this only adds a delete marker, and 'objctl restore' "
		"undoes it. --version-id and --versions remove for good. A version that is locked is "
		"named and stays, and the exit status is 5. Named versions go only with --version-name "
		"or --versions.",
	.other_usage = "-r [OPTIONS] BUCKET[/PREFIX]...",
	.operands = {{.name = "BUCKET/KEY", .kind = WORD_OBJECT, .repeats = true}},
	.options = {&option_force, &option_if_match, OPTIONS_OF_VERSION, &option_versions,
		    &option_bypass, &option_recursive, &option_preview},
	.examples =
		{
			{"Delete an object if it is there", "objctl delete -f locks/nightly"},
			{"See what deleting a folder would remove",
			 "objctl delete -r --dry-run photos/2026"},
		},
	.run = run,
};
