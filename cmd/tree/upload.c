#include "shared/changes.h"
#include "shared/describe.h"
#include "shared/options.h"
#include "shared/source.h"
#include "tree/tree.h"
#include "tree/walk.h"

#include <inttypes.h>
#include <string.h>

const struct option_spec option_delete = {
	.name = "delete",
	.needs = &option_recursive,
	.help = "also delete the objects whose files are gone",
};

const struct option_spec option_exclude = {
	.name = "exclude",
	.value = "GLOB",
	.repeats = true,
	.needs = &option_recursive,
	.help = "neither store nor delete what matches: a name at any depth or, if GLOB has a "
		"slash, a path from DIR; a trailing slash matches only directories",
};

const struct option_spec option_follow = {
	.name = "follow-links",
	.letter = 'L',
	.needs = &option_recursive,
	.help = "descend into symbolic links to directories",
};

const struct option_spec option_atomic = {
	.name = "atomic",
	.needs = &option_recursive,
	.help = "publish all the changes at one instant, or none if any file fails",
};

struct upload {
	struct cli *cli;
	struct location folder;
	struct meta meta; /* what the options ask for */
	struct digests expect;
	struct walk walk;
	struct changes changes; /* without a bucket in a dry run that would create it */
	bool had_objects;	/* a first upload has nothing to compare or delete */
	enum walk_fate doomed;	/* what the current pass over the objects deletes */
	uint64_t stored, bytes, unchanged, deleted;
};

static void upload_release(struct upload *upload)
{
	changes_release(&upload->changes);
	bucket_free(upload->changes.bucket);
	walk_release(&upload->walk);
	meta_release(&upload->meta);
}

static bool has_text(const char *have, const char *want)
{
	return !want || (have && strcmp(have, want) == 0);
}

static bool has_pairs(const struct pairs *have, const struct pairs *want)
{
	for (size_t i = 0; i < want->count; i++)
		if (!has_text(pairs_get(have, want->items[i].name), want->items[i].value))
			return false;
	return true;
}

/* "--retain-until 30d" ends later on every run, which must not make every file differ. */
static bool has_lock(const struct object_lock *have, const struct object_lock *want)
{
	return (!want->legal_hold || have->legal_hold) &&
	       (want->mode == RETENTION_NONE ||
		(have->mode >= want->mode && have->until > time_seconds(clock_now())));
}

static bool meets_options(const struct upload *upload, const struct object_info *info)
{
	const struct meta *want = &upload->meta;

	return has_text(info->meta.content_type, want->content_type) &&
	       (want->access == ACCESS_INHERIT || want->access == info->meta.access) &&
	       has_pairs(&info->meta.user, &want->user) &&
	       has_pairs(&info->meta.tags, &want->tags) &&
	       has_lock(&info->meta.lock, &want->lock) &&
	       has_pairs(&info->meta.headers, &want->headers) &&
	       (upload->expect.keep == DIGEST_NONE ||
		upload->expect.keep == info->content.checksum.digest.kind);
}

static bool is_unchanged(const struct upload *upload, const char *key, int fd, uint64_t size)
{
	OWNED(object) object = NULL;
	struct error ignored;

	if (!upload->had_objects ||
	    object_open(&object, upload->changes.bucket, key, &ignored) < 0 ||
	    !meets_options(upload, object_info(object)))
		return false;
	return fd < 0 ? object_info(object)->content.size == 0
		      : local_matches_object(fd, size, object);
}

static int store_file(struct upload *upload, const char *key, int fd, uint64_t size,
		      struct error *err)
{
	SCOPED(meta) meta = {0};
	struct put_request put = {.key = key, .meta = &meta, .expect = &upload->expect};
	struct memory_reader nothing;
	struct source source;
	struct txn *txn;

	source_init(&source, upload->cli, fd, upload->walk.path.data);
	put.body = fd < 0 ? memory_reader_init(&nothing, "", 0) : &source.reader;
	if (options_new_meta(&upload->cli->args, key, NULL, &meta, err) < 0 ||
	    changes_next(&upload->changes, size, &txn, err) < 0)
		return -1;
	if (txn_put(txn, &put, NULL, err) < 0) {
		if (!source.failed)
			return -1;
		walk_fail(&upload->walk, err);
		return 0;
	}
	upload->stored++;
	upload->bytes += source.bytes;
	return 0;
}

static int visit_file(void *context, const char *relative, int fd, uint64_t size, struct error *err)
{
	struct upload *upload = context;
	struct location object;

	output_progress(&upload->cli->out, "%" PRIu64 " stored, %" PRIu64 " unchanged",
			upload->stored, upload->unchanged);
	if (location_join(&object, &upload->folder, relative, err) < 0)
		return -1;
	if (is_unchanged(upload, object.key, fd, size)) {
		upload->unchanged++;
		return 0;
	}
	if (!upload->changes.dry_run)
		return store_file(upload, object.key, fd, size, err);
	upload->stored++;
	upload->bytes += size;
	return changes_preview(upload->cli, "put", object.bucket, object.key, err);
}

