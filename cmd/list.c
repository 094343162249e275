#include "commands.h"
#include "shared/describe.h"

#include <inttypes.h>
#include <objctl/clock.h>
#include <objctl/version.h>
#include <string.h>

static const struct option_spec option_long = {
	.name = "long",
	.letter = 'l',
	.help = "put the size, time and ETag before a key, and the time before a bucket",
};

static const struct option_spec option_null = {
	.name = "null",
	.letter = '0',
	.help = "end each entry with a NUL, for xargs -0; keys may hold newlines",
};

static const struct option_spec option_delimiter = {
	.name = "delimiter",
	.value = "TEXT",
	.may_be_empty = true,
	.help = "show the keys that have TEXT after the prefix as one entry, up to that TEXT",
};

static const struct option_spec option_after = {
	.name = "after",
	.value = "KEY",
	.may_be_empty = true,
	.help = "start after KEY, such as the last entry of the page before",
};

static const struct option_spec option_limit = {
	.name = "limit",
	.value = "N",
	.help = "stop after N entries",
};

static const struct option_spec option_versions = {
	.name = "versions",
	.help = "list every version, newest first, with its state and its id or name before the key",
};

static const struct option_spec option_after_version = {
	.name = "after-version",
	.value = "ID",
	.needs = &option_versions,
	.help = "with --after, start after this version of KEY; '~NAME' is a named one",
};

struct listing {
	struct output *out;
	bool details;
	bool null;
	bool versions;
	const char *after;
	uint64_t left;
	struct bucket_settings settings;
};

static int listing_init(struct listing *listing, struct cli *cli, struct error *err)
{
	static const struct option_spec *const plain[] = {&option_null, NULL};

	*listing = (struct listing){
		.out = &cli->out,
		.details = option_given(&cli->args, &option_long),
		.null = option_given(&cli->args, &option_null),
		.versions = option_given(&cli->args, &option_versions),
		.after = option_value(&cli->args, &option_after),
		.left = UINT64_MAX,
	};
	if (option_excludes(&cli->args, &option_json, plain, err) < 0)
		return -1;
	return option_number(&cli->args, &option_limit, &listing->left, err);
}

static void print_name(const struct listing *listing, const char *details, const char *name)
{
	if (listing->null && !listing->out->terminal) {
		output_raw(listing->out, details, strlen(details));
		output_raw(listing->out, name, strlen(name) + 1);
	} else {
		output_line(listing->out, "%s%s", details, name);
	}
}

static json_t *describe(const struct listing *listing, const struct version_entry *version)
{
	const struct list_entry *entry = &version->entry;
	char id[VERSION_ID_SIZE];
	json_t *fields;

	if (entry->is_prefix)
		return json_pack("{so}", "prefix", json_text(entry->key));
	fields = describe_entry(entry, &listing->settings);
	if (!listing->versions ||
	    json_object_update_new(
		    fields,
		    json_pack("{ss? ss? sb sb}", "version_id",
			      version->name ? NULL : version_id_format(id, &entry->version),
			      "version_name", version->name, "is_latest", version->is_latest,
			      "delete_marker", entry->version.is_marker)) == 0)
		return fields;
	json_decref(fields);
	return NULL;
}

static void add_state(struct buffer *details, const struct version_entry *version)
{
	char id[VERSION_ID_SIZE];
	const char *state = version->is_latest ? "current" : "old";

	if (version->entry.version.is_marker)
		state = version->is_latest ? "deleted" : "marker";
	if (version->entry.is_prefix)
		buffer_printf(details, "%-7s  %-16s  ", "-", "-");
	else if (version->name)
		buffer_printf(details, "%-7s  %-16s  ", "named", version->name);
	else
		buffer_printf(details, "%-7s  %-16s  ", state,
			      version_id_format(id, &version->entry.version));
}

static int visit_version(void *context, const struct version_entry *version, struct error *err)
{
	const struct listing *listing = context;
	const struct list_entry *entry = &version->entry;
	SCOPED(buffer) details = {0};
	char time[TIME_TEXT_SIZE];

	if (listing->left == 0)
		return 0;
	if (listing->out->json) {
		output_json(listing->out, describe(listing, version));
		return output_check(listing->out, err);
	}
	if (listing->details && entry->is_prefix)
		buffer_printf(&details, "%12s  %-24s  %-32s  ", "-", "-", "-");
	else if (listing->details)
		buffer_printf(&details, "%12" PRIu64 "  %s  %-32s  ", entry->size,
			      time_format(time, TIME_RFC3339, entry->modified),
			      entry->version.is_marker ? "-" : entry->etag);
	if (listing->versions)
		add_state(&details, version);
	if (buffer_check(&details, err) < 0)
		return -1;
	print_name(listing, buffer_text(&details), entry->key);
	return output_check(listing->out, err);
}

