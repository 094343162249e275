#include "commands.h"
#include "shared/describe.h"
#include "shared/options.h"
#include "shared/purge.h"

#include <objctl/controls.h>
#include <string.h>

static const struct option_spec option_existing = {
	.name = "parents",
	.letter = 'p',
	.help = "succeed, and change nothing, if the bucket exists",
};

static const struct option_spec option_force = {
	.name = "force",
	.help = "first remove every object and version in it, for good",
};

static const struct option_spec option_owner = {
	.name = "owner",
	.value = "USER",
	.kind = WORD_USER,
	.help = "give it to this user, and not to root",
};

static json_t *describe_setting(const struct bucket_setting_doc *setting, const char *text)
{
	uint64_t size;
	bool flag;

	if (strcmp(setting->values, "SIZE") == 0 && size_parse(text, &size))
		return json_integer((json_int_t)size);
	return strcmp(setting->values, "true|false") == 0 && boolean_parse(text, &flag)
		       ? json_boolean(flag)
		       : json_text(text);
}

static json_t *describe(struct bucket *bucket, const struct pairs *settings)
{
	json_t *record = json_pack("{ss so}", "name", bucket_name(bucket), "created",
				   json_time(bucket_created(bucket)));
	const struct bucket_setting_doc *setting;

	for (size_t i = 0; (setting = bucket_setting_doc_at(i)); i++) {
		const char *text = pairs_get(settings, setting->name);

		if (json_object_set_new(record, setting->name, describe_setting(setting, text)) <
		    0) {
			json_decref(record);
			return NULL;
		}
	}
	return record;
}

static int show(struct cli *cli, struct error *err)
{
	OWNED(bucket) bucket = NULL;
	SCOPED(pairs) texts = {0};
	struct bucket_settings settings;
	struct location place;

	if (location_parse_bucket(&place, cli->args.operands[0], err) < 0 ||
	    location_open(&bucket, cli, &place, BUCKET_READ, err) < 0 ||
	    bucket_settings(bucket, &settings, err) < 0 ||
	    bucket_settings_text(&settings, &texts, err) < 0)
		return -1;
	print_record(&cli->out, describe(bucket, &texts));
	return 0;
}

/* After a change, only --json has anything to say. */
static int report(struct cli *cli, struct error *err)
{
	return cli->out.json && !cli->out.quiet ? show(cli, err) : 0;
}

static int parse_assignments(const struct cli *cli, struct pairs *settings, struct error *err)
{
	for (size_t i = 1; i < cli->args.operand_count; i++)
		if (assignment_parse(settings, cli->args.operands[i], err) < 0)
			return -1;
	for (size_t i = 0; i < settings->count; i++)
		if (!*settings->items[i].value) {
			error_set(err, ERR_USAGE, "%s has no value", settings->items[i].name);
			return error_hint(err, "'objctl bucket unset' restores a default");
		}
	return 0;
}

static int create(struct cli *cli, struct error *err)
{
	const char *user = option_value(&cli->args, &option_owner);
	SCOPED(pairs) settings = {0};
	struct location place;
	char owner[USER_ID_SIZE];
	struct new_bucket bucket = {.name = place.bucket, .owner = owner, .settings = &settings};

	if (location_parse_bucket(&place, cli->args.operands[0], err) < 0 ||
	    user_id_of(cli->store, user ? user : ACCESS_KEY_ROOT, owner, err) < 0 ||
	    parse_assignments(cli, &settings, err) < 0)
		return -1;
	if (controls_create_bucket(cli->store, &bucket, err) < 0 &&
	    !(err->code == ERR_BUCKET_EXISTS && option_given(&cli->args, &option_existing)))
		return blame_command_line(err);
	return report(cli, err);
}

static int empty_and_delete(struct cli *cli, const struct location *place, struct error *err)
{
	OWNED(bucket) bucket = NULL;
	uint64_t total = 0;

	if (location_check_deliberate(place, err) < 0 ||
	    location_open(&bucket, cli, place, BUCKET_READ, err) < 0 ||
	    purge_versions(cli, bucket, place, true, &total, err) < 0)
		return -1;
	return bucket_delete_opened(bucket, err);
}

