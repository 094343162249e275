#include "commands.h"
#include "shared/describe.h"
#include "shared/options.h"

#include <objctl/controls.h>

static json_t *describe(const struct pairs *controls, bool is_public)
{
	json_t *record = describe_pairs(controls);
	int failed = json_object_set_new(record, "public", json_boolean(is_public));

	for (enum block each = 0; each < BLOCK_COUNT; each++) {
		bool on = false;

		boolean_parse(pairs_get(controls, block_name(each)), &on);
		failed |= json_object_set_new(record, block_name(each), json_boolean(on));
	}
	if (!failed)
		return record;
	json_decref(record);
	return NULL;
}

static int print_controls(struct cli *cli, struct bucket *bucket, struct error *err)
{
	SCOPED(pairs) controls = {0};
	int is_public = controls_is_public(bucket, err);

	if (is_public < 0 || controls_text(bucket, &controls, err) < 0)
		return -1;
	print_record(&cli->out, describe(&controls, is_public));
	return 0;
}

static int show(struct cli *cli, struct error *err)
{
	OWNED(bucket) bucket = NULL;
	struct location place;

	if (location_parse_bucket(&place, cli->args.operands[0], err) < 0 ||
	    location_open(&bucket, cli, &place, BUCKET_READ, err) < 0)
		return -1;
	return print_controls(cli, bucket, err);
}

static int set(struct cli *cli, struct error *err)
{
	OWNED(bucket) bucket = NULL;
	SCOPED(pairs) changes = {0};
	struct location place;

	for (size_t i = 1; i < cli->args.operand_count; i++)
		if (assignment_parse(&changes, cli->args.operands[i], err) < 0)
			return -1;
	if (location_parse_bucket(&place, cli->args.operands[0], err) < 0 ||
	    location_open(&bucket, cli, &place, BUCKET_WRITE, err) < 0)
		return -1;
	if (controls_configure(bucket, &changes, err) < 0)
		return blame_command_line(err);
	return cli->out.json && !cli->out.quiet ? print_controls(cli, bucket, err) : 0;
}

static const struct command command_show = {
	.name = "access show",
	.summary = "show a bucket's owner and controls",
	.description = "Prints every control, and public: whether the bucket's list or its policy "
		       "lets strangers in. Single objects may be public besides.",
	.operands = {{.name = "BUCKET", .kind = WORD_BUCKET}},
	.examples = {{"See who owns a bucket", "objctl access show --json photos | jq -r .owner"}},
	.run = show,
};

static const struct command command_set = {
	.name = "access set",
	.summary = "change a bucket's owner or controls",
	.description =
		"owner is a user, or root. The objects that were the old owner's go with the bucket.\n"
		"ownership says whose another user's upload is: the writer's (none, ObjectWriter), the "
		"bucket owner's if the writer grants it full control (BucketOwnerPreferred), or always "
		"the bucket owner's, with all lists and levels disabled (BucketOwnerEnforced).\n"
		"block_public_acls and block_public_policy, if true, refuse new public lists, levels and "
		"policies. ignore_public_acls and restrict_public_buckets disarm those that are there.",
	.operands = {{.name = "BUCKET", .kind = WORD_BUCKET},
		     {.name = "CONTROL=VALUE", .kind = WORD_CONTROL, .repeats = true}},
	.examples =
		{
			{"Give a bucket to a user", "objctl access set photos owner=alice"},
			{"Keep every object from being public",
			 "objctl access set photos block_public_acls=true ignore_public_acls=true"},
		},
	.run = set,
};

static const struct command *const subcommands[] = {&command_show, &command_set, NULL};

const struct command command_access = {
	.name = "access",
	.summary = "show and change a bucket's owner, object ownership and public access block",
	.description =
		"These stand above the bucket's lists ('objctl acl') and its policy ('objctl "
		"policy'). A running server follows at once.",
	.examples = {{"Give a bucket to a user", "objctl access set photos owner=alice"}},
	.subcommands = subcommands,
};
