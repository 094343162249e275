#include "commands.h"
#include "shared/describe.h"
#include "shared/options.h"

static int apply(struct cli *cli, const struct lock_change *change, struct error *err)
{
	OWNED(bucket) bucket = NULL;
	SCOPED(object_info) info = {0};
	struct location object;
	struct update_request update = {
		.key = object.key,
		.bypass_governance = option_given(&cli->args, &option_bypass),
	};

	if (location_parse_object(&object, cli->args.operands[0], err) < 0 ||
	    options_version(&cli->args, &update.version, err) < 0 ||
	    location_open(&bucket, cli, &object, BUCKET_READ, err) < 0 ||
	    object_change_lock(bucket, &update, change, &info, err) < 0)
		return -1;
	output_report(&cli->out,
		      json_pack("{ss ss so so}", "bucket", object.bucket, "key", object.key,
				"version_id", describe_version(&info.version), "lock",
				describe_lock(&info.meta.lock)),
		      NULL);
	return 0;
}

static int retain(struct cli *cli, struct error *err)
{
	struct lock_change change = {.sets_retention = true};

	if (retention_parse(cli->args.operands[1], cli->args.operands[2], &change.lock, err) < 0)
		return -1;
	return apply(cli, &change, err);
}

static int clear(struct cli *cli, struct error *err)
{
	return apply(cli, &(struct lock_change){.sets_retention = true}, err);
}

static int hold(struct cli *cli, struct error *err)
{
	return apply(cli, &(struct lock_change){.lock.legal_hold = true, .sets_hold = true}, err);
}

static int release(struct cli *cli, struct error *err)
{
	return apply(cli, &(struct lock_change){.sets_hold = true}, err);
}

static const struct command command_retain = {
	.name = "lock retain",
	.summary = "keep a version until a time",
	.description =
		"MODE is governance, which yields to --bypass-governance, or compliance, which yields "
		"to nobody. TIME is 2030-01-31, 2030-01-31T12:00:00Z, or a duration from now such as "
		"90d. A retention can always be made longer.",
	.operands = {{.name = "BUCKET/KEY", .kind = WORD_OBJECT},
		     {.name = "MODE"},
		     {.name = "TIME"}},
	.options = {OPTIONS_OF_VERSION, &option_bypass},
	.examples = {{"Keep a file for a month", "objctl lock retain vault/ledger governance 30d"}},
	.run = retain,
};

static const struct command command_clear = {
	.name = "lock clear",
	.summary = "remove a retention that has ended, or one in governance mode",
	.operands = {{.name = "BUCKET/KEY", .kind = WORD_OBJECT}},
	.options = {OPTIONS_OF_VERSION, &option_bypass},
	.examples = {{"End one early", "objctl lock clear --bypass-governance vault/ledger"}},
	.run = clear,
};

static const struct command command_hold = {
	.name = "lock hold",
	.summary = "place a legal hold, which has no end of its own",
	.operands = {{.name = "BUCKET/KEY", .kind = WORD_OBJECT}},
	.options = {OPTIONS_OF_VERSION},
	.examples = {{"Hold the current version", "objctl lock hold vault/ledger"}},
	.run = hold,
};

static const struct command command_release = {
	.name = "lock release",
	.summary = "lift a legal hold",
	.operands = {{.name = "BUCKET/KEY", .kind = WORD_OBJECT}},
	.options = {OPTIONS_OF_VERSION},
	.examples = {{"Lift it; a retention stays", "objctl lock release vault/ledger"}},
	.run = release,
};

static const struct command *const subcommands[] = {
	&command_retain, &command_clear, &command_hold, &command_release, NULL,
};

const struct command command_lock = {
	.name = "lock",
	.summary = "protect a version from being deleted or changed",
	.description =
		"Works in a bucket with object_lock=true. While a retention or a legal hold is in "
		"force, no command, request, import or lifecycle rule removes the version or changes "
		"its bytes; the status is 5. The key can still be written and deleted, for that only "
		"adds to its history. 'objctl stat' shows the lock.",
	.examples = {{"Make a bucket that keeps every version for 30 days",
		      "objctl bucket create ledgers object_lock=true retention=governance:30d"},
		     {"Keep one for longer",
		      "objctl lock retain ledgers/2026.csv governance 365d"}},
	.subcommands = subcommands,
};
