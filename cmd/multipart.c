#include "commands.h"
#include "shared/describe.h"
#include "shared/options.h"
#include "shared/source.h"

#include <inttypes.h>
#include <objctl/clock.h>
#include <objctl/multipart.h>

static const struct option_spec option_total = {
	.name = "size",
	.value = "SIZE",
	.help = "only if the parts add up to SIZE, which shows that none is missing",
};

/* The upload that the first two operands name. */
struct named_upload {
	struct location object;
	struct upload_ref ref;
};

static void named_upload_release(struct named_upload *upload)
{
	bucket_free(upload->ref.bucket);
}

static int open_upload(struct named_upload *upload, struct cli *cli, enum bucket_use use,
		       struct error *err)
{
	upload->ref.key = upload->object.key;
	upload->ref.id = cli->args.operands[1];
	if (location_parse_object(&upload->object, cli->args.operands[0], err) < 0)
		return -1;
	return location_open(&upload->ref.bucket, cli, &upload->object, use, err);
}

static int parse_part_number(const char *text, uint32_t *out, struct error *err)
{
	uint64_t number;

	if (!number_parse(text, &number) || number < 1 || number > PART_NUMBER_MAX)
		return error_set(err, ERR_USAGE, "a part number is from 1 to %d, not '%s'",
				 PART_NUMBER_MAX, text);
	*out = (uint32_t)number;
	return 0;
}

static json_t *describe_upload(const struct upload_info *upload)
{
	return json_pack("{so ss so}", "key", json_text(upload->key), "upload_id", upload->id,
			 "created", json_time(upload->created));
}

static json_t *describe_part(const struct part_info *part)
{
	return json_pack("{sI sI ss so}", "part_number", (json_int_t)part->number, "size",
			 (json_int_t)part->size, "etag", part->etag, "last_modified",
			 json_time(part->modified));
}

static int create(struct cli *cli, struct error *err)
{
	struct upload_checksum checksum = {.kind = options_checksum(&cli->args)};
	SCOPED(named_upload) upload = {0};
	SCOPED(meta) meta = {0};
	struct upload_info info;

	checksum.full_object = digest_is_crc(checksum.kind);
	if (options_new_meta(&cli->args, cli->args.operands[0], NULL, &meta, err) < 0 ||
	    open_upload(&upload, cli, BUCKET_WRITE, err) < 0 ||
	    multipart_create(upload.ref.bucket, upload.ref.key, &meta, &checksum, &info, err) < 0)
		return -1;
	output_answer(&cli->out, describe_upload(&info), "%s", info.id);
	return 0;
}

static int put(struct cli *cli, struct error *err)
{
	SCOPED(named_upload) upload = {0};
	SCOPED(source) source = {0};
	struct digests expect;
	struct part_info part;
	uint32_t number = 0;

	if (parse_part_number(cli->args.operands[2], &number, err) < 0 ||
	    options_digests(&cli->args, &expect, err) < 0 ||
	    open_upload(&upload, cli, BUCKET_WRITE, err) < 0 ||
	    source_open(&source, cli, cli->args.operands[3], err) < 0 ||
	    multipart_put(&upload.ref, number, &source.reader, &expect, &part, err) < 0)
		return -1;
	output_report(&cli->out, describe_part(&part), "%s", part.etag);
	return 0;
}

static int print_part(void *out, const struct part_info *part, struct error *err)
{
	char time[TIME_TEXT_SIZE];

	output_answer(out, describe_part(part), "%-5" PRIu32 "  %12" PRIu64 "  %s  %s",
		      part->number, part->size, time_format(time, TIME_RFC3339, part->modified),
		      part->etag);
	return output_check(out, err);
}

static int parts(struct cli *cli, struct error *err)
{
	SCOPED(named_upload) upload = {0};

	if (open_upload(&upload, cli, BUCKET_READ, err) < 0)
		return -1;
	return multipart_parts(&upload.ref, 0, 0, print_part, &cli->out, NULL, err);
}

/* Fills `chosen` with a `struct part_choice` for each operand after the id. */
static int choose_parts(const struct arguments *args, struct buffer *chosen, struct error *err)
{
	for (size_t i = 2; i < args->operand_count; i++) {
		struct part_choice choice = {0};

		if (parse_part_number(args->operands[i], &choice.number, err) < 0)
			return -1;
		buffer_add(chosen, &choice, sizeof(choice));
	}
	return buffer_check(chosen, err);
}

static int show_progress(void *out, uint64_t done, uint64_t total, struct error *err)
{
	char done_text[SIZE_TEXT_SIZE];
	char total_text[SIZE_TEXT_SIZE];

	(void)err;
	output_progress(out, "%s of %s joined", size_format(done_text, done),
			size_format(total_text, total));
	return 0;
}

static int complete(struct cli *cli, struct error *err)
{
	SCOPED(named_upload) upload = {0};
	SCOPED(object_info) info = {0};
	SCOPED(buffer) chosen = {0};
	uint64_t size = 0;
	struct complete_request request = {
		.size = option_given(&cli->args, &option_total) ? &size : NULL,
		.only_if = options_condition(&cli->args),
		.progress = show_progress,
		.context = &cli->out,
	};

	if (option_size(&cli->args, &option_total, &size, err) < 0 ||
	    choose_parts(&cli->args, &chosen, err) < 0 ||
	    open_upload(&upload, cli, BUCKET_WRITE, err) < 0)
		return -1;
	request.parts = (const void *)chosen.data;
	request.part_count = chosen.length / sizeof(*request.parts);
	if (multipart_complete(&upload.ref, &request, &info, err) < 0)
		return -1;
	report_written(&cli->out, &upload.object, &info);
	return 0;
}

