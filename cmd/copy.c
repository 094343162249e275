#include "commands.h"
#include "shared/changes.h"
#include "shared/describe.h"
#include "shared/options.h"
#include "shared/transfer.h"

#include <objctl/acl.h>

static const struct option_spec option_as_version = {
	.name = "as-version",
	.value = "NAME",
	.help = "write the named version NAME of DST, and leave DST itself alone",
};

/* A request with what it points to. */
struct copy {
	struct copy_request request;
	struct meta meta;
};

static void copy_release(struct copy *copy)
{
	object_free(copy->request.source);
	meta_release(&copy->meta);
}

static int copy_prepare(struct copy *copy, const struct transfer *transfer, const char *from,
			const char *to, struct error *err)
{
	const struct arguments *args = &transfer->cli->args;
	struct version_ref version;

	copy->request = (struct copy_request){
		.key = to,
		.meta = &copy->meta,
		.checksum = options_checksum(args),
		.only_if = options_condition(args),
		.version_name = option_value(args, &option_as_version),
	};
	if (options_version(args, &version, err) < 0 ||
	    open_body(&copy->request.source, transfer->source, from, &version, err) < 0 ||
	    meta_copy(&copy->meta, &object_info(copy->request.source)->meta, err) < 0 ||
	    options_apply_meta(args, &copy->meta, err) < 0)
		return -1;
	return acl_admit_level(transfer->destination, copy->meta.access, err);
}

static int copy_one(const struct transfer *transfer, struct error *err)
{
	SCOPED(copy) copy = {0};
	SCOPED(object_info) info = {0};

	if (copy_prepare(&copy, transfer, transfer->from.key, transfer->to.key, err) < 0 ||
	    object_copy(transfer->destination, &copy.request, &info, err) < 0)
		return -1;
	output_report(&transfer->cli->out, describe_written(&transfer->to, &info), NULL);
	return 0;
}

struct folder_copy {
	struct transfer *transfer;
	struct changes *changes;
};

static int add_copy(void *context, const char *from, const char *to, struct error *err)
{
	const struct folder_copy *folder = context;
	SCOPED(copy) copy = {0};
	struct txn *txn;

	if (copy_prepare(&copy, folder->transfer, from, to, err) < 0)
		return -1;
	if (changes_next(folder->changes, object_info(copy.request.source)->content.size, &txn,
			 err) < 0) {
		folder->transfer->broken = true;
		return -1;
	}
	return txn_copy(txn, &copy.request, NULL, err);
}

static bool folders_overlap(const struct transfer *transfer)
{
	return transfer_within_bucket(transfer) &&
	       (text_starts_with(transfer->from.key, transfer->to.key) ||
		text_starts_with(transfer->to.key, transfer->from.key));
}

static int copy_folder(struct transfer *transfer, struct error *err)
{
	/* In one group, no copy can replace a source that is yet to be read. */
	SCOPED(changes)
	changes = {
		.cli = transfer->cli,
		.bucket = transfer->destination,
		.atomic = folders_overlap(transfer),
	};
	struct folder_copy folder = {transfer, &changes};

	if (transfer_each(transfer, add_copy, &folder, err) < 0 ||
	    changes_commit(&changes, err) < 0)
		return -1;
	transfer_report(transfer, "copied");
	return 0;
}

static int run(struct cli *cli, struct error *err)
{
	static const struct option_spec *const single[] = {OPTIONS_OF_VERSION, NULL};
	SCOPED(transfer) transfer = {.cli = cli};

	if (option_excludes(&cli->args, &option_recursive, single, err) < 0 ||
	    transfer_open(&transfer, BUCKET_READ, err) < 0)
		return -1;
	return option_given(&cli->args, &option_recursive) ? copy_folder(&transfer, err)
							   : copy_one(&transfer, err);
}

const struct command command_copy = {
	.name = "copy",
	.alias = "cp",
	.summary = "copy an object or a folder within the store",
	.description =
		"SRC and DST are each BUCKET/KEY. If DST is a bucket or ends in a slash, the last part "
		"of SRC's key is added to it. The copy has the same ETag and metadata, but for what "
		"the options change, and shares disk blocks with SRC where the filesystem can. "
		"Copying an object onto itself changes its metadata. Conditions are about DST, and "
		"--version-id and --version-name about SRC. A lock is not copied.\n"
		"With -r, each object in the folder SRC/ is copied to the same place in DST/.",
	.operands = {{.name = "SRC", .kind = WORD_OBJECT}, {.name = "DST", .kind = WORD_OBJECT}},
	.options = {&option_parents, OPTIONS_OF_META, OPTIONS_OF_CONDITION, &option_checksum,
		    OPTIONS_OF_VERSION, &option_as_version, &option_recursive, &option_preview},
	.examples =
		{
			{"Copy into a folder", "objctl copy photos/cat.jpg photos/2026/"},
			{"Make an object public",
			 "objctl copy --public photos/cat.jpg photos/cat.jpg"},
			{"Keep the object as it is now under a name",
			 "objctl copy --as-version v1.0 photos/cat.jpg photos/cat.jpg"},
			{"Copy a folder to a new bucket",
			 "objctl copy -r -p photos/2026 archive/photos"},
		},
	.run = run,
};
