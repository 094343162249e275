#include "commands.h"
#include "shared/describe.h"
#include "shared/options.h"
#include "shared/source.h"

#include <inttypes.h>
#include <objctl/append.h>

static const struct option_spec option_position = {
	.name = "position",
	.value = "N",
	.help = "only if the object now has exactly N bytes",
};

static const struct option_spec option_pending = {
	.name = "pending",
	.help = "leave the bytes pending, so that --abort can drop them",
};

static const struct option_spec option_complete = {
	.name = "complete",
	.help = "add nothing, and seal the pending bytes",
};

static const struct option_spec option_abort = {
	.name = "abort",
	.help = "add nothing, and drop the pending bytes",
};

static int add_bytes(struct cli *cli, const struct location *object, struct object_info *info,
		     struct error *err)
{
	const char *file = source_operand(cli);
	OWNED(bucket) bucket = NULL;
	SCOPED(source) source = {0};
	SCOPED(meta) meta = {0};
	struct digests expect;
	uint64_t position = 0;
	struct append_request append = {
		.put = {.key = object->key,
			.body = &source.reader,
			.meta = &meta,
			.expect = &expect,
			.no_wait = option_given(&cli->args, &option_no_wait),
			.only_if = options_condition(&cli->args)},
		.position = option_given(&cli->args, &option_position) ? &position : NULL,
		.pending = option_given(&cli->args, &option_pending),
	};

	if (option_size(&cli->args, &option_position, &position, err) < 0 ||
	    options_new_meta(&cli->args, object->key, file, &meta, err) < 0 ||
	    options_digests(&cli->args, &expect, err) < 0 ||
	    source_open_operand(&source, cli, err) < 0 ||
	    location_open(&bucket, cli, object, BUCKET_WRITE, err) < 0)
		return -1;
	return object_append(bucket, &append, info, err);
}

static int finish(struct cli *cli, const struct location *object, struct object_info *info,
		  struct error *err)
{
	static const struct option_spec *const opposite[] = {&option_complete, NULL};
	static const struct option_spec *const adding[] = {
		&option_position,
		&option_pending,
		&option_parents,
		&option_content_md5,
		&option_from_command,
		OPTIONS_OF_META,
		NULL,
	};
	bool aborts = option_given(&cli->args, &option_abort);
	const struct option_spec *action = aborts ? &option_abort : &option_complete;
	struct condition only_if = options_condition(&cli->args);
	OWNED(bucket) bucket = NULL;

	if (source_operand(cli))
		return error_set(err, ERR_USAGE, "--%s takes no FILE", action->name);
	if (option_excludes(&cli->args, &option_abort, opposite, err) < 0 ||
	    option_excludes(&cli->args, action, adding, err) < 0 ||
	    location_open(&bucket, cli, object, BUCKET_WRITE, err) < 0)
		return -1;
	return object_append_finish(bucket, object->key, aborts ? APPEND_ABORT : APPEND_COMPLETE,
				    &only_if, info, err);
}

static int run(struct cli *cli, struct error *err)
{
	bool finishes = option_given(&cli->args, &option_complete) ||
			option_given(&cli->args, &option_abort);
	SCOPED(object_info) info = {0};
	struct location object;

	if (location_parse_object(&object, cli->args.operands[0], err) < 0 ||
	    (finishes ? finish : add_bytes)(cli, &object, &info, err) < 0)
		return -1;
	output_report(&cli->out,
		      json_pack("{ss ss so sI sI sI}", "bucket", object.bucket, "key", object.key,
				"etag", json_text(info.content.etag), "size",
				(json_int_t)info.content.size, "sealed_length",
				(json_int_t)info.sealed.size, "epoch", (json_int_t)info.epoch),
		      "%" PRIu64, info.content.size);
	return 0;
}

const struct command command_append = {
	.name = "append",
	.summary = "add to the end of an object",
	.description =
		"Adds all of FILE or none of it, and prints the new size. A missing object is created, "
		"and only then do the metadata options count. Appends from many writers never "
		"interleave; with --position only one of them wins, and the others get status 4 and "
		"the current size.\n"
		"Pending bytes are durable and readable at once. --complete, or a later append without "
		"--pending, seals them; --abort restores the sealed length and ETag.",
	.other_usage = "--complete|--abort [OPTIONS] BUCKET/KEY",
	.operands = {{.name = "BUCKET/KEY", .kind = WORD_OBJECT},
		     {.name = "FILE", .kind = WORD_FILE, .optional = true}},
	.options = {&option_position, &option_if_match, &option_pending, &option_complete,
		    &option_abort, &option_no_wait, &option_parents, &option_from_command,
		    OPTIONS_OF_META, &option_content_md5},
	.examples =
		{
			{"Add a line to a log", "date | objctl append logs/today"},
			{"Add a report, unless it fails",
			 "objctl append --from-command logs/disks -- df -h"},
			{"Add bytes on trial", "objctl append --pending logs/today more.log"},
			{"Take them back", "objctl append --abort logs/today"},
		},
	.run = run,
};
