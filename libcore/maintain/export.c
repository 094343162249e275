/* An export's outline: its beginning, and its buckets merged with those of the last one. */
#include "maintain/export.h"

#include "maintain/archive/secrets.h"
#include "maintain/doubts.h"
#include "maintain/reconcile.h"
#include "maintain/trouble.h"
#include "store/buckets.h"
#include "store/document.h"
#include "store/handle.h"
#include "store/observer.h"
#include "store/presence.h"

#include <objctl/clock.h>
#include <objctl/list.h>
#include <string.h>

/* A section, with what its first line says. */
struct capture {
	struct exporter *exporter;
	struct section section;
	struct pairs settings;
	struct pairs documents;
	bool may_write;
};

static void exporter_release(struct exporter *exporter)
{
	volume_writer_release(&exporter->volume);
	ledger_reader_release(&exporter->before);
	ledger_writer_release(&exporter->after);
	buffer_release(&exporter->body);
	buffer_release(&exporter->info);
	buffer_release(&exporter->path);
}

static void capture_release(struct capture *capture)
{
	keymap_release(&capture->section.folders);
	snapshot_free(capture->section.snapshot);
	bucket_free(capture->section.bucket);
	pairs_release(&capture->settings);
	pairs_release(&capture->documents);
}

static const char *or_empty(const char *text)
{
	return text ? text : "";
}

void export_lose(struct exporter *exporter, const char *bucket, const struct snapshot_entry *entry,
		 const char *why)
{
	exporter->report->damaged++;
	tell_of_entry(&exporter->options->observer, FINDING_DAMAGED, bucket, entry, why);
}

void export_note_loss(struct exporter *exporter, const char *bucket,
		      const struct snapshot_entry *entry, const char *why)
{
	struct buffer *lines = &exporter->volume.lines;

	export_lose(exporter, bucket, entry, why);
	line_begin(lines, "lost");
	line_add(lines, "bucket", entry->key ? NULL : bucket);
	line_add_entry(lines, entry);
	line_end(lines);
}

int export_deletion(struct exporter *exporter, const struct snapshot_entry *entry,
		    struct error *err)
{
	exporter->report->deleted++;
	line_begin(&exporter->volume.lines, "delete");
	line_add_entry(&exporter->volume.lines, entry);
	line_end(&exporter->volume.lines);
	return volume_relieve(&exporter->volume, err);
}

static int note_listed(void *context, const struct list_entry *entry, struct error *err)
{
	const char **key = context;

	(void)err;
	if (strcmp(entry->key, *key) == 0)
		*key = NULL;
	return 0;
}

static bool is_listed(struct bucket *bucket, const char *key)
{
	struct list_query query = {.prefix = key, .limit = 1};
	struct error ignored;

	return object_list(bucket, &query, note_listed, (void *)&key, NULL, &ignored) == 0 && !key;
}

/* What is listed gets its turn in the export. This names what will be missing from it. */
static void note_unlisted(void *context, const struct finding *finding)
{
	struct capture *capture = context;
	const struct export_options *options = capture->exporter->options;
	struct finding named = *finding;

	named.bucket = capture->section.name;
	if (finding->kind == FINDING_ADDED && !capture->may_write) {
		named.kind = FINDING_SKIPPED;
		named.detail = "it is from outside, and safe mode keeps it from being adopted";
	}
	if ((finding_is_trouble(named.kind) || named.kind == FINDING_REMOVED) &&
	    text_starts_with(finding->name, or_empty(options->prefix)) &&
	    (named.kind == FINDING_STRIPPED || !is_listed(capture->section.bucket, finding->name)))
		observer_pass(&options->observer, &named);
}

static bool relay_progress(void *context, uint64_t done)
{
	const struct exporter *exporter = ((struct capture *)context)->exporter;
	struct error ignored;

	(void)done;
	return observer_progress(&exporter->options->observer, exporter->seen, &ignored) == 0;
}

