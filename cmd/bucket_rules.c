/* objctl bucket cors, and objctl bucket lifecycle. */
#include "commands.h"
#include "shared/location.h"
#include "shared/source.h"

#include <objctl/ruleset.h>
#include <stdlib.h>
#include <string.h>

static const struct option_spec option_remove = {
	.name = "remove",
	.help = "remove the rules",
};

static int show(struct cli *cli, struct bucket *bucket, const struct ruleset_kind *kind,
		struct error *err)
{
	OWNED_JSON rules = NULL;
	int found = ruleset_load(bucket, kind, &rules, err);
	char *text;

	if (found < 0)
		return -1;
	if (found == 0) {
		error_set(err, ERR_NO_RULES, "%s has no %s rules", bucket_name(bucket), kind->name);
		return error_hint(err, "name a FILE to set some; --help has an example");
	}
	text = json_dumps(rules,
			  (cli->out.json ? JSON_COMPACT : JSON_INDENT(2)) | JSON_ENSURE_ASCII);
	if (!text)
		return error_no_memory(err);
	output_raw(&cli->out, text, strlen(text));
	output_raw(&cli->out, "\n", 1);
	free(text);
	return 0;
}

static int manage(struct cli *cli, const struct ruleset_kind *kind, struct error *err)
{
	const char *file = cli->args.operands[1];
	bool removes = option_given(&cli->args, &option_remove);
	OWNED(bucket) bucket = NULL;
	SCOPED(source) source = {0};
	OWNED_JSON rules = NULL;
	struct location place;

	if (file && removes)
		return error_set(err, ERR_USAGE, "--remove takes no FILE");
	if (location_parse_bucket(&place, cli->args.operands[0], err) < 0 ||
	    (file && source_open(&source, cli, file, err) < 0) ||
	    location_open(&bucket, cli, &place, file || removes ? BUCKET_WRITE : BUCKET_READ, err) <
		    0)
		return -1;
	if (!file)
		return removes ? ruleset_save(bucket, kind, NULL, err)
			       : show(cli, bucket, kind, err);
	if (ruleset_parse(&source.reader, &rules, err) < 0 ||
	    ruleset_save(bucket, kind, rules, err) < 0)
		return err->code == ERR_INVALID ? error_prefix(err, "%s", source.file.name) : -1;
	output_report(&cli->out, json_incref(rules), NULL);
	return 0;
}

static int cors(struct cli *cli, struct error *err)
{
	return manage(cli, &ruleset_cors, err);
}

static int lifecycle(struct cli *cli, struct error *err)
{
	return manage(cli, &ruleset_lifecycle, err);
}

const struct command command_bucket_cors = {
	.name = "bucket cors",
	.summary = "show or set which web pages may use the bucket over S3",
	.description =
		"Replaces the rules with those in FILE ('-' is standard input), which is JSON as "
		"'aws s3api put-bucket-cors' takes it. Without FILE, prints them; the status is 3 if "
		"there are none.",
	.operands = {{.name = "NAME", .kind = WORD_BUCKET},
		     {.name = "FILE", .kind = WORD_FILE, .optional = true}},
	.options = {&option_remove},
	.examples = {{"Let one site read",
		      "echo '{\"CORSRules\": [{\"AllowedOrigins\": [\"https://example.org\"], "
		      "\"AllowedMethods\": [\"GET\"]}]}' | objctl bucket cors photos -"}},
	.run = cors,
};

const struct command command_bucket_lifecycle = {
	.name = "bucket lifecycle",
	.summary = "show or set the rules by which gc expires objects",
	.description =
		"Replaces the rules with those in FILE ('-' is standard input), which is JSON as "
		"'aws s3api put-bucket-lifecycle-configuration' takes it, without transitions. "
		"Without FILE, prints them; the status is 3 if there are none.\n"
		"'objctl gc' carries them out, and so does a running server, every hour by default. "
		"'objctl gc --dry-run NAME' lists what is due.",
	.operands = {{.name = "NAME", .kind = WORD_BUCKET},
		     {.name = "FILE", .kind = WORD_FILE, .optional = true}},
	.options = {&option_remove},
	.examples =
		{{"Expire a folder's objects after 30 days",
		  "echo '{\"Rules\": [{\"Status\": \"Enabled\", \"Filter\": {\"Prefix\": \"tmp/\"}, "
		  "\"Expiration\": {\"Days\": 30}}]}' | objctl bucket lifecycle photos -"}},
	.run = lifecycle,
};
