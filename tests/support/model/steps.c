#include "model.h"

#include <objctl/version.h>
#include <stdio.h>
#include <string.h>

#define BATCH_MAX 7

/* The call succeeds, or else fails with this code. */
#define EXPECT(succeeds, code, call) ((succeeds) ? CHECK_OK(call) : CHECK_FAILS(call, code))

static unsigned roll(struct model *model, unsigned sides)
{
	return unit_roll(&model->dice, sides);
}

static unsigned any_key(struct model *model)
{
	return roll(model, MODEL_KEYS / model->shares) * model->shares + model->share;
}

static const char *any_body(struct model *model)
{
	static const unsigned sizes[] = {1, 30, 30, 700, 3000, LARGE};
	unsigned size = sizes[roll(model, COUNT_OF(sizes))];
	unsigned seed = roll(model, 1000);

	return pattern(seed, size == LARGE ? size : roll(model, size));
}

static void extend(struct bytes *bytes, const char *more)
{
	*bytes = (struct bytes){bytes->size + strlen(more),
				crc32c_add(bytes->crc, more, strlen(more))};
}

static void model_put(struct model *model, unsigned key, struct modelled value)
{
	struct history *history = &model->keys[key];

	if (!model->versioned)
		history->count = 0;
	CHECK(history->count < HISTORY_MAX);
	if (model->versioned || !value.is_marker)
		history->versions[history->count++] = value;
}

static void model_delete(struct model *model, unsigned key)
{
	model_put(model, key, (struct modelled){.is_marker = true});
}

static void model_move(struct model *model, unsigned key, unsigned to)
{
	if (key == to || !model_current(model, key))
		return;
	model_put(model, to, *model_current(model, key));
	model_delete(model, key);
}

/* A random put, and what it makes. */
struct writing {
	struct memory_reader memory;
	struct meta meta;
	struct put_request put;
	struct modelled value;
};

static void writing_release(struct writing *it)
{
	meta_release(&it->meta);
}

static void writing_init(struct writing *it, struct model *model, unsigned key)
{
	const char *body = any_body(model);
	char label[16];

	it->value.label = 1 + roll(model, 1000);
	it->value.access = it->meta.access = (enum access_level)roll(model, 3);
	extend(&it->value.whole, body);
	it->value.sealed = it->value.whole;
	(void)snprintf(label, sizeof(label), "%u", it->value.label);
	CHECK_OK(pairs_set(&it->meta.user, "label", label, ERR));
	/* Too much for a file's attributes. */
	if (roll(model, 10) == 0) {
		char filler[5000] = "";

		memset(filler, 'f', sizeof(filler) - 1);
		CHECK_OK(pairs_set(&it->meta.user, "filler", filler, ERR));
	}
	it->put = (struct put_request){.key = model_key(key),
				       .body = memory_reader_init(&it->memory, body, strlen(body)),
				       .meta = &it->meta};
}

static void step_put(struct model *model, unsigned key)
{
	SCOPED(writing) it = {0};
	bool only_new = roll(model, 4) == 0;
	bool succeeds = !only_new || !model_current(model, key);

	writing_init(&it, model, key);
	it.put.only_if.if_none_match = only_new ? "*" : NULL;
	EXPECT(succeeds, ERR_OBJECT_EXISTS, object_put(box, &it.put, NULL, ERR));
	if (succeeds)
		model_put(model, key, it.value);
}

static void step_draft(struct model *model, unsigned key)
{
	SCOPED(writing) it = {0};
	struct history *history = &model->keys[key];
	struct delete_request removal = {.key = model_key(key), .version.name = "draft"};

	writing_init(&it, model, key);
	it.put.version_name = "draft";
	history->draft = it.value;
	history->has_draft = roll(model, 2);
	CHECK_OK(history->has_draft ? object_put(box, &it.put, NULL, ERR)
				    : object_delete(box, &removal, ERR));
}

