/* Merging two runs of the index by key: the current objects, and the slots of all other versions.
 */
#include "object/list.h"
#include "object/version.h"
#include "store/catalog.h"
#include "store/handle.h"
#include "store/slot.h"

#include <objctl/version.h>
#include <string.h>

struct listing {
	const struct version_query *query;
	version_visit *visit;
	void *context;
	struct buffer current_from;
	struct buffer older_from;
	uint64_t count;
	bool truncated;

	/* Of the key in hand. */
	char key[KEY_SIZE];
	bool is_first;
	bool skipping; /* until the version that the query starts after */
	uint64_t after_order;
	const char *after_name; /* set if that version is a named one */
};

static void listing_release(struct listing *it)
{
	buffer_release(&it->current_from);
	buffer_release(&it->older_from);
}

static void skip_older(struct listing *it, const char *key, size_t common)
{
	char part[KEY_SIZE];

	buffer_resize(&it->older_from, 0);
	text_copy(part, common ? smaller(common + 1, sizeof(part)) : 1, key);
	if (common)
		slot_add_prefix(&it->older_from, part);
	else
		buffer_add_text(&it->older_from, slot_stem(part, key));
	buffer_add_char(&it->older_from, PAST_ALL);
}

static void start_after(struct listing *it, const char *key, size_t common)
{
	list_start_after(&it->current_from, key, common);
	skip_older(it, key, common);
}

static int emit(struct listing *it, const struct version_entry *entry, struct error *err)
{
	it->truncated = it->query->keys.limit && it->count == it->query->keys.limit;
	if (it->truncated)
		return 1;
	it->count++;
	return it->visit(it->context, entry, err);
}

static int emit_row(void *context, const struct row *row, struct error *err)
{
	struct listing *it = context;
	struct version_entry entry = {.entry = row->entry};
	struct slot slot;

	slot_parse(&slot, row->entry.key);
	entry.entry.key = it->key;
	entry.name = slot_ref(&slot).name;
	entry.is_latest =
		!key_is_slot(row->entry.key) || (it->is_first && row->entry.version.is_marker);
	it->is_first = false;
	if ((entry.name && !it->query->named) ||
	    (it->after_name && (!entry.name || strcmp(entry.name, it->after_name) <= 0)))
		return 0;
	/* The version that the last page ended with may be gone, but its id tells its age. */
	if (it->skipping && version_has_id(&row->entry.version, it->query->after_id) && !entry.name)
		it->skipping = false;
	else if (!it->skipping || entry.name || row->entry.version.order < it->after_order)
		return emit(it, &entry, err);
	return 0;
}

/* Returns 1 if the limit was reached. */
static int emit_key(struct listing *it, struct index *index, struct error *err)
{
	struct row row;
	int result = index_get(index, it->key, &row, err);

	it->is_first = true;
	if (result > 0)
		result = emit_row(it, &row, err);
	return result != 0 ? result : older_versions(index, it->key, emit_row, it, err);
}

static int first_row(struct index *index, const struct buffer *from, struct row *row,
		     struct error *err)
{
	if (buffer_check(from, err) < 0 ||
	    index_seek(index, buffer_text(from), from->length, err) < 0)
		return -1;
	return index_step(index, row, err);
}

/* Sets `key` to the next that has anything to list: 1, or 0 at the end. */
static int next_key(struct listing *it, struct index *index, struct error *err)
{
	const char *prefix = list_prefix(&it->query->keys);
	struct slot older;
	struct row row;
	int there = first_row(index, &it->current_from, &row, err);

	text_copy(it->key, sizeof(it->key),
		  there > 0 && list_includes(prefix, row.entry.key) ? row.entry.key : "");
	while (there >= 0 && (there = first_row(index, &it->older_from, &row, err)) > 0) {
		/* Skipping the key that a damaged row seems to be of might never get past it. */
		if (!key_is_sound(row.entry.key)) {
			list_start_after(&it->older_from, row.entry.key, 0);
			continue;
		}
		slot_parse(&older, row.entry.key);
		if (!list_includes(prefix, older.key) ||
		    (it->key[0] && strcmp(it->key, older.key) <= 0))
			break;
		if (!older.name[0] || it->query->named) {
			text_copy(it->key, sizeof(it->key), older.key);
			break;
		}
		skip_older(it, older.key, 0);
	}
	return there < 0 ? -1 : it->key[0] != '\0';
}

static int note_null(void *context, const struct row *row, struct error *err)
{
	struct listing *it = context;

	(void)err;
	it->skipping =
		it->skipping || (!row->entry.version.has_id && !slot_is_named(row->entry.key));
	return 0;
}

static int resume_named(struct listing *it, struct index *index, const char *after,
			struct error *err)
{
	text_copy(it->key, sizeof(it->key), after);
	it->after_name = it->query->after_id + 1;
	int result = emit_key(it, index, err);

	it->after_name = NULL;
	return result;
}

/* The rest of the key that the last page ended in. */
static int resume(struct listing *it, struct index *index, const char *after, struct error *err)
{
	struct version_ref ref = {.id = it->query->after_id};
	struct version version = {0};
	char slot[KEY_SIZE];
	struct row row;

	if (*ref.id == '~' && it->query->named)
		return resume_named(it, index, after, err);
	if (slot_of_ref(slot, after, &ref, err) < 0)
		return -1;
	text_copy(it->key, sizeof(it->key), after);
	it->skipping = version_id_parse(ref.id, &version) && version.has_id;
	it->after_order = version.order;
	int there = it->skipping ? 0 : index_get(index, after, &row, err);

	if (there < 0 || (there && note_null(it, &row, err) < 0) ||
	    (!it->skipping && older_versions(index, after, note_null, it, err) < 0))
		return -1;
	int result = emit_key(it, index, err);

	it->skipping = false;
	return result;
}

static int scan(struct bucket *bucket, struct index *index, void *context, struct error *err)
{
	struct listing *it = context;
	const struct list_query *keys = &it->query->keys;
	const char *after = list_after(keys);
	int result = 0;

	(void)bucket;
	if (it->count == 0 && after && it->query->after_id && *it->query->after_id &&
	    list_includes(list_prefix(keys), after) && !list_common_length(keys, after))
		result = resume(it, index, after, err);
	while (result == 0 && (result = next_key(it, index, err)) > 0) {
		size_t common = list_common_length(keys, it->key);

		start_after(it, it->key, common);
		if (common)
			it->key[common] = '\0';
		result = common ? emit(it,
				       &(struct version_entry){
					       .entry = {.key = it->key, .is_prefix = true}},
				       err)
				: emit_key(it, index, err);
	}
	return result;
}

int object_list_versions(struct bucket *bucket, const struct version_query *query,
			 version_visit *visit, void *context, bool *truncated, struct error *err)
{
	SCOPED(listing) it = {.query = query, .visit = visit, .context = context};
	const char *after = list_after(&query->keys);

	buffer_add_text(&it.current_from, list_prefix(&query->keys));
	slot_add_prefix(&it.older_from, list_prefix(&query->keys));
	if (after)
		start_after(&it, after, list_common_length(&query->keys, after));
	if (bucket->dir >= 0 && catalog_read(bucket, CATALOG_SETTLED, scan, &it, err) < 0)
		return -1;
	if (truncated)
		*truncated = it.truncated;
	return 0;
}