static int visit_entry(void *context, const struct list_entry *entry, struct error *err)
{
	return visit_version(context, &(struct version_entry){.entry = *entry}, err);
}

static int list_versions(struct cli *cli, struct bucket *bucket, const struct list_query *keys,
			 struct listing *listing, struct error *err)
{
	struct version_query query = {
		.keys = *keys,
		.after_id = option_value(&cli->args, &option_after_version),
		.named = true,
	};

	if (query.after_id && !keys->after)
		return error_set(err, ERR_USAGE, "--after-version needs --after");
	return object_list_versions(bucket, &query, visit_version, listing, NULL, err);
}

static int list_objects(struct cli *cli, struct error *err)
{
	OWNED(bucket) bucket = NULL;
	struct location place;
	struct listing listing;
	struct list_query query = {
		.prefix = place.key,
		.delimiter = option_value(&cli->args, &option_delimiter),
	};

	if (listing_init(&listing, cli, err) < 0 ||
	    location_parse(&place, cli->args.operands[0], err) < 0 ||
	    location_open(&bucket, cli, &place, BUCKET_READ, err) < 0 ||
	    bucket_settings(bucket, &listing.settings, err) < 0)
		return -1;
	query.after = listing.after;
	query.limit = listing.left == UINT64_MAX ? 0 : larger(listing.left, 1);
	if (listing.versions)
		return list_versions(cli, bucket, &query, &listing, err);
	return object_list(bucket, &query, visit_entry, &listing, NULL, err);
}

static int visit_bucket(void *context, const char *name, int64_t created, struct error *err)
{
	struct listing *listing = context;
	SCOPED(buffer) details = {0};
	char time[TIME_TEXT_SIZE];

	if (listing->left == 0 || (listing->after && strcmp(name, listing->after) <= 0))
		return 0;
	listing->left--;
	if (listing->details)
		buffer_printf(&details, "%s  ", time_format(time, TIME_RFC3339, created));
	if (buffer_check(&details, err) < 0)
		return -1;
	if (listing->out->json)
		output_json(listing->out,
			    json_pack("{ss so}", "name", name, "created", json_time(created)));
	else
		print_name(listing, buffer_text(&details), name);
	return output_check(listing->out, err);
}

static int list_buckets(struct cli *cli, struct error *err)
{
	struct listing listing;

	if (option_given(&cli->args, &option_delimiter))
		return error_set(err, ERR_USAGE, "--delimiter needs a BUCKET");
	if (option_given(&cli->args, &option_versions))
		return error_set(err, ERR_USAGE, "--versions needs a BUCKET");
	if (listing_init(&listing, cli, err) < 0)
		return -1;
	return bucket_list(cli->store, visit_bucket, &listing, err);
}

static int run(struct cli *cli, struct error *err)
{
	return cli->args.operand_count ? list_objects(cli, err) : list_buckets(cli, err);
}

const struct command command_list = {
	.name = "list",
	.alias = "ls",
	.summary = "list buckets, or the keys of one",
	.description =
		"Prints every key that starts with PREFIX, whole and in byte order, as the bucket was "
		"at one instant. PREFIX is plain text, so 'logs' also finds 'logs2/x'. Without an "
		"operand, prints the buckets.\n"
		"With --json each line has key, size, etag, content_type, access and last_modified; "
		"an entry that --delimiter made has only prefix. A file that was put into the bucket "
		"by hand is listed after 'objctl reconcile'.\n"
		"With --versions the state is current, old, deleted (a delete marker that hides the "
		"key), marker (an older one) or named. JSON lines also have version_id, version_name, "
		"is_latest and delete_marker.",
	.operands = {{.name = "BUCKET[/PREFIX]", .kind = WORD_OBJECT, .optional = true}},
	.options = {&option_long, &option_null, &option_delimiter, &option_after, &option_limit,
		    &option_versions, &option_after_version},
	.examples =
		{
			{"See one level of a folder", "objctl list -l --delimiter / photos/2026/"},
			{"Add up the sizes",
			 "objctl list --json photos | jq -s 'map(.size) | add'"},
			{"Take the next page",
			 "objctl list --limit 100 --after 2026/cat.jpg photos"},
		},
	.run = run,
};

const struct command command_bucket_list = {
	.name = "bucket list",
	.alias = "ls",
	.summary = "list the buckets",
	.description = "With --json each line has name and created.",
	.options = {&option_long, &option_null},
	.examples = {{"See when each was made", "objctl bucket list -l"}},
	.run = list_buckets,
};