static int abandon(struct cli *cli, struct error *err)
{
	SCOPED(named_upload) upload = {0};

	if (open_upload(&upload, cli, BUCKET_WRITE, err) < 0 ||
	    multipart_abort(&upload.ref, err) < 0)
		return -1;
	output_report(&cli->out,
		      json_pack("{ss ss}", "key", upload.ref.key, "upload_id", upload.ref.id),
		      NULL);
	return 0;
}

static int print_upload(void *out, const struct upload_info *upload, bool is_prefix,
			struct error *err)
{
	char time[TIME_TEXT_SIZE];

	(void)is_prefix;
	output_answer(out, describe_upload(upload), "%s  %s  %s", upload->id,
		      time_format(time, TIME_RFC3339, upload->created), upload->key);
	return output_check(out, err);
}

static int list(struct cli *cli, struct error *err)
{
	OWNED(bucket) bucket = NULL;
	struct location place;
	struct upload_query query = {.prefix = place.key};

	if (location_parse(&place, cli->args.operands[0], err) < 0 ||
	    location_open(&bucket, cli, &place, BUCKET_READ, err) < 0)
		return -1;
	return multipart_list(bucket, &query, print_upload, &cli->out, NULL, err);
}

#define OPERAND_OBJECT                                    \
	{                                                 \
		.name = "BUCKET/KEY", .kind = WORD_OBJECT \
	}
#define OPERAND_UPLOAD                            \
	{                                         \
		.name = "ID", .kind = WORD_UPLOAD \
	}

static const struct command command_create = {
	.name = "multipart create",
	.summary = "start an upload, and print its id",
	.description =
		"The options describe the finished object. With --checksum, a CRC covers the "
		"whole object, and a SHA the checksums of its parts, as in S3.",
	.operands = {OPERAND_OBJECT},
	.options = {&option_parents, OPTIONS_OF_META, &option_checksum},
	.examples = {{"Start", "id=$(objctl multipart create backups/disk.img)"}},
	.run = create,
};

static const struct command command_put_part = {
	.name = "multipart put",
	.summary = "store part N, and print its ETag",
	.description = "N is from 1 to 10000. Parts may have any size, and come in any order or at "
		       "once. Storing a part again replaces it.",
	.operands = {OPERAND_OBJECT,
		     OPERAND_UPLOAD,
		     {.name = "N"},
		     {.name = "FILE", .kind = WORD_FILE, .optional = true}},
	.options = {&option_content_md5},
	.examples = {{"Store the first part",
		      "objctl multipart put backups/disk.img \"$id\" 1 disk.aa"}},
	.run = put,
};

static const struct command command_parts = {
	.name = "multipart parts",
	.summary = "list the parts of an upload",
	.description = "Prints part_number, size, last_modified and etag for each.",
	.operands = {OPERAND_OBJECT, OPERAND_UPLOAD},
	.examples = {{"See where to resume", "objctl multipart parts backups/disk.img \"$id\""}},
	.run = parts,
};

static const struct command command_join = {
	.name = "multipart complete",
	.summary = "join the parts into the object, and print its ETag",
	.description =
		"Joins the parts named, which must ascend, or else all that are there, in order "
		"of their numbers. After a failure the upload is as it was.",
	.operands = {OPERAND_OBJECT,
		     OPERAND_UPLOAD,
		     {.name = "N", .optional = true, .repeats = true}},
	.options = {&option_total, OPTIONS_OF_CONDITION},
	.examples = {{"Finish", "objctl multipart complete backups/disk.img \"$id\""}},
	.run = complete,
};

static const struct command command_abort = {
	.name = "multipart abort",
	.summary = "drop an upload and its parts",
	.operands = {OPERAND_OBJECT, OPERAND_UPLOAD},
	.examples = {{"Give up", "objctl multipart abort backups/disk.img \"$id\""}},
	.run = abandon,
};

static const struct command command_list_uploads = {
	.name = "multipart list",
	.alias = "ls",
	.summary = "list the unfinished uploads",
	.description = "Prints upload_id, created and key for each.",
	.operands = {{.name = "BUCKET[/PREFIX]", .kind = WORD_OBJECT}},
	.examples = {{"Find an upload's id", "objctl multipart list backups"}},
	.run = list,
};

static const struct command *const subcommands[] = {
	&command_create, &command_put_part,	&command_parts, &command_join,
	&command_abort,	 &command_list_uploads, NULL,
};

const struct command command_multipart = {
	.name = "multipart",
	.summary = "upload an object in parts",
	.description =
		"For an upload that must be resumable or parallel; 'objctl put' takes any size "
		"in one go. Each stored part is durable, and the object appears only on "
		"completion. These are the same uploads that the HTTP APIs see. 'objctl gc' "
		"removes one that has been idle for GC_MULTIPART_TTL_SECS.",
	.examples = {{"See what is unfinished", "objctl multipart list backups"}},
	.subcommands = subcommands,
};
