#include "commands.h"
#include "shared/describe.h"

#include <objctl/object.h>

static json_t *describe_checksum(const struct checksum *checksum)
{
	char text[CHECKSUM_TEXT_SIZE];

	if (checksum->digest.kind == DIGEST_NONE)
		return json_null();
	return json_pack("{ss ss}", "algorithm", digest_name(checksum->digest.kind), "value",
			 checksum_format(text, checksum));
}

static json_t *describe(const char *key, const struct object_info *info,
			const struct bucket_settings *settings)
{
	struct list_entry entry = {
		.key = key,
		.size = info->content.size,
		.modified = info->modified,
		.etag = info->content.etag,
		.content_type = info->meta.content_type,
		.access = info->meta.access,
	};
	json_t *fields = describe_entry(&entry, settings);
	json_t *more =
		json_pack("{so s{} so so sI sI}", "metadata", describe_pairs(&info->meta.user),
			  "tags", "headers", describe_pairs(&info->meta.headers), "checksum",
			  describe_checksum(&info->content.checksum), "sealed_length",
			  (json_int_t)info->sealed.size, "epoch", (json_int_t)info->epoch);

	if (json_object_update_new(fields, more) == 0)
		return fields;
	json_decref(fields);
	return NULL;
}

static int run(struct cli *cli, struct error *err)
{
	OWNED(bucket) bucket = NULL;
	SCOPED(object_info) info = {0};
	struct bucket_settings settings;
	struct location object;

	if (location_parse_object(&object, cli->args.operands[0], err) < 0 ||
	    location_open(&bucket, cli, &object, BUCKET_READ, err) < 0 ||
	    object_stat(bucket, object.key, &info, err) < 0 ||
	    bucket_settings(bucket, &settings, err) < 0)
		return -1;
	print_record(&cli->out, describe(object.key, &info, &settings));
	return 0;
}

const struct command command_stat = {
	.name = "stat",
	.summary = "show what is known about an object",
	.description =
		"Prints key, size, etag, content_type, access, last_modified, metadata, tags, headers, "
		"checksum, sealed_length and epoch; without --json, only those that have a value.\n"
		"The access level is the one in force: the object's own, or else its bucket's. "
		"sealed_length is the size without pending appends, and epoch rises with each "
		"append, complete and abort.",
	.operands = {{.name = "BUCKET/KEY", .kind = WORD_OBJECT}},
	.examples =
		{
			{"Get an ETag for --if-match",
			 "objctl stat --json photos/cat.jpg | jq -r .etag"},
			{"Test for an object; the status is 3 if it is missing",
			 "objctl stat photos/cat.jpg >/dev/null 2>&1"},
		},
	.run = run,
};
