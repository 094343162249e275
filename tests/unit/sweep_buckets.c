/* Fault sweeps of the changes to whole buckets: their making, their settings, and imports. */
#include "support/sweep/sweep.h"

#include <objctl/backup.h>
#include <objctl/controls.h>
#include <objctl/ruleset.h>

SWEEP(create_bucket)
{
	SCOPED(pairs) settings = {0};

	if (pairs_set(&settings, "object_lock", "on", err) < 0)
		return -1;
	return bucket_create(store, "other", &settings, err);
}

SWEEP(create_a_users_bucket)
{
	SCOPED(pairs) settings = {0};
	struct acl acl = {0};
	struct new_bucket bucket = {"other", "alice", &settings, &acl, OWNERSHIP_OBJECT_WRITER};

	if (pairs_set(&settings, "object_lock", "on", err) < 0 ||
	    acl_add_canned(&acl, "public-read-write", err) < 0)
		return -1;
	return controls_create_bucket(store, &bucket, err);
}

static void make_other_bucket(void)
{
	CHECK_OK(bucket_create(store, "other", NULL, ERR));
}

SWEEP(delete_bucket, .prepare = make_other_bucket)
{
	return bucket_delete(store, "other", err);
}

SWEEP(configure_bucket)
{
	SCOPED(pairs) changes = {0};

	if (pairs_set(&changes, "access", "public", err) < 0 ||
	    pairs_set(&changes, "quota", "1G", err) < 0)
		return -1;
	return bucket_configure(box, &changes, err);
}

static void add_document(void)
{
	CHECK_OK(bucket_set_document(box, "notes", "old", 3, ERR));
}

SWEEP(replace_document, .prepare = add_document)
{
	return bucket_set_document(box, "notes", "newer", 5, err);
}

SWEEP(remove_document, .prepare = add_document)
{
	return bucket_set_document(box, "notes", NULL, 0, err);
}

SWEEP(move_to_another_bucket, .prepare = make_other_bucket, .stepwise = true)
{
	OWNED(bucket) other = NULL;
	SCOPED(object_info) info = {0};
	struct error missing;

	if (bucket_open(&other, store, "other", BUCKET_WRITE, err) < 0)
		return -1;
	/* The object is never in neither. */
	if (object_stat(box, "dir/large", &info, &missing) < 0 && missing.code == ERR_NO_OBJECT)
		return object_stat(other, "moved", &info, err);
	return object_move(box, other, &(struct move_request){.key = "dir/large", .to = "moved"},
			   NULL, err);
}

static struct buffer archive;

static int add_to_archive(struct sink *sink, const void *bytes, size_t length, struct error *err)
{
	(void)sink;
	buffer_add(&archive, bytes, length);
	return buffer_check(&archive, err);
}

static void export_as(enum archive_format format)
{
	struct export_options options = {.bucket = "box", .format = format};

	buffer_resize(&archive, 0);
	CHECK_OK(store_export(store, &options, &(struct sink){add_to_archive},
			      &(struct export_report){0}, ERR));
}

static void change_much(void)
{
	put("small", "changed");
	CHECK_OK(try_delete("dir/large", ERR));
	CHECK_OK(try_delete("small/hashed", ERR));
	CHECK_OK(object_append_finish(box, "log", APPEND_ABORT, NULL, NULL, ERR));
}

static void export_then_change(void)
{
	export_as(FORMAT_TAR);
	change_much();
}

static void export_with_history(void)
{
	add_document();
	fixture_set("versioning", "enabled");
	put("dir/small", "second");
	CHECK_OK(try_delete("small", ERR));
	export_as(FORMAT_TAR);
}

static void zip_then_change(void)
{
	/* In a zip archive it would be a folder and a file of one name. */
	CHECK_OK(try_delete("small/hashed", ERR));
	export_as(FORMAT_ZIP);
	change_much();
}

static int import(const struct import_options *options, struct error *err)
{
	struct memory_reader memory;
	struct unpack_source source = {
		.reader = memory_reader_init(&memory, archive.data, archive.length),
		.scratch_dir = "."};
	struct import_report report = {0};

	if (store_import(store, &source, options, &report, err) < 0)
		return -1;
	CHECK_NUMBER(report.refused + report.damaged + report.skipped, 0);
	return 0;
}

SWEEP(import_atomically, .prepare = export_then_change)
{
	return import(&(struct import_options){.atomic = true, .objects_only = true}, err);
}

SWEEP(import_a_history_into_a_new_bucket, .prepare = export_with_history, .stepwise = true,
      .lagging = "setting")
{
	return import(&(struct import_options){.to = "other"}, err);
}

SWEEP(import_a_foreign_archive, .prepare = zip_then_change, .stepwise = true)
{
	return import(&(struct import_options){.to = "box"}, err);
}
