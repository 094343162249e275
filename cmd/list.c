#include "commands.h"
#include "shared/describe.h"

#include <inttypes.h>
#include <objctl/clock.h>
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

struct listing {
	struct output *out;
	bool details;
	bool null;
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

static int visit_entry(void *context, const struct list_entry *entry, struct error *err)
{
	const struct listing *listing = context;
	SCOPED(buffer) details = {0};
	char time[TIME_TEXT_SIZE];

	if (listing->left == 0)
		return 0;
	if (listing->out->json) {
		output_json(listing->out,
			    entry->is_prefix ? json_pack("{so}", "prefix", json_text(entry->key))
					     : describe_entry(entry, &listing->settings));
		return output_check(listing->out, err);
	}
	if (listing->details && entry->is_prefix)
		buffer_printf(&details, "%12s  %-24s  %-32s  ", "-", "-", "-");
	else if (listing->details)
		buffer_printf(&details, "%12" PRIu64 "  %s  %-32s  ", entry->size,
			      time_format(time, TIME_RFC3339, entry->modified), entry->etag);
	if (buffer_check(&details, err) < 0)
		return -1;
	print_name(listing, buffer_text(&details), entry->key);
	return output_check(listing->out, err);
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
		"by hand is listed after 'objctl reconcile'.",
	.operands = {{.name = "BUCKET[/PREFIX]", .kind = WORD_OBJECT, .optional = true}},
	.options = {&option_long, &option_null, &option_delimiter, &option_after, &option_limit},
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