/* A store that takes no writes, as on a full disk, is the one that most needs its export. */
static int adopt_changes(struct capture *capture, struct error *err)
{
	struct bucket *bucket = capture->section.bucket;
	struct reconcile_options options = {.observer = {note_unlisted, relay_progress, capture}};
	struct reconcile_report report = {0};

	if (capture->exporter->options->as_listed || capture->exporter->volume.is_zip ||
	    bucket->denied)
		return 0;
	capture->may_write = store_admit_write(bucket->store, err) == 0;
	options.dry_run = !capture->may_write;
	if (reconcile_files(bucket, &options, &report, err) == 0)
		return 0;
	if (err->code == ERR_BUSY || err->code == ERR_NO_BUCKET)
		return -1;
	error_prefix(err, "files from outside may be missing, since reconcile failed");
	tell_of_entry(&capture->exporter->options->observer, FINDING_SKIPPED, bucket->name,
		      &(struct snapshot_entry){0}, err->message);
	return 0;
}

static int read_documents(struct capture *capture, struct error *err)
{
	SCOPED(pairs) names = {0};
	SCOPED(buffer) text = {0};

	if (bucket_document_names(capture->section.bucket, &names, err) < 0)
		return -1;
	for (size_t i = 0; i < names.count; i++) {
		const char *name = names.items[i].name;
		int there = document_as_last_set(capture->section.bucket, name, &text, err);

		if (there < 0 ||
		    (there && pairs_set_bytes(&capture->documents, name, &text, err) < 0))
			return -1;
	}
	return 0;
}

/* `known` says that `before` stands at a bucket of that name. */
static int capture_open(struct capture *capture, bool known, struct error *err)
{
	const struct exporter *exporter = capture->exporter;
	struct section *section = &capture->section;

	if (bucket_check_present(exporter->store, section->name, err) < 0 ||
	    bucket_open_meant(&section->bucket, exporter->store, section->name, BUCKET_READ,
			      exporter->options->meant, err) < 0)
		return -1;
	if (!known || bucket_created(section->bucket) == exporter->before.created)
		return 0;
	return export_check_successor(&exporter->before, section->bucket, err);
}

static int note_doubt(void *context, const struct bucket_doubt *doubt, struct error *err)
{
	struct capture *capture = context;

	(void)err;
	if (doubt->source == SOURCE_CLOCK)
		return 0;
	export_lose(capture->exporter, capture->section.name,
		    &(struct snapshot_entry){.key = doubt->path}, doubt->detail);
	if (doubt->source != SOURCE_CONFIG && doubt->source != SOURCE_DOCUMENT)
		capture->section.may_lack_keys = true;
	return 0;
}

static int capture_take(struct capture *capture, struct error *err)
{
	const struct exporter *exporter = capture->exporter;
	struct section *section = &capture->section;
	struct bucket_settings settings;

	if (adopt_changes(capture, err) < 0 ||
	    snapshot_new(&section->snapshot, section->bucket, exporter->options->prefix, err) < 0 ||
	    doubts_visit(section->bucket, false, note_doubt, capture, err) < 0 ||
	    bucket_settings(section->bucket, &settings, err) < 0 ||
	    bucket_settings_text(&settings, &capture->settings, err) < 0)
		return -1;
	return read_documents(capture, err);
}

/* Deletes the bucket that `before` stands at, entry by entry. */
static int drop_bucket(struct exporter *exporter, struct error *err)
{
	struct ledger_reader *before = &exporter->before;
	struct buffer *lines = &exporter->volume.lines;

	line_begin(lines, "bucket");
	line_add(lines, "bucket", before->bucket);
	line_add(lines, "state", "deleted");
	line_end(lines);
	do {
		if (ledger_advance(before, err) < 0 ||
		    (before->entry.key && export_deletion(exporter, &before->entry, err) < 0))
			return -1;
	} while (before->entry.key);
	return 0;
}

