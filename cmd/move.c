#include "commands.h"
#include "shared/describe.h"
#include "shared/options.h"
#include "shared/transfer.h"

#include <objctl/acl.h>
#include <objctl/txn.h>

/* An object that cannot be looked at is left to the move to report. */
static int admit_and_move(const struct transfer *transfer, const struct move_request *move,
			  struct object_info *out, struct error *err)
{
	SCOPED(object_info) source = {0};

	if (!transfer_within_bucket(transfer) &&
	    object_stat(transfer->source, move->key, &source, err) == 0 &&
	    acl_admit_level(transfer->destination, source.meta.access, err) < 0)
		return -1;
	return object_move(transfer->source, transfer->destination, move, out, err);
}

static int move_one(const struct transfer *transfer, struct error *err)
{
	struct condition given = options_condition(&transfer->cli->args);
	SCOPED(object_info) info = {0};
	struct move_request move = {
		.key = transfer->from.key,
		.to = transfer->to.key,
		.source_if.if_match = given.if_match,
		.only_if.if_none_match = given.if_none_match,
	};

	if (admit_and_move(transfer, &move, &info, err) < 0)
		return -1;
	output_report(&transfer->cli->out, describe_written(&transfer->to, &info), NULL);
	return 0;
}

static int move_across(void *context, const char *from, const char *to, struct error *err)
{
	const struct transfer *transfer = context;
	struct move_request move = {.key = from, .to = to};

	return admit_and_move(transfer, &move, NULL, err);
}

static int move_folder(struct transfer *transfer, struct error *err)
{
	if (!transfer_within_bucket(transfer) || options_dry_run(&transfer->cli->args))
		return transfer_each(transfer, move_across, transfer, err);
	if (object_move_prefix(transfer->destination, transfer->from.key, transfer->to.key,
			       &transfer->count, err) < 0)
		return -1;
	return location_check_found(&transfer->from, transfer->count, err);
}

static int run(struct cli *cli, struct error *err)
{
	SCOPED(transfer) transfer = {.cli = cli};

	if (transfer_open(&transfer, BUCKET_WRITE, err) < 0)
		return -1;
	if (!option_given(&cli->args, &option_recursive))
		return move_one(&transfer, err);
	if (move_folder(&transfer, err) < 0)
		return -1;
	transfer_report(&transfer, "moved");
	return 0;
}

const struct command command_move = {
	.name = "move",
	.alias = "mv",
	.summary = "rename an object or a folder",
	.description =
		"SRC and DST are as for copy. The object keeps its ETag, metadata and time, and "
		"replaces any at DST. --if-match is about SRC, and --if-none-match about DST.\n"
		"With -r, each object in the folder SRC/ is moved to the same place in DST/.\n"
		"Inside one bucket a move is atomic, even of a folder. Between buckets each object is "
		"made durable at DST before it leaves SRC, so an interrupted move can be run again.",
	.operands = {{.name = "SRC", .kind = WORD_OBJECT}, {.name = "DST", .kind = WORD_OBJECT}},
	.options = {&option_parents, OPTIONS_OF_CONDITION, &option_recursive, &option_preview},
	.examples =
		{
			{"Rename without replacing",
			 "objctl move --if-none-match logs/today logs/monday"},
			{"Rename a folder at one instant", "objctl move -r sites/www sites/old"},
		},
	.run = run,
};