static int destroy(struct cli *cli, struct error *err)
{
	struct location place;

	if (location_parse_bucket(&place, cli->args.operands[0], err) < 0 ||
	    (option_given(&cli->args, &option_force)
		     ? empty_and_delete(cli, &place, err)
		     : bucket_delete(cli->store, place.bucket, err)) < 0)
		return -1;
	output_report(&cli->out, json_pack("{ss}", "name", place.bucket), NULL);
	return 0;
}

static int configure(struct cli *cli, const struct pairs *changes, struct error *err)
{
	OWNED(bucket) bucket = NULL;
	struct location place;

	if (location_parse_bucket(&place, cli->args.operands[0], err) < 0 ||
	    location_open(&bucket, cli, &place, BUCKET_WRITE, err) < 0)
		return -1;
	if (controls_change_settings(bucket, changes, err) < 0)
		return blame_command_line(err);
	return report(cli, err);
}

static int set(struct cli *cli, struct error *err)
{
	SCOPED(pairs) changes = {0};

	return parse_assignments(cli, &changes, err) < 0 ? -1 : configure(cli, &changes, err);
}

static int unset(struct cli *cli, struct error *err)
{
	SCOPED(pairs) changes = {0};

	for (size_t i = 1; i < cli->args.operand_count; i++)
		if (pairs_set(&changes, cli->args.operands[i], "", err) < 0)
			return -1;
	return configure(cli, &changes, err);
}

static const struct command command_create = {
	.name = "bucket create",
	.summary = "make a bucket",
	.description =
		"NAME is 3 to 63 lower-case letters, digits, dots and hyphens, starts and ends "
		"with a letter or a digit, and is not an IP address. root, buckets, metrics, "
		"livez and readyz are reserved.",
	.operands = {{.name = "NAME"},
		     {.name = "SETTING=VALUE",
		      .kind = WORD_ASSIGNMENT,
		      .optional = true,
		      .repeats = true}},
	.options = {&option_existing, &option_owner},
	.examples = {{"Make one that anybody can read",
		      "objctl bucket create assets access=public"}},
	.lists_bucket_settings = true,
	.run = create,
};

static const struct command command_destroy = {
	.name = "bucket delete",
	.alias = "rm",
	.summary = "remove an empty bucket",
	.description =
		"A bucket that holds objects or versions is refused with status 4. Unfinished multipart "
		"uploads go with the bucket.",
	.operands = {{.name = "NAME", .kind = WORD_BUCKET}},
	.options = {&option_force, &option_bypass},
	.examples = {{"Remove one with all that is in it", "objctl bucket delete --force scratch"}},
	.run = destroy,
};

static const struct command command_show = {
	.name = "bucket show",
	.summary = "show the settings of a bucket",
	.description = "Prints name, created and every setting. Sizes are in bytes.",
	.operands = {{.name = "NAME", .kind = WORD_BUCKET}},
	.examples = {{"Read one setting", "objctl bucket show --json photos | jq .quota"}},
	.lists_bucket_settings = true,
	.run = show,
};

static const struct command command_set = {
	.name = "bucket set",
	.summary = "change settings",
	.description = "Changes all of the settings or none. A running server follows at once.",
	.operands = {{.name = "NAME", .kind = WORD_BUCKET},
		     {.name = "SETTING=VALUE", .kind = WORD_ASSIGNMENT, .repeats = true}},
	.examples = {{"Pack small objects, and limit the size",
		      "objctl bucket set photos pack_below=16K quota=10G"}},
	.lists_bucket_settings = true,
	.run = set,
};

static const struct command command_unset = {
	.name = "bucket unset",
	.summary = "restore the defaults of settings",
	.operands = {{.name = "NAME", .kind = WORD_BUCKET},
		     {.name = "SETTING", .kind = WORD_SETTING, .repeats = true}},
	.examples = {{"Lift a quota", "objctl bucket unset photos quota"}},
	.lists_bucket_settings = true,
	.run = unset,
};

static const struct command *const subcommands[] = {
	&command_create,
	&command_destroy,
	&command_bucket_list,
	&command_show,
	&command_set,
	&command_unset,
	&command_bucket_cors,
	&command_bucket_lifecycle,
	NULL,
};

const struct command command_bucket = {
	.name = "bucket",
	.summary = "make, remove, list and configure buckets",
	.description =
		"A bucket is a directory of the store. Any directory there with a valid name is "
		"one, whoever made it.",
	.examples = {{"Make a bucket", "objctl bucket create videos"}},
	.lists_bucket_settings = true,
	.subcommands = subcommands,
};
