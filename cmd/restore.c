#include "commands.h"
#include "shared/changes.h"
#include "shared/describe.h"
#include "shared/options.h"

#include <inttypes.h>

static const struct option_spec option_at = {
	.name = "at",
	.value = "TIME",
	.help = "the version that was current then: 2026-01-31, 2026-01-31T12:00:00Z, or 2h ago",
};

struct restoration {
	struct changes changes;
	struct location place;
	const int64_t *at;
	uint64_t found;
	uint64_t restored;
};

static void restoration_release(struct restoration *restoration)
{
	changes_release(&restoration->changes);
	bucket_free(restoration->changes.bucket);
}

/* Undeleting must not replace an object that was written meanwhile. */
static int prepare_copy(struct copy_request *copy, struct object **source, struct bucket *bucket,
			const struct version_ref *version, bool undeletes, struct error *err)
{
	if (open_body(source, bucket, copy->key, version, err) < 0)
		return -1;
	copy->source = *source;
	copy->only_if.if_none_match = undeletes ? "*" : NULL;
	return 0;
}

static int restore_one(const struct restoration *restoration, struct version_ref version,
		       struct error *err)
{
	struct cli *cli = restoration->changes.cli;
	struct bucket *bucket = restoration->changes.bucket;
	struct copy_request copy = {.key = restoration->place.key,
				    .only_if = options_condition(&cli->args)};
	bool is_chosen = version.id || version.name;
	OWNED(object) source = NULL;
	SCOPED(object_info) info = {0};
	struct past_version past = {0};

	if (!is_chosen && history_find_one(bucket, copy.key, restoration->at, &past, err) < 0)
		return -1;
	if (past.is_latest && !restoration->at) {
		error_set(err, ERR_OBJECT_EXISTS, "%s/%s is not deleted", bucket_name(bucket),
			  copy.key);
		return error_hint(err, "choose an older version with --version-id or --at");
	}
	version.id = is_chosen ? version.id : past.id;
	if (prepare_copy(&copy, &source, bucket, &version, !is_chosen && !restoration->at, err) <
		    0 ||
	    (!past.is_latest && object_copy(bucket, &copy, &info, err) < 0))
		return -1;
	report_written(&cli->out, &restoration->place,
		       past.is_latest ? object_info(source) : &info);
	return 0;
}

static int restore_next(void *context, const struct past_version *past, struct error *err)
{
	struct restoration *restoration = context;
	struct changes *changes = &restoration->changes;
	struct copy_request copy = {.key = past->key};
	OWNED(object) source = NULL;
	struct txn *txn;

	output_progress(&changes->cli->out, "%" PRIu64 " checked", ++restoration->found);
	if (past->is_latest)
		return 0;
	restoration->restored++;
	if (changes->dry_run)
		return changes_preview(changes->cli, "restore", restoration->place.bucket,
				       past->key, err);
	if (prepare_copy(&copy, &source, changes->bucket, &(struct version_ref){.id = past->id},
			 !restoration->at, err) < 0 ||
	    changes_next(changes, object_info(source)->content.size, &txn, err) < 0)
		return -1;
	return txn_copy(txn, &copy, NULL, err);
}

static int restore_folder(struct restoration *restoration, struct error *err)
{
	struct changes *changes = &restoration->changes;
	struct key_scope scope = {restoration->place.key, true};

	if (history_find(changes->bucket, &scope, restoration->at, restore_next, restoration, err) <
		    0 ||
	    changes_commit(changes, err) < 0 ||
	    location_check_found(&restoration->place, restoration->found, err) < 0)
		return -1;
	output_report(&changes->cli->out,
		      json_pack("{sI sb}", "restored", (json_int_t)restoration->restored, "dry_run",
				changes->dry_run),
		      "%s%" PRIu64 " restored", dry_run_label(changes->dry_run),
		      restoration->restored);
	return 0;
}

static int run(struct cli *cli, struct error *err)
{
	static const struct option_spec *const chosen[] = {OPTIONS_OF_VERSION, NULL};
	static const struct option_spec *const single[] = {&option_if_match, NULL};
	const struct arguments *args = &cli->args;
	const char *time = option_value(args, &option_at);
	bool recursive = option_given(args, &option_recursive);
	struct version_ref version;
	int64_t at = 0;
	SCOPED(restoration)
	restoration = {.changes = {.cli = cli, .dry_run = options_dry_run(args)},
		       .at = time ? &at : NULL};

	if (options_version(args, &version, err) < 0 ||
	    option_excludes(args, &option_at, chosen, err) < 0 ||
	    option_excludes(args, &option_recursive, single, err) < 0 ||
	    (time && moment_parse(time, -1, &at, err) < 0) ||
	    (recursive ? location_parse_folder
		       : location_parse_object)(&restoration.place, args->operands[0], err) < 0 ||
	    (recursive && location_check_deliberate(&restoration.place, err) < 0) ||
	    location_open(&restoration.changes.bucket, cli, &restoration.place, BUCKET_READ, err) <
		    0)
		return -1;
	return recursive ? restore_folder(&restoration, err)
			 : restore_one(&restoration, version, err);
}

const struct command command_restore = {
	.name = "restore",
	.summary = "undelete an object, or bring back an older version",
	.description =
		"Makes a copy of an earlier version the current object, and prints the ETag. Without "
		"an option it undeletes: it takes the newest version that is no delete marker, and "
		"the status is 4 if the object is not deleted.\n"
		"With versioning enabled the history stays whole, so a restore can be undone by "
		"another. Otherwise the copy replaces the null version, as any write does.\n"
		"With -r, undeletes every object in the folder PREFIX/, or with --at brings each back "
		"as it was then. Objects that did not exist at that time stay.",
	.other_usage = "-r [OPTIONS] BUCKET[/PREFIX]",
	.operands = {{.name = "BUCKET/KEY", .kind = WORD_OBJECT}},
	.options = {OPTIONS_OF_VERSION, &option_at, &option_if_match, &option_recursive,
		    &option_preview},
	.examples =
		{
			{"Undelete", "objctl restore papers/draft.txt"},
			{"Make a named version the object",
			 "objctl restore --version-name v1.0 papers/draft.txt"},
			{"See what going back to now would change",
			 "objctl restore -r --at 0s --dry-run papers"},
		},
	.run = run,
};
