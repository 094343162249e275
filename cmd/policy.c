#include "commands.h"
#include "shared/location.h"
#include "shared/source.h"

#include <objctl/controls.h>
#include <string.h>

static int open_bucket(struct bucket **out, struct cli *cli, enum bucket_use use, struct error *err)
{
	struct location place;

	if (location_parse_bucket(&place, cli->args.operands[0], err) < 0)
		return -1;
	return location_open(out, cli, &place, use, err);
}

static int get(struct cli *cli, struct error *err)
{
	OWNED(bucket) bucket = NULL;
	SCOPED(buffer) text = {0};

	if (open_bucket(&bucket, cli, BUCKET_READ, err) < 0 ||
	    controls_policy(bucket, &text, err) < 0)
		return -1;
	json_t *policy = cli->out.json ? json_loadb(text.data, text.length, 0, NULL) : NULL;

	if (policy) {
		output_json(&cli->out, policy);
		return 0;
	}
	for (char *rest = text.data, *line; (line = strsep(&rest, "\n")) && (rest || *line);)
		output_line(&cli->out, "%s", line);
	return 0;
}

static int set(struct cli *cli, struct error *err)
{
	OWNED(bucket) bucket = NULL;
	OWNED(text_reader) decoder = NULL;
	SCOPED(source) source = {0};
	SCOPED(buffer) text = {0};

	if (open_bucket(&bucket, cli, BUCKET_WRITE, err) < 0 ||
	    source_open(&source, cli, cli->args.operands[1], err) < 0)
		return -1;
	if (text_reader_new(&decoder, &source.reader, err) < 0 ||
	    reader_collect(text_reader_stream(decoder), &text, POLICY_MAX, err) < 0 ||
	    controls_set_policy(bucket, buffer_text(&text), text.length, err) < 0)
		return error_prefix(err, "%s", source.file.name);
	output_report(&cli->out, json_pack("{ss}", "name", bucket_name(bucket)), NULL);
	return 0;
}

static int destroy(struct cli *cli, struct error *err)
{
	OWNED(bucket) bucket = NULL;

	if (open_bucket(&bucket, cli, BUCKET_WRITE, err) < 0 ||
	    controls_set_policy(bucket, NULL, 0, err) < 0)
		return -1;
	output_report(&cli->out, json_pack("{ss}", "name", bucket_name(bucket)), NULL);
	return 0;
}

static const struct command command_get_policy = {
	.name = "policy get",
	.summary = "print a bucket's policy",
	.description = "Prints it as it was given, or with --json on one line. Ends with status 3 "
		       "if there is none.",
	.operands = {{.name = "BUCKET", .kind = WORD_BUCKET}},
	.examples = {{"Save it for editing", "objctl policy get photos >policy.json"}},
	.run = get,
};

static const struct command command_set_policy = {
	.name = "policy set",
	.summary = "replace a bucket's policy",
	.description =
		"FILE is an S3 bucket policy of up to 20 KiB. One with an action, a condition "
		"key or an operator that would not be honoured is refused, and changes nothing.",
	.operands = {{.name = "BUCKET", .kind = WORD_BUCKET},
		     {.name = "FILE", .kind = WORD_FILE, .optional = true}},
	.examples = {{"Put one in force", "objctl policy set photos policy.json"}},
	.run = set,
};

static const struct command command_delete_policy = {
	.name = "policy delete",
	.alias = "rm",
	.summary = "remove a bucket's policy",
	.operands = {{.name = "BUCKET", .kind = WORD_BUCKET}},
	.examples = {{"Leave access to the lists alone", "objctl policy delete photos"}},
	.run = destroy,
};

static const struct command *const subcommands[] = {&command_get_policy, &command_set_policy,
						    &command_delete_policy, NULL};

const struct command command_policy = {
	.name = "policy",
	.summary = "show, replace and remove a bucket's policy",
	.description =
		"A policy allows and denies requests of both HTTP APIs by who asks, for which "
		"keys and on what conditions. It binds neither root nor this program.",
	.examples = {{"Put one in force", "objctl policy set photos policy.json"}},
	.subcommands = subcommands,
};