static void step_upload(struct model *model, unsigned key)
{
	SCOPED(writing) it = {0};
	struct upload_info upload;
	struct upload_ref ref = {box, model_key(key), upload.id};

	writing_init(&it, model, key);
	CHECK_OK(multipart_create(box, ref.key, &it.meta, NULL, &upload, ERR));
	CHECK_OK(multipart_put(&ref, 1, it.put.body, NULL, NULL, ERR));
	const char *tail = any_body(model);

	CHECK_OK(multipart_put(&ref, 7, memory_reader_init(&it.memory, tail, strlen(tail)), NULL,
			       NULL, ERR));
	if (roll(model, 4) == 0) {
		CHECK_OK(multipart_abort(&ref, ERR));
		return;
	}
	CHECK_OK(multipart_complete(&ref, &(struct complete_request){0}, NULL, ERR));
	extend(&it.value.whole, tail);
	it.value.sealed = it.value.whole;
	model_put(model, key, it.value);
}

static void step_delete(struct model *model, unsigned key)
{
	CHECK_OK(try_delete(model_key(key), ERR));
	model_delete(model, key);
}

static void step_copy(struct model *model, unsigned key)
{
	unsigned to = any_key(model);
	const struct modelled *source = model_current(model, key);

	EXPECT(source, ERR_NO_OBJECT, try_copy(model_key(key), model_key(to), ERR));
	if (!source)
		return;
	struct modelled copy = *source;

	copy.sealed = copy.whole;
	model_put(model, to, copy);
}

static void step_move(struct model *model, unsigned key)
{
	unsigned to = any_key(model);

	EXPECT(model_current(model, key), ERR_NO_OBJECT,
	       try_move(model_key(key), model_key(to), ERR));
	model_move(model, key, to);
}

static unsigned number_of(const char *key)
{
	unsigned number = 0;

	while (strcmp(model_key(number), key) != 0)
		number++;
	return number;
}

/* Of the keys below "b/", only one has its like below "a/". */
static void step_move_prefix(struct model *model, unsigned key)
{
	uint64_t moved = 0;
	unsigned from = number_of("b/b");
	unsigned other = number_of("b/a");

	if (model->shares > 1) {
		step_move(model, key);
		return;
	}
	if (model_current(model, other))
		step_delete(model, other);
	CHECK_OK(object_move_prefix(box, "b/", "a/", &moved, ERR));
	CHECK_NUMBER(moved, model_current(model, from) != NULL);
	model_move(model, from, number_of("a/b"));
}

static void step_append(struct model *model, unsigned key)
{
	struct modelled *current = model_current(model, key);
	const char *body = any_body(model);
	unsigned miss = roll(model, 8) == 0;
	uint64_t position = (current ? current->whole.size : 0) + miss;
	struct memory_reader memory;
	struct append_request request = {
		.put = {.key = model_key(key),
			.body = memory_reader_init(&memory, body, strlen(body))},
		.position = &position,
		.pending = roll(model, 2)};

	EXPECT(!miss, ERR_WRONG_POSITION, object_append(box, &request, NULL, ERR));
	if (miss)
		return;
	if (!current)
		model_put(model, key, (struct modelled){0});
	current = model_current(model, key);
	extend(&current->whole, body);
	if (!request.pending)
		current->sealed = current->whole;
}

static void step_finish(struct model *model, unsigned key)
{
	struct modelled *current = model_current(model, key);
	enum append_action action = roll(model, 2) ? APPEND_ABORT : APPEND_COMPLETE;

	EXPECT(current, ERR_NO_OBJECT,
	       object_append_finish(box, model_key(key), action, NULL, NULL, ERR));
	if (current && action == APPEND_ABORT)
		current->whole = current->sealed;
	else if (current)
		current->sealed = current->whole;
}

static void step_access(struct model *model, unsigned key)
{
	struct modelled *current = model_current(model, key);
	enum access_level access = roll(model, 2) ? ACCESS_PUBLIC : ACCESS_PRIVATE;

	EXPECT(current, ERR_NO_OBJECT, object_set_access(box, model_key(key), access, NULL, ERR));
	if (current)
		current->access = access;
}