/* For a bucket that cannot be read: the next export then starts from the same place. */
static int carry_over(struct exporter *exporter, struct error *err)
{
	struct ledger_reader *before = &exporter->before;

	if (ledger_add_bucket(&exporter->after, before->bucket, before->created, before->is_mount,
			      err) < 0)
		return -1;
	do {
		if (ledger_advance(before, err) < 0 ||
		    (before->entry.key &&
		     ledger_add_entry(&exporter->after, &before->entry, before->print, err) < 0))
			return -1;
	} while (before->entry.key);
	return 0;
}

static int pass_missing_bucket(struct exporter *exporter, struct error *err)
{
	if (export_check_unmounted(&exporter->before, err) == 0)
		return drop_bucket(exporter, err);
	export_note_loss(exporter, exporter->before.bucket, &(struct snapshot_entry){0},
			 err->message);
	return carry_over(exporter, err);
}

/* `name` NULL drops all that are left. Returns 1 if `before` then stands at that bucket. */
static int drop_buckets_before(struct exporter *exporter, const char *name, struct error *err)
{
	while (exporter->before.bucket) {
		int order = name ? strcmp(exporter->before.bucket, name) : -1;

		if (order >= 0)
			return order == 0;
		if (pass_missing_bucket(exporter, err) < 0)
			return -1;
	}
	return 0;
}

static int write_section(struct capture *capture, bool known, struct error *err)
{
	struct exporter *exporter = capture->exporter;
	struct section *section = &capture->section;
	struct buffer *lines = &exporter->volume.lines;
	int64_t created = bucket_created(section->bucket);
	bool continues = known && exporter->before.created == created;

	if (known &&
	    (continues ? ledger_advance(&exporter->before, err) : drop_bucket(exporter, err)) < 0)
		return -1;
	exporter->report->buckets++;
	line_begin(lines, "bucket");
	line_add(lines, "bucket", section->name);
	line_add(lines, "state", continues ? "continued" : "whole");
	line_add_number(lines, "created", created);
	line_add_pairs(lines, "setting.", &capture->settings);
	line_add_pairs(lines, "document.", &capture->documents);
	line_end(lines);
	if (volume_relieve(&exporter->volume, err) < 0 ||
	    ledger_add_bucket(&exporter->after, section->name, created,
			      bucket_directory(section->bucket).is_mount, err) < 0)
		return -1;
	return export_entries(exporter, section, err);
}

static int export_bucket(void *context, const char *name, int64_t created, struct error *err)
{
	struct exporter *exporter = context;
	SCOPED(capture) capture = {.exporter = exporter, .section.name = name};
	int known = drop_buckets_before(exporter, name, err);

	(void)created;
	if (known < 0)
		return -1;
	if (capture_open(&capture, known, err) == 0 && capture_take(&capture, err) == 0)
		return write_section(&capture, known, err);
	if (exporter->options->bucket || err->code == ERR_BUSY || err->code == ERR_NO_MEMORY)
		return -1;
	/* One that was deleted meanwhile is dropped at the next turn. */
	if (err->code == ERR_NO_BUCKET)
		return 0;
	export_note_loss(exporter, name, &(struct snapshot_entry){0}, err->message);
	return known ? carry_over(exporter, err) : 0;
}

static int check_scope(const struct exporter *exporter, struct error *err)
{
	const char *bucket = pairs_get(&exporter->before.about, "bucket");
	const char *prefix = or_empty(pairs_get(&exporter->before.about, "prefix"));

	if (exporter->before.about.count == 0 ||
	    (strcmp(or_empty(bucket), or_empty(exporter->options->bucket)) == 0 &&
	     strcmp(prefix, or_empty(exporter->options->prefix)) == 0))
		return 0;
	error_set(err, ERR_USAGE, "the state file is that of exports of %s%s%s",
		  bucket ? bucket : "the whole store", *prefix ? "/" : "", prefix);
	return error_hint(err, "give each thing that you export a state file of its own");
}

static int set_if_given(struct pairs *pairs, const char *name, const char *value, struct error *err)
{
	return value && *value ? pairs_set(pairs, name, value, err) : 0;
}

