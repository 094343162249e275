#include "commands.h"
#include "shared/describe.h"
#include "shared/versions.h"

#include <objctl/ruleset.h>

static json_t *describe_checksum(const struct checksum *checksum)
{
	char text[CHECKSUM_TEXT_SIZE];

	if (checksum->digest.kind == DIGEST_NONE)
		return json_null();
	return json_pack("{ss ss}", "algorithm", digest_name(checksum->digest.kind), "value",
			 checksum_format(text, checksum));
}

static json_t *describe_expiry(const struct expiry *expiry)
{
	char date[TIME_TEXT_SIZE];

	if (!expiry)
		return json_null();
	return json_pack("{ss ss}", "date", time_format_seconds(date, TIME_RFC3339, expiry->at),
			 "rule", expiry->rule);
}

static json_t *describe(const char *key, const struct object_info *info,
			const struct bucket_settings *settings, const struct expiry *expiry)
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
	json_t *more = json_pack(
		"{so so so so sI sI so so so}", "metadata", describe_pairs(&info->meta.user),
		"tags", describe_pairs(&info->meta.tags), "headers",
		describe_pairs(&info->meta.headers), "checksum",
		describe_checksum(&info->content.checksum), "sealed_length",
		(json_int_t)info->sealed.size, "epoch", (json_int_t)info->epoch, "version_id",
		describe_version(&info->version), "lock", describe_lock(&info->meta.lock), "expiry",
		describe_expiry(expiry));

	if (json_object_update_new(fields, more) == 0)
		return fields;
	json_decref(fields);
	return NULL;
}

static int run(struct cli *cli, struct error *err)
{
	OWNED(bucket) bucket = NULL;
	OWNED(object) object = NULL;
	struct bucket_settings settings;
	struct version_ref version;
	struct location place;
	struct expiry expiry;
	int expires = 0;

	if (location_parse_object(&place, cli->args.operands[0], err) < 0 ||
	    options_version(&cli->args, &version, err) < 0 ||
	    location_open(&bucket, cli, &place, BUCKET_READ, err) < 0 ||
	    open_body(&object, bucket, place.key, &version, err) < 0 ||
	    bucket_settings(bucket, &settings, err) < 0)
		return -1;
	if (!version.id && !version.name)
		expires = lifecycle_object_expiry(bucket, place.key, object_info(object), &expiry,
						  err);
	if (expires < 0)
		output_warning(&cli->out, "%s", err->message);
	print_record(&cli->out, describe(place.key, object_info(object), &settings,
					 expires > 0 ? &expiry : NULL));
	return 0;
}

const struct command command_stat = {
	.name = "stat",
	.summary = "show what is known about an object",
	.description =
		"Prints key, size, etag, content_type, access, last_modified, metadata, tags, headers, "
		"checksum, sealed_length, epoch, version_id, lock and expiry; without --json, only those that have a value.\n"
		"The access level is the one in force: the object's own, or else its bucket's. "
		"sealed_length is the size without pending appends, and epoch rises with each "
		"append, complete and abort. expiry is when a lifecycle rule ends the object.",
	.operands = {{.name = "BUCKET/KEY", .kind = WORD_OBJECT}},
	.options = {OPTIONS_OF_VERSION},
	.examples =
		{
			{"Get an ETag for --if-match",
			 "objctl stat --json photos/cat.jpg | jq -r .etag"},
			{"Test for an object; the status is 3 if it is missing",
			 "objctl stat photos/cat.jpg >/dev/null 2>&1"},
		},
	.run = run,
};