static void add_to_batch(struct model *model, struct txn *txn)
{
	SCOPED(writing) it = {0};
	unsigned key = any_key(model);
	unsigned to = any_key(model);
	unsigned kind = roll(model, 3);

	if (kind == 0) {
		CHECK_OK(txn_delete(txn, &(struct delete_request){.key = model_key(key)}, ERR));
		model_delete(model, key);
	} else if (kind == 1 && model_current(model, key)) {
		CHECK_OK(txn_move(
			txn, &(struct move_request){.key = model_key(key), .to = model_key(to)},
			ERR));
		model_move(model, key, to);
	} else {
		writing_init(&it, model, key);
		CHECK_OK(txn_put(txn, &it.put, NULL, ERR));
		model_put(model, key, it.value);
	}
}

/* One in five ends with a condition that fails, and so leaves nothing. */
static void step_batch(struct model *model, unsigned key)
{
	OWNED(txn) txn = NULL;
	struct model after = *model;
	struct delete_request doomed = {.key = model_key(key), .only_if.if_match = "never"};

	CHECK_OK(txn_new(&txn, box, ERR));
	for (unsigned count = roll(&after, BATCH_MAX + 1); count > 0; count--)
		add_to_batch(&after, txn);
	if (roll(&after, 5) > 0) {
		CHECK_OK(txn_commit(txn, ERR));
		*model = after;
		return;
	}
	CHECK_OK(txn_delete(txn, &doomed, ERR));
	CHECK_FAILS(txn_commit(txn, ERR),
		    model_current(&after, key) ? ERR_ETAG_MISMATCH : ERR_NOTHING_TO_MATCH);
	model->dice = after.dice;
}

static int note_id(void *id, const struct version_entry *row, struct error *err)
{
	(void)err;
	version_id_format(id, &row->entry.version);
	return 0;
}

static void step_expunge(struct model *model, unsigned key)
{
	struct history *history = &model->keys[key];
	char id[VERSION_ID_SIZE];

	if (history->count == 0)
		return;
	size_t newer = roll(model, 2) ? 0 : roll(model, (unsigned)history->count);
	struct modelled *gone = &history->versions[history->count - 1 - newer];
	struct version_query query = {.keys = {.prefix = model_key(key), .limit = newer + 1}};

	CHECK_OK(object_list_versions(box, &query, note_id, id, NULL, ERR));
	CHECK_OK(object_delete(
		box, &(struct delete_request){.key = model_key(key), .version.id = id}, ERR));
	memmove(gone, gone + 1, newer * sizeof(*gone));
	history->count--;
}

static void step_upkeep(struct model *model, unsigned key)
{
	static const char *const thresholds[] = {"0", "16", "1K", "100K"};
	struct gc_options options = {.multipart_ttl_seconds = 3600, .repack = key % 2};
	unsigned kind = roll(model, 4);

	if (kind == 0) {
		fixture_set("pack_below", thresholds[roll(model, COUNT_OF(thresholds))]);
	} else if (kind == 1) {
		struct reconcile_report found = reconcile();

		CHECK_NUMBER(found.added + found.changed + found.removed, 0);
		CHECK_NUMBER(found.skipped + found.damaged, 0);
	} else {
		struct gc_report report = {0};

		CHECK_OK(bucket_gc(box, &options, &report, ERR));
		CHECK_NUMBER(report.damaged, 0);
	}
}

void model_step(struct model *model)
{
	static void (*const steps[])(struct model *, unsigned) = {
		step_put,    step_put,	  step_put,   step_put,	    step_draft,	 step_upload,
		step_delete, step_copy,	  step_move,  step_append,  step_append, step_append,
		step_finish, step_access, step_batch, step_expunge, step_upkeep, step_move_prefix,
	};
	unsigned key = any_key(model);

	steps[roll(model, COUNT_OF(steps))](model, key);
	for (key = model->share; key < MODEL_KEYS; key += model->shares)
		while (model->keys[key].count > 3)
			step_expunge(model, key);
}