static int begin_state(struct exporter *exporter, struct pairs *about, struct error *err)
{
	char store[STORE_ID_SIZE] = "";

	if ((exporter->options->state && store_make_id(exporter->store, store, err) < 0) ||
	    pairs_set(about, "id", exporter->volume.id, err) < 0 ||
	    set_if_given(about, "store", store, err) < 0)
		return -1;
	return ledger_begin(&exporter->after, about, exporter->volume.time, err);
}

static int write_beginning(struct exporter *exporter, struct error *err)
{
	SCOPED(pairs) about = {0};
	const struct export_options *options = exporter->options;
	struct volume_writer *volume = &exporter->volume;
	const char *parent = pairs_get(&exporter->before.about, "id");
	const char *chain = parent ? pairs_get(&exporter->before.about, "chain") : volume->id;
	char time[TIME_TEXT_SIZE];

	if (set_if_given(&about, "bucket", options->bucket, err) < 0 ||
	    set_if_given(&about, "prefix", options->prefix, err) < 0 ||
	    set_if_given(&about, "chain", options->state ? chain : NULL, err) < 0 ||
	    pairs_set(&about, "time", time_format(time, TIME_RFC3339, volume->time), err) < 0)
		return -1;
	line_begin(&volume->lines, "begin");
	line_add(&volume->lines, "release", OBJCTL_VERSION);
	line_add_pairs(&volume->lines, "", &about);
	line_add(&volume->lines, "parent", parent);
	line_add(&volume->lines, "parent-time", pairs_get(&exporter->before.about, "time"));
	line_end(&volume->lines);
	chain_link_init(&exporter->report->link, pairs_get(&about, "chain"), parent);
	return begin_state(exporter, &about, err) < 0 ? -1 : volume_flush(volume, err);
}

static int write_secrets(struct exporter *exporter, struct error *err)
{
	SCOPED(pairs) secrets = {0};
	struct volume_writer *volume = &exporter->volume;

	if (secrets_collect(exporter->store, &secrets, err) < 0)
		return -1;
	for (size_t i = 0; i < secrets.count; i++) {
		line_begin(&volume->lines, "secret");
		line_add(&volume->lines, "name", secrets.items[i].name);
		line_add(&volume->lines, "data", secrets.items[i].value);
		line_end(&volume->lines);
	}
	volume->is_private = true;
	int result = volume_flush(volume, err);

	volume->is_private = false;
	return result;
}

static int check_options(const struct export_options *options, struct error *err)
{
	if (options->format == FORMAT_ZIP && (options->state || options->secrets))
		return error_set(err, ERR_USAGE,
				 "a zip archive holds files alone: no secrets, and no increments");
	if (options->secrets && options->bucket)
		return error_set(err, ERR_USAGE,
				 "secrets go only into an export of the whole store");
	return 0;
}

int store_export(struct store *store, const struct export_options *options, struct sink *archive,
		 struct export_report *report, struct error *err)
{
	SCOPED(exporter)
	exporter = {
		.store = store, .options = options, .report = report, .after.sink = options->state};

	if (check_options(options, err) < 0 ||
	    (options->since && ledger_reader_init(&exporter.before, options->since, err) < 0) ||
	    check_scope(&exporter, err) < 0 || export_check_store(&exporter, err) < 0 ||
	    volume_writer_init(&exporter.volume, options->format, archive, err) < 0 ||
	    write_beginning(&exporter, err) < 0 ||
	    (options->secrets && write_secrets(&exporter, err) < 0))
		return -1;
	if ((options->bucket ? export_bucket(&exporter, options->bucket, 0, err)
			     : bucket_list(store, export_bucket, &exporter, err)) < 0 ||
	    drop_buckets_before(&exporter, NULL, err) < 0 ||
	    ledger_finish(&exporter.after, err) < 0)
		return -1;
	return volume_finish(&exporter.volume, err);
}
