#include "commands.h"
#include "shared/describe.h"
#include "shared/options.h"

#include <objctl/ruleset.h>

/* A bucket if the key is empty, else one version of an object. */
struct tagged {
	struct location place;
	struct version_ref version;
	struct bucket *bucket;
	struct pairs tags;
};

static void tagged_release(struct tagged *tagged)
{
	pairs_release(&tagged->tags);
	bucket_free(tagged->bucket);
}

static int tagged_open(struct tagged *tagged, struct cli *cli, enum bucket_use use,
		       struct error *err)
{
	const char *operand = cli->args.operands[0];

	if (location_parse(&tagged->place, operand, err) < 0 ||
	    options_version(&cli->args, &tagged->version, err) < 0)
		return -1;
	/* "BUCKET/" is what an unset variable leaves of an object's name. */
	if ((!tagged->place.bare || tagged->version.id || tagged->version.name) &&
	    location_parse_object(&tagged->place, operand, err) < 0)
		return -1;
	return location_open(&tagged->bucket, cli, &tagged->place, use, err);
}

static int read_tags(struct tagged *tagged, struct error *err)
{
	OWNED(object) object = NULL;

	if (!*tagged->place.key)
		return bucket_tags(tagged->bucket, &tagged->tags, err);
	if (open_body(&object, tagged->bucket, tagged->place.key, &tagged->version, err) < 0)
		return -1;
	return pairs_merge(&tagged->tags, &object_info(object)->meta.tags, err);
}

static int list(struct cli *cli, struct error *err)
{
	SCOPED(tagged) tagged = {0};

	if (tagged_open(&tagged, cli, BUCKET_READ, err) < 0 || read_tags(&tagged, err) < 0)
		return -1;
	if (cli->out.json)
		output_json(&cli->out, describe_pairs(&tagged.tags));
	for (size_t i = 0; !cli->out.json && i < tagged.tags.count; i++)
		output_line(&cli->out, "%s=%s", tagged.tags.items[i].name,
			    tagged.tags.items[i].value);
	return 0;
}

static int edit_tags(void *change, struct pairs *tags, struct error *err)
{
	return tag_change_apply(change, tags, err);
}

static int change_bucket(struct tagged *tagged, const struct tag_change *change, struct error *err)
{
	struct tag_change edit = *change;

	if (!change->replace)
		return bucket_change_tags(tagged->bucket, &tagged->tags, edit_tags, &edit, err);
	/* The old ones are not read, so that this also mends a damaged document. */
	if (tag_change_apply(change, &tagged->tags, err) < 0)
		return -1;
	return bucket_set_tags(tagged->bucket, &tagged->tags, err);
}

static int change_object(struct tagged *tagged, const struct tag_change *change, struct error *err)
{
	struct update_request update = {.key = tagged->place.key, .version = tagged->version};
	SCOPED(object_info) info = {0};

	if (object_change_tags(tagged->bucket, &update, change, &info, err) < 0)
		return -1;
	return pairs_merge(&tagged->tags, &info.meta.tags, err);
}

static int apply(struct cli *cli, const struct tag_change *change, struct error *err)
{
	SCOPED(tagged) tagged = {0};

	if (tagged_open(&tagged, cli, BUCKET_WRITE, err) < 0)
		return -1;
	if ((*tagged.place.key ? change_object : change_bucket)(&tagged, change, err) < 0)
		return blame_command_line(err);
	output_report(&cli->out, describe_pairs(&tagged.tags), NULL);
	return 0;
}

static int set(struct cli *cli, struct error *err)
{
	SCOPED(pairs) tags = {0};

	for (size_t i = 1; i < cli->args.operand_count; i++)
		if (tag_parse(&tags, cli->args.operands[i], err) < 0)
			return -1;
	return apply(cli, &(struct tag_change){.set = &tags}, err);
}

static int unset(struct cli *cli, struct error *err)
{
	SCOPED(pairs) names = {0};

	for (size_t i = 1; i < cli->args.operand_count; i++)
		if (pairs_set(&names, cli->args.operands[i], "", err) < 0)
			return -1;
	return apply(cli, &(struct tag_change){.remove = &names}, err);
}

static int clear(struct cli *cli, struct error *err)
{
	return apply(cli, &(struct tag_change){.replace = true}, err);
}

static const struct command command_list_tags = {
	.name = "tag list",
	.alias = "ls",
	.summary = "show the tags, as K=V lines",
	.operands = {{.name = "BUCKET[/KEY]", .kind = WORD_OBJECT}},
	.options = {OPTIONS_OF_VERSION},
	.examples = {{"Read one tag", "objctl tag list --json photos/cat.jpg | jq -r .Project"}},
	.run = list,
};

static const struct command command_set = {
	.name = "tag set",
	.summary = "add or change tags, and keep the others",
	.operands = {{.name = "BUCKET[/KEY]", .kind = WORD_OBJECT},
		     {.name = "K=V", .repeats = true}},
	.options = {OPTIONS_OF_VERSION},
	.examples = {{"Tag an object", "objctl tag set photos/cat.jpg Project=pets keep=yes"}},
	.run = set,
};

static const struct command command_unset = {
	.name = "tag unset",
	.summary = "remove tags by name",
	.operands = {{.name = "BUCKET[/KEY]", .kind = WORD_OBJECT}, {.name = "K", .repeats = true}},
	.options = {OPTIONS_OF_VERSION},
	.examples = {{"Remove one", "objctl tag unset photos/cat.jpg keep"}},
	.run = unset,
};

static const struct command command_clear = {
	.name = "tag clear",
	.summary = "remove all the tags",
	.operands = {{.name = "BUCKET[/KEY]", .kind = WORD_OBJECT}},
	.options = {OPTIONS_OF_VERSION},
	.examples = {{"Remove a bucket's own", "objctl tag clear photos"}},
	.run = clear,
};

static const struct command *const subcommands[] = {
	&command_list_tags, &command_set, &command_unset, &command_clear, NULL,
};

const struct command command_tag = {
	.name = "tag",
	.summary = "show and change the tags of an object or a bucket",
	.description =
		"An object has up to 10 tags and a bucket up to 50. A name is 1 to 128 characters and "
		"keeps its case; a value is up to 256. Changing an object's tags makes no new version, "
		"and keeps its ETag and time. Lifecycle rules and policies can choose objects by tag.",
	.examples = {{"Tag a bucket", "objctl tag set photos team=web"}},
	.subcommands = subcommands,
};
