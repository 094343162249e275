#include "model.h"

#include <objctl/version.h>
#include <stdio.h>
#include <string.h>

#define X64 "xxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxx"

const char *model_key(unsigned number)
{
	static const char *const keys[MODEL_KEYS] = {
		"\x01\x01\n%00 ",
		".",
		".objctl/state",
		"/lead",
		"a",
		"a.b/x",
		"a/",
		"a/b",
		"a/b/",
		"a/b/c",
		"a/x",
		("a/" X64 X64 X64 X64),
		"b",
		"b/a",
		"b/b",
		"p/../q",
		"x//y",
		"\xc3\xa9/\xf4\x8f\xbf\xbf",
	};

	return keys[number];
}

struct modelled *model_current(struct model *model, unsigned key)
{
	struct history *history = &model->keys[key];
	struct modelled *newest = history->count ? &history->versions[history->count - 1] : NULL;

	return newest && !newest->is_marker ? newest : NULL;
}

void model_compare_object(struct object *object, const struct modelled *expected)
{
	SCOPED(buffer) body = {0};
	const struct object_info *info = object_info(object);
	const char *label_text = pairs_get(&info->meta.user, "label");
	uint64_t label = 0;
	struct error err;

	if (reader_collect(object_read(object, 0, info->content.size), &body, GIB, &err) < 0)
		unit_fail("an object", "cannot be read: %s", err.message);
	CHECK(!label_text || number_parse(label_text, &label));
	CHECK_NUMBER(info->version.is_marker, expected->is_marker);
	CHECK_NUMBER(body.length, expected->whole.size);
	CHECK_NUMBER(crc32c_add(0, buffer_text(&body), body.length), expected->whole.crc);
	CHECK_NUMBER(info->sealed.size, expected->sealed.size);
	CHECK_NUMBER(info->meta.access, expected->access);
	CHECK_NUMBER(label, expected->label);
}

static void compare_body(const char *key, const struct version_ref *ref,
			 const struct modelled *expected)
{
	OWNED(object) object = NULL;

	if (!expected) {
		CHECK_FAILS(object_open_version(&object, box, key, ref, ERR),
			    ref->name ? ERR_NO_VERSION : ERR_NO_OBJECT);
		return;
	}
	CHECK_OK(object_open_version(&object, box, key, ref, ERR));
	model_compare_object(object, expected);
}

int model_own_number(const struct model *model, const char *key)
{
	for (unsigned i = 0; i < MODEL_KEYS; i++)
		if (strcmp(model_key(i), key) == 0)
			return i % model->shares == model->share ? (int)i : -1;
	unit_fail(key, "is listed, but was never written");
}

struct tally {
	struct model *model;
	size_t versions[MODEL_KEYS];
	bool drafts[MODEL_KEYS];
};

static int compare_version(void *context, const struct version_entry *row, struct error *err)
{
	struct tally *tally = context;
	int key = model_own_number(tally->model, row->entry.key);
	char id[VERSION_ID_SIZE];

	(void)err;
	if (key < 0)
		return 0;
	const struct history *history = &tally->model->keys[key];

	if (row->name) {
		tally->drafts[key] = true;
		return 0;
	}
	CHECK_NUMBER(row->is_latest, tally->versions[key] == 0);
	CHECK(++tally->versions[key] <= history->count);
	const struct modelled *expected = &history->versions[history->count - tally->versions[key]];

	CHECK_NUMBER(row->entry.size, expected->whole.size);
	CHECK_NUMBER(row->entry.access, expected->access);
	if (tally->model->versioned)
		compare_body(
			row->entry.key,
			&(struct version_ref){.id = version_id_format(id, &row->entry.version)},
			expected);
	return 0;
}

struct listing {
	const struct model *model;
	struct buffer text;
};

static int add_listed(void *context, const struct list_entry *entry, struct error *err)
{
	struct listing *listing = context;

	if (entry->is_prefix || model_own_number(listing->model, entry->key) >= 0)
		buffer_printf(&listing->text, "%s|", entry->key);
	return buffer_check(&listing->text, err);
}

static void expect_listing(struct model *model, const struct list_query *query, struct buffer *out)
{
	char last[KEY_MAX + 1] = "";
	uint64_t count = 0;

	for (unsigned key = model->share; key < MODEL_KEYS; key += model->shares) {
		char name[KEY_MAX + 1];

		text_copy(name, sizeof(name), model_key(key));
		if (!model_current(model, key) || !text_starts_with(name, query->prefix))
			continue;
		char *end = query->delimiter ? strchr(name + strlen(query->prefix), '/') : NULL;

		if (end)
			end[1] = '\0';
		if (strcmp(name, last) == 0 || strcmp(name, query->after) <= 0 ||
		    (query->limit && count++ >= query->limit))
			continue;
		buffer_printf(out, "%s|", name);
		text_copy(last, sizeof(last), name);
	}
}

static void compare_listing(struct model *model, const struct list_query *query)
{
	SCOPED(buffer) expected = {0};
	struct listing listing = {.model = model};

	expect_listing(model, query, &expected);
	CHECK_OK(object_list(box, query, add_listed, &listing, NULL, ERR));
	CHECK_TEXT(buffer_text(&listing.text), buffer_text(&expected));
	buffer_release(&listing.text);
}

/* Folders and pages depend on every key, so only a model that knows them all can check those. */
static struct list_query any_query(struct model *model)
{
	static const char *const prefixes[] = {"", "", "a", "a/", "a/b", "x/", "\xc3\xa9"};
	struct list_query query = {.prefix = prefixes[unit_roll(&model->dice, COUNT_OF(prefixes))],
				   .after = ""};

	if (unit_roll(&model->dice, 2))
		query.after = model_key(unit_roll(&model->dice, MODEL_KEYS));
	if (model->shares == 1) {
		query.delimiter = unit_roll(&model->dice, 2) ? "/" : NULL;
		query.limit = unit_roll(&model->dice, 6);
	}
	return query;
}

void model_compare(struct model *model)
{
	struct tally tally = {.model = model};
	struct list_query query = any_query(model);

	CHECK_OK(object_list_versions(box, &(struct version_query){.named = true}, compare_version,
				      &tally, NULL, ERR));
	for (unsigned key = model->share; key < MODEL_KEYS; key += model->shares) {
		const struct history *history = &model->keys[key];

		CHECK_NUMBER(tally.versions[key], history->count);
		CHECK_NUMBER(tally.drafts[key], history->has_draft);
		compare_body(model_key(key), &(struct version_ref){0}, model_current(model, key));
		compare_body(model_key(key), &(struct version_ref){.name = "draft"},
			     history->has_draft ? &history->draft : NULL);
	}
	compare_listing(model, &(struct list_query){.prefix = "", .after = ""});
	compare_listing(model, &query);
	CHECK_TEXT(buffer_text(&warnings), "");
}
