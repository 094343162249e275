#include "s3/xml_shape.h"

#include "s3/fault.h"
#include "s3/payload.h"
#include "s3/xml_write.h"

#include <string.h>

#define DEPTH_MAX 8
/* Bounds the memory of the tree. The largest lifecycle configuration has fewer. */
#define ELEMENTS_MAX 50000

/* Elements are told of when they end, so a record is complete before its parent hears of it. */
struct builder {
	const struct shape *members;
	json_t *unfinished[DEPTH_MAX + 1]; /* the record that is being filled at each depth */
	size_t elements;
};

static void builder_release(struct builder *builder)
{
	for (size_t i = 0; i < COUNT_OF(builder->unfinished); i++)
		json_decref(builder->unfinished[i]);
}

static json_t *take_record(struct builder *builder, size_t depth)
{
	return builder->unfinished[depth] ? TAKE(builder->unfinished[depth]) : json_object();
}

static bool skip_element(const char **path, const char *name)
{
	size_t length = strcspn(*path, "/");

	if (strncmp(*path, name, length) != 0 || name[length])
		return false;
	*path += length + ((*path)[length] == '/');
	return true;
}

struct spot {
	const struct shape *shape;
	size_t depth;
	bool is_wrapper; /* the element round a list's items */
};

static const struct shape *find_member(const struct shape *shape, const char **path)
{
	while (shape && shape->name &&
	       !skip_element(path, shape->item && !shape->wrapped ? shape->item : shape->name))
		shape++;
	return shape && shape->name ? shape : NULL;
}

static bool locate(const struct shape *members, const char *path, struct spot *spot)
{
	for (spot->depth = 0; (spot->shape = find_member(members, &path)); spot->depth++) {
		spot->is_wrapper = spot->shape->wrapped && !*path;
		if (spot->shape->wrapped && *path && !skip_element(&path, spot->shape->item))
			return false;
		if (!*path)
			return true;
		members = spot->shape->members;
	}
	return false;
}

/* NULL if the text does not fit. `<Filter>logs/</Filter>` must not become a filter of nothing. */
static json_t *make_value(struct builder *builder, const struct spot *spot, char *text)
{
	const struct shape *shape = spot->shape;
	uint64_t number;

	if (shape->type == SHAPE_TEXT && !shape->choices)
		return json_string(text);
	text = text_trim(text);
	if (shape->type == SHAPE_TEXT)
		return json_string(text);
	if (shape->type == SHAPE_RECORD)
		return *text ? NULL : take_record(builder, spot->depth + 1);
	if (shape->type == SHAPE_FLAG)
		return s3_list_has("true false", " ", text) ? json_boolean(strchr("tT", *text))
							    : NULL;
	if (!number_parse(text + (*text == '-'), &number) || number > INT64_MAX)
		return NULL;
	return json_integer(*text == '-' ? -(json_int_t)number : (json_int_t)number);
}

static int attach(struct builder *builder, const struct spot *spot, char *text)
{
	json_t **record = &builder->unfinished[spot->depth];
	const char *name = spot->shape->name;

	*record = take_record(builder, spot->depth);
	if (!spot->shape->item)
		return json_object_get(*record, name)
			       ? -1
			       : json_object_set_new(*record, name,
						     make_value(builder, spot, text));
	if (!json_object_get(*record, name) && json_object_set_new(*record, name, json_array()) < 0)
		return -1;
	if (spot->is_wrapper)
		return *text_trim(text) ? -1 : 0;
	return json_array_append_new(json_object_get(*record, name),
				     make_value(builder, spot, text));
}

static int visit(void *context, const char *path, char *text, struct error *err)
{
	struct builder *builder = context;
	struct spot spot;

	if (++builder->elements > ELEMENTS_MAX)
		return s3_fail(err, S3_DOCUMENT_TOO_LARGE, "the XML document has over %d elements",
			       ELEMENTS_MAX);
	if (!locate(builder->members, path, &spot) || attach(builder, &spot, text) < 0)
		return xml_unexpected(path, err);
	return 0;
}

static int finish(struct builder *builder, json_t **out, struct error *err)
{
	OWNED_JSON record = take_record(builder, 0);

	if (shape_check(builder->members, record, err) < 0)
		return s3_refine(err, ERR_INVALID, S3_MALFORMED_XML);
	*out = TAKE(record);
	return 0;
}

int xml_read_body(struct s3_call *call, const struct xml_form *form, json_t **out,
		  struct error *err)
{
	SCOPED(builder) builder = {.members = form->members};
	struct document document = {.root = form->root, .visit = visit, .context = &builder};

	return payload_read_document(call, &document, err) < 0 ? -1 : finish(&builder, out, err);
}

int xml_read_text(const char *text, const struct xml_form *form, json_t **out, struct error *err)
{
	SCOPED(builder) builder = {.members = form->members};
	struct memory_reader memory;

	if (xml_read(memory_reader_init(&memory, text, strlen(text)), form->root, visit, &builder,
		     err) < 0)
		return -1;
	return finish(&builder, out, err);
}

/* NOLINTBEGIN(misc-no-recursion): no deeper than the shape is */
static void add_members(struct buffer *out, const struct shape *members, const json_t *record);

static void add_value(struct buffer *out, const char *name, const struct shape *shape,
		      const json_t *value)
{
	if (shape->type == SHAPE_TEXT) {
		xml_label(out, name, json_string_value(value));
	} else if (shape->type == SHAPE_NUMBER) {
		xml_number(out, name, (uint64_t)json_integer_value(value));
	} else if (shape->type == SHAPE_FLAG) {
		xml_boolean(out, name, json_is_true(value));
	} else {
		xml_open(out, name);
		add_members(out, shape->members, value);
		xml_close(out, name);
	}
}

static void add_members(struct buffer *out, const struct shape *members, const json_t *record)
{
	for (const struct shape *shape = members; shape->name; shape++) {
		const json_t *value = json_object_get(record, shape->name);

		if (value && !shape->item)
			add_value(out, shape->name, shape, value);
		if (shape->wrapped)
			xml_open(out, shape->name);
		for (size_t i = 0; i < json_array_size(value); i++)
			add_value(out, shape->item, shape, json_array_get(value, i));
		if (shape->wrapped)
			xml_close(out, shape->name);
	}
}
/* NOLINTEND(misc-no-recursion) */

int xml_answer(struct s3_call *call, const struct xml_form *form, const json_t *record,
	       struct error *err)
{
	if (!record)
		return error_no_memory(err);
	add_members(xml_begin(call->response, form->root), form->members, record);
	xml_close(&call->response->body, form->root);
	return 0;
}