static int visit_object(void *context, const struct list_entry *entry, struct error *err)
{
	struct upload *upload = context;

	if (walk_fate(&upload->walk, entry->key + strlen(upload->folder.key)) != upload->doomed)
		return 0;
	output_progress(&upload->cli->out, "%" PRIu64 " deleted", ++upload->deleted);
	return changes_delete(&upload->changes, entry->key, err);
}

static int delete_objects(struct upload *upload, enum walk_fate doomed, struct error *err)
{
	struct list_query query = {.prefix = upload->folder.key};

	if (!option_given(&upload->cli->args, &option_delete) || !upload->had_objects)
		return 0;
	upload->doomed = doomed;
	return object_list(upload->changes.bucket, &query, visit_object, upload, NULL, err);
}

static int note_object(void *context, const struct list_entry *entry, struct error *err)
{
	struct upload *upload = context;

	(void)entry, (void)err;
	upload->had_objects = true;
	return 0;
}

static int open_bucket(struct upload *upload, struct error *err)
{
	struct changes *changes = &upload->changes;
	struct list_query first = {.prefix = upload->folder.key, .limit = 1};
	bool would_create = changes->dry_run && option_given(&upload->cli->args, &option_parents);

	if (location_open(&changes->bucket, upload->cli, &upload->folder,
			  changes->dry_run ? BUCKET_READ : BUCKET_WRITE, err) < 0)
		return would_create && err->code == ERR_NO_BUCKET ? 0 : -1;
	upload->walk.bucket = changes->bucket;
	return object_list(changes->bucket, &first, note_object, upload, NULL, err);
}

static int prepare(struct upload *upload, struct error *err)
{
	static const struct option_spec *const single[] = {
		OPTIONS_OF_CONDITION, &option_content_md5, &option_checksum_value,
		&option_version_name, &option_no_wait,	   NULL};
	const struct arguments *args = &upload->cli->args;

	if (!upload->walk.directory)
		return error_set(err, ERR_USAGE, "missing DIR");
	if (option_excludes(args, &option_recursive, single, err) < 0 ||
	    location_parse_folder(&upload->folder, args->operands[0], err) < 0 ||
	    (option_given(args, &option_delete) &&
	     location_check_deliberate(&upload->folder, err) < 0) ||
	    options_apply_meta(args, &upload->meta, err) < 0 ||
	    options_digests(args, &upload->expect, err) < 0 || walk_open(&upload->walk, err) < 0)
		return -1;
	upload->walk.room = KEY_MAX - strlen(upload->folder.key);
	upload->walk.context = upload;
	return open_bucket(upload, err);
}

static void report(const struct upload *upload)
{
	const struct walk *walk = &upload->walk;
	char amount[SIZE_TEXT_SIZE];

	output_report(&upload->cli->out,
		      json_pack("{sI sI sI sI sI sI sb}", "stored", (json_int_t)upload->stored,
				"bytes", (json_int_t)upload->bytes, "unchanged",
				(json_int_t)upload->unchanged, "deleted",
				(json_int_t)upload->deleted, "skipped", (json_int_t)walk->skipped,
				"failed", (json_int_t)walk->failed, "dry_run",
				upload->changes.dry_run),
		      "%s%" PRIu64 " stored (%s), %" PRIu64 " unchanged, %" PRIu64
		      " deleted, %" PRIu64 " skipped, %" PRIu64 " failed",
		      dry_run_label(upload->changes.dry_run), upload->stored,
		      size_format(amount, upload->bytes), upload->unchanged, upload->deleted,
		      walk->skipped, walk->failed);
}

int tree_put(struct cli *cli, struct error *err)
{
	SCOPED(upload)
	upload = {
		.cli = cli,
		.walk = {.cli = cli,
			 .directory = cli->args.operands[1],
			 .excludes = &option_exclude,
			 .follow = option_given(&cli->args, &option_follow),
			 .visit = visit_file,
			 .root = {-1}},
		.changes = {.cli = cli,
			    .atomic = option_given(&cli->args, &option_atomic),
			    .dry_run = options_dry_run(&cli->args)},
	};

	/*
	 * Objects in the way of new plain files go first. The rest go last, so that
	 * a renamed file is never missing from the bucket.
	 */
	if (prepare(&upload, err) < 0 || delete_objects(&upload, WALK_REPLACED, err) < 0 ||
	    walk_run(&upload.walk, err) < 0 || delete_objects(&upload, WALK_GONE, err) < 0)
		return -1;
	if (upload.changes.atomic && upload.walk.failed) {
		error_set(err, ERR_INVALID, "%s is unchanged: part of the tree cannot be stored",
			  cli->args.operands[0]);
		return error_hint(err, "mend what is named above, or leave it out with --exclude");
	}
	if (changes_commit(&upload.changes, err) < 0)
		return -1;
	report(&upload);
	return 0;
}
