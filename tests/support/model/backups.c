/* Snapshots and exports that are read while the model moves on, against the model as it was. */
#include "model.h"

#include "base/fs.h"

#include <objctl/backup.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <unistd.h>

/* An entry's place in the model. Older versions come newest first, after the current object. */
static const struct modelled *expected_of(struct model *model, unsigned key,
					  const struct snapshot_entry *entry, size_t *seen)
{
	const struct history *history = &model->keys[key];

	if (entry->version.name) {
		CHECK(history->has_draft);
		return &history->draft;
	}
	CHECK_NUMBER(!entry->version.id, *seen == 0 && model_current(model, key));
	CHECK(++*seen <= history->count);
	return &history->versions[history->count - *seen];
}

static void compare_snapshot(struct held_snapshot *held)
{
	struct model *model = &held->then;
	size_t versions[MODEL_KEYS] = {0};
	bool drafts[MODEL_KEYS] = {false};
	struct snapshot_entry entry;
	struct error err;

	snapshot_rewind(held->snapshot);
	while (snapshot_next(held->snapshot, &entry, &err) > 0) {
		OWNED(object) object = NULL;
		int key = model_own_number(model, entry.key);

		if (snapshot_open(held->snapshot, &entry, &object, &err) < 0)
			unit_fail(entry.key, "is not in the snapshot: %s", err.message);
		if (key < 0)
			continue;
		drafts[key] = drafts[key] || entry.version.name;
		model_compare_object(object,
				     expected_of(model, (unsigned)key, &entry, &versions[key]));
	}
	for (unsigned key = model->share; key < MODEL_KEYS; key += model->shares) {
		CHECK_NUMBER(versions[key], model->keys[key].count);
		CHECK_NUMBER(drafts[key], model->keys[key].has_draft);
	}
}

static atomic_bool stepping;

static void *compare_meanwhile(void *held)
{
	while (stepping)
		compare_snapshot(held);
	return NULL;
}

void model_step_in_snapshot(struct model *model, unsigned steps, struct held_snapshot *held)
{
	pthread_t reader;

	held->then = *model;
	CHECK_OK(snapshot_new(&held->snapshot, box, NULL, ERR));
	stepping = true;
	CHECK(pthread_create(&reader, NULL, compare_meanwhile, held) == 0);
	while (steps-- > 0)
		model_step(model);
	stepping = false;
	pthread_join(reader, NULL);
}

void model_end_snapshot(struct held_snapshot *held)
{
	if (held->snapshot)
		compare_snapshot(held);
	snapshot_free(TAKE(held->snapshot));
}

struct exporting {
	struct sink sink;
	struct buffer archive;
	struct model *model;
	unsigned steps;
};

static int add_to_archive(struct sink *sink, const void *bytes, size_t length, struct error *err)
{
	struct buffer *archive = &CONTAINER_OF(sink, struct exporting, sink)->archive;

	buffer_add(archive, bytes, length);
	return buffer_check(archive, err);
}

/* An export that does not reconcile tells of progress only once it has its snapshot. */
static bool step_meanwhile(void *context, uint64_t done)
{
	struct exporting *it = context;

	(void)done;
	for (; it->steps > 0; it->steps--)
		model_step(it->model);
	return true;
}

static void compare_import(const struct buffer *archive, struct model *then)
{
	char directory[32];
	struct memory_reader memory;
	struct unpack_source source = {
		.reader = memory_reader_init(&memory, archive->data, archive->length)};
	struct import_report report = {0};
	struct store *copy = NULL;
	struct bucket *original = box;

	(void)snprintf(directory, sizeof(directory), "copy-%d", getpid());
	CHECK_OK(store_new(&copy, &(struct store_options){.data_dir = directory}, ERR));
	CHECK_OK(store_import(copy, &source, &(struct import_options){0}, &report, ERR));
	CHECK_OK(bucket_open(&box, copy, "box", BUCKET_READ, ERR));
	model_compare(then);
	bucket_free(box);
	box = original;
	store_free(copy);
	CHECK(fs_remove_tree(AT_FDCWD, directory, NULL) == 0);
}

void model_step_in_export(struct model *model, unsigned steps)
{
	struct exporting it = {.sink = {add_to_archive}, .model = model, .steps = steps};
	struct export_options options = {
		.bucket = "box", .as_listed = true, .observer = {NULL, step_meanwhile, &it}};
	struct export_report report = {0};
	struct model then = *model;
	struct error err;

	if (store_export(store, &options, &it.sink, &report, &err) < 0)
		unit_fail("the export", "failed: %s", err.message);
	CHECK_NUMBER(report.damaged, 0);
	compare_import(&it.archive, &then);
	buffer_release(&it.archive);
}
