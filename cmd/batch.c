#include "commands.h"
#include "shared/location.h"
#include "shared/options.h"
#include "shared/source.h"

#include <inttypes.h>
#include <objctl/acl.h>
#include <objctl/batch.h>

static int open_file(void *context, const char *path, struct error *err)
{
	(void)context;
	return source_open_file(path, err);
}

static int admit(void *bucket, const struct batch_member *member, struct error *err)
{
	return member->meta ? acl_admit_level(bucket, member->meta->access, err) : 0;
}

static int run(struct cli *cli, struct error *err)
{
	struct batch_options options = {
		.admit = admit, .open_file = open_file, .guess_types = true};
	struct batch_counts counts = {0};
	OWNED(bucket) bucket = NULL;
	OWNED(txn) txn = NULL;
	SCOPED(source) source = {0};
	struct location place;

	if (location_parse_bucket(&place, cli->args.operands[0], err) < 0 ||
	    source_open(&source, cli, cli->args.operands[1], err) < 0 ||
	    location_open(&bucket, cli, &place, BUCKET_WRITE, err) < 0 ||
	    txn_new(&txn, bucket, err) < 0)
		return -1;
	options.context = bucket;
	if (batch_read(txn, &source.reader, &options, &counts, err) < 0 || txn_commit(txn, err) < 0)
		return error_prefix(err, "%s", source.file.name);
	output_report(&cli->out,
		      json_pack("{sI sI sI}", "stored", (json_int_t)counts.puts, "deleted",
				(json_int_t)counts.deletes, "moved", (json_int_t)counts.moves),
		      "%" PRIu64 " stored, %" PRIu64 " deleted, %" PRIu64 " moved", counts.puts,
		      counts.deletes, counts.moves);
	return 0;
}

#define QUOTED(number) #number
#define NUMBER_TEXT(macro) QUOTED(macro)

const struct command command_batch = {
	.name = "batch",
	.summary = "make many changes as one transaction",
	.description = "Reads one JSON object a line, up to " NUMBER_TEXT(
		TXN_OPERATIONS_MAX) " of them, and "
				    "commits all or none, to every reader and after a crash. Each line sees those before "
				    "it. A failure names the line and changes nothing. FILE may be UTF-8 or UTF-16, with "
				    "any line ends and blank lines.\n"
				    "{\"op\":\"put\",\"key\":K,\"data\":TEXT} stores TEXT. In place of \"data\", "
				    "\"base64\" gives any bytes, and \"file\" a path from the working directory. A put "
				    "may also have \"content_type\", \"access\", and the objects \"metadata\" and \"tags\".\n"
				    "{\"op\":\"delete\",\"key\":K} deletes, and {\"op\":\"move\",\"key\":K,\"to\":K2} "
				    "renames. A put or a delete with \"version_name\" is about that named version.\n"
				    "Any line may have \"if_match\":ETAG or \"if_none_match\":\"*\". On a move, the first "
				    "is about the source and the second about the destination.",
	.operands = {{.name = "BUCKET", .kind = WORD_BUCKET},
		     {.name = "FILE", .kind = WORD_FILE, .optional = true}},
	.options = {&option_parents},
	.examples =
		{
			{"Apply a file of changes", "objctl batch sites changes.jsonl"},
			{"Empty a folder at one instant",
			 "objctl list --json logs/old/ | jq -c '{op: \"delete\", key}' | objctl batch logs"},
		},
	.run = run,
};
