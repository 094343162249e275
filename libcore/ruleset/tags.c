#include "ruleset/ruleset.h"
#include "store/lock.h"

#include <string.h>

const struct shape shape_of_tag[] = {
	{"Key", SHAPE_TEXT, .required = true},
	{"Value", SHAPE_TEXT, .required = true},
	{0},
};

static const struct shape tagging[] = {
	{"TagSet", SHAPE_RECORD, .members = shape_of_tag, .item = "Tag", .wrapped = true,
	 .required = true},
	{0},
};

static int add_tag(struct pairs *tags, const char *name, const char *value, struct error *err)
{
	if (tags->count == BUCKET_TAGS_MAX)
		return error_set(err, ERR_INVALID, "there are over %d tags", BUCKET_TAGS_MAX);
	if (pairs_get(tags, name))
		return error_set(err, ERR_INVALID, "the tag \"%.200s\" is given twice", name);
	if (!value)
		return error_set(err, ERR_INVALID, "the tag \"%.200s\" must be a string", name);
	return pairs_set(tags, name, value, err);
}

int tags_from_list(const json_t *list, struct pairs *tags, struct error *err)
{
	for (size_t i = 0; i < json_array_size(list); i++) {
		const json_t *tag = json_array_get(list, i);

		if (add_tag(tags, record_text(tag, "Key"), record_text(tag, "Value"), err) < 0)
			return -1;
	}
	return 0;
}

int tags_from_object(json_t *object, struct pairs *tags, struct error *err)
{
	if (!json_is_object(object))
		return error_set(err, ERR_INVALID, "\"tags\" must be an object");
	for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at))
		if (add_tag(tags, json_object_iter_key(at),
			    json_string_value(json_object_iter_value(at)), err) < 0)
			return -1;
	return 0;
}

json_t *tags_to_document(const struct pairs *tags)
{
	OWNED_JSON list = json_array();

	for (const struct pair *tag = tags->items; list && json_array_size(list) < tags->count;
	     tag++) {
		size_t place = json_array_size(list);

		while (place > 0 &&
		       strcmp(record_text(json_array_get(list, place - 1), "Key"), tag->name) > 0)
			place--;
		if (json_array_insert_new(
			    list, place,
			    json_pack("{ss ss}", "Key", tag->name, "Value", tag->value)) < 0)
			return NULL;
	}
	return json_pack("{sO}", "TagSet", list);
}

static int check(json_t *document, struct error *err)
{
	SCOPED(pairs) tags = {0};

	if (tags_from_list(json_object_get(document, "TagSet"), &tags, err) < 0)
		return -1;
	return tags_check(&tags, BUCKET_TAGS_MAX, err);
}

const struct ruleset_kind ruleset_tags = {"tags", tagging, check};

int bucket_tags(struct bucket *bucket, struct pairs *out, struct error *err)
{
	OWNED_JSON document = NULL;

	if (ruleset_load(bucket, &ruleset_tags, &document, err) < 0)
		return -1;
	return tags_from_list(json_object_get(document, "TagSet"), out, err);
}

/* No tags make no document. */
static int make_document(const struct pairs *tags, json_t **out, struct error *err)
{
	if (tags_check(tags, BUCKET_TAGS_MAX, err) < 0)
		return -1;
	return tags->count > 0 && !(*out = tags_to_document(tags)) ? error_no_memory(err) : 0;
}

int bucket_set_tags(struct bucket *bucket, const struct pairs *tags, struct error *err)
{
	OWNED_JSON document = NULL;

	if (make_document(tags, &document, err) < 0)
		return -1;
	return ruleset_save(bucket, &ruleset_tags, document, err);
}

int bucket_change_tags(struct bucket *bucket, struct pairs *tags,
		       int (*change)(void *context, struct pairs *tags, struct error *err),
		       void *context, struct error *err)
{
	SCOPED(lock) lock = {0};
	OWNED_JSON document = NULL;

	if (lock_take(&lock, bucket, LOCK_WRITER, err) < 0 || bucket_tags(bucket, tags, err) < 0 ||
	    change(context, tags, err) < 0 || make_document(tags, &document, err) < 0)
		return -1;
	return ruleset_replace(bucket, &ruleset_tags, document, err);
}
