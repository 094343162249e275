#include "shared/transfer.h"
#include "shared/changes.h"
#include "shared/describe.h"
#include "shared/options.h"

#include <inttypes.h>
#include <string.h>

static int parse_folders(struct transfer *transfer, struct error *err)
{
	static const struct option_spec *const single[] = {OPTIONS_OF_CONDITION, NULL};
	const struct arguments *args = &transfer->cli->args;

	if (option_excludes(args, &option_recursive, single, err) < 0 ||
	    location_parse_folder(&transfer->from, args->operands[0], err) < 0 ||
	    location_parse_folder(&transfer->to, args->operands[1], err) < 0)
		return -1;
	if (transfer_within_bucket(transfer) && strcmp(transfer->from.key, transfer->to.key) == 0)
		return error_set(err, ERR_USAGE, "'%s' and '%s' are the same folder",
				 args->operands[0], args->operands[1]);
	return 0;
}

/* As with cp, a folder stands for the object of the same name in it. */
static int parse_objects(struct transfer *transfer, struct error *err)
{
	const struct arguments *args = &transfer->cli->args;
	struct location typed;
	bool is_folder;

	if (location_parse_object(&transfer->from, args->operands[0], err) < 0 ||
	    location_parse(&typed, args->operands[1], err) < 0)
		return -1;
	is_folder = !*typed.key || text_ends_with(typed.key, "/");
	if (location_join(&transfer->to, &typed,
			  is_folder ? location_base_name(&transfer->from) : "", err) < 0)
		return -1;
	return key_check(transfer->to.key, err);
}

int transfer_open(struct transfer *transfer, enum bucket_use source_use, struct error *err)
{
	struct cli *cli = transfer->cli;
	bool recursive = option_given(&cli->args, &option_recursive);
	bool dry_run = options_dry_run(&cli->args);

	if ((recursive ? parse_folders(transfer, err) : parse_objects(transfer, err)) < 0 ||
	    bucket_open(&transfer->source, cli->store, transfer->from.bucket,
			dry_run ? BUCKET_READ : source_use, err) < 0)
		return -1;
	if (dry_run && option_given(&cli->args, &option_parents))
		return 0;
	return location_open(&transfer->destination, cli, &transfer->to,
			     dry_run ? BUCKET_READ : BUCKET_WRITE, err);
}

void transfer_release(struct transfer *transfer)
{
	bucket_free(transfer->destination);
	bucket_free(transfer->source);
}

bool transfer_within_bucket(const struct transfer *transfer)
{
	return strcmp(transfer->from.bucket, transfer->to.bucket) == 0;
}

struct traversal {
	struct transfer *transfer;
	transfer_step *step;
	void *context;
	uint64_t listed;
};

static int take_step(const struct traversal *traversal, const char *key, struct error *err)
{
	const struct transfer *transfer = traversal->transfer;
	struct cli *cli = transfer->cli;
	struct location to;

	if (location_join(&to, &transfer->to, key + strlen(transfer->from.key), err) < 0 ||
	    key_check(to.key, err) < 0)
		return error_prefix(err, "cannot %s %s/%s", cli->args.command->name,
				    transfer->from.bucket, key);
	if (options_dry_run(&cli->args))
		return changes_preview(cli, cli->args.command->name, transfer->from.bucket, key,
				       err);
	return traversal->step(traversal->context, key, to.key, err);
}

static bool concerns_one_object(enum error_code code)
{
	return code == ERR_NO_OBJECT || code == ERR_CHANGED || code == ERR_DAMAGED ||
	       code == ERR_KEY_TOO_LONG || code == ERR_INVALID_KEY;
}

static int visit(void *context, const struct list_entry *entry, struct error *err)
{
	struct traversal *traversal = context;
	struct transfer *transfer = traversal->transfer;

	output_progress(&transfer->cli->out, "%" PRIu64 " done", traversal->listed++);
	/* The marker of the folder itself has no counterpart at the top of a bucket. */
	if (!*transfer->to.key && !entry->size && strcmp(entry->key, transfer->from.key) == 0)
		return 0;
	if (take_step(traversal, entry->key, err) == 0)
		transfer->count++;
	else if (!transfer->broken && concerns_one_object(err->code))
		cli_fail(transfer->cli, err);
	else
		return -1;
	return 0;
}

int transfer_each(struct transfer *transfer, transfer_step *step, void *context, struct error *err)
{
	struct traversal traversal = {.transfer = transfer, .step = step, .context = context};
	struct list_query query = {.prefix = transfer->from.key};

	if (object_list(transfer->source, &query, visit, &traversal, NULL, err) < 0)
		return -1;
	return location_check_found(&transfer->from, traversal.listed, err);
}

void transfer_report(const struct transfer *transfer, const char *done)
{
	bool dry_run = options_dry_run(&transfer->cli->args);

	output_report(&transfer->cli->out,
		      json_pack("{sI sb}", done, (json_int_t)transfer->count, "dry_run", dry_run),
		      "%s%" PRIu64 " %s", dry_run_label(dry_run), transfer->count, done);
}
