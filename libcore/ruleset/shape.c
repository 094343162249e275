#include <objctl/shape.h>
#include <string.h>

/* The place in the document, for messages. */
struct trail {
	struct buffer path;
	struct error *err;
};

static void trail_release(struct trail *trail)
{
	buffer_release(&trail->path);
}

static int refuse(const struct trail *trail, const char *cause, const char *more)
{
	return error_set(trail->err, ERR_INVALID, "%.300s %s%s",
			 trail->path.length ? trail->path.data : "the document", cause, more);
}

static size_t enter(struct trail *trail, const char *name)
{
	size_t length = trail->path.length;

	buffer_printf(&trail->path, "%s%s", length ? "." : "", name);
	return length;
}

static bool is_choice(const char *choices, const char *text)
{
	while (*choices) {
		size_t length = strcspn(choices, "|");

		if (strncmp(choices, text, length) == 0 && !text[length])
			return true;
		choices += length + (choices[length] == '|');
	}
	return false;
}

static int check_names(const struct shape *members, json_t *record, struct trail *trail)
{
	for (void *at = json_object_iter(record); at; at = json_object_iter_next(record, at)) {
		const struct shape *known = members;

		while (known->name && strcmp(known->name, json_object_iter_key(at)) != 0)
			known++;
		if (!known->name) {
			enter(trail, json_object_iter_key(at));
			return refuse(trail, "is unknown here", "");
		}
	}
	return 0;
}

/* NOLINTBEGIN(misc-no-recursion): no deeper than the tables are */
static int check_record(const struct shape *members, json_t *record, struct trail *trail);

static int check_value(const struct shape *shape, json_t *value, struct trail *trail)
{
	if (shape->type == SHAPE_RECORD)
		return check_record(shape->members, value, trail);
	if (shape->type == SHAPE_NUMBER)
		return json_is_integer(value) ? 0 : refuse(trail, "must be a whole number", "");
	if (shape->type == SHAPE_FLAG)
		return json_is_boolean(value) ? 0 : refuse(trail, "must be true or false", "");
	if (!json_is_string(value))
		return refuse(trail, "must be a string", "");
	if (shape->choices && !is_choice(shape->choices, json_string_value(value)))
		return refuse(trail, "must be ", shape->choices);
	return 0;
}

static int check_member(const struct shape *shape, json_t *value, struct trail *trail)
{
	size_t length = trail->path.length;

	if (!value)
		return shape->required ? refuse(trail, "is missing", "") : 0;
	if (!shape->item)
		return check_value(shape, value, trail);
	if (!json_is_array(value))
		return refuse(trail, "must be a list", "");
	if (shape->required && !shape->wrapped && json_array_size(value) == 0)
		return refuse(trail, "must not be empty", "");
	for (size_t i = 0; i < json_array_size(value); i++) {
		buffer_printf(&trail->path, "[%zu]", i);
		if (check_value(shape, json_array_get(value, i), trail) < 0)
			return -1;
		buffer_resize(&trail->path, length);
	}
	return 0;
}

static int check_record(const struct shape *members, json_t *record, struct trail *trail)
{
	if (!json_is_object(record))
		return refuse(trail, "must be an object", "");
	if (check_names(members, record, trail) < 0)
		return -1;
	for (const struct shape *member = members; member->name; member++) {
		size_t length = enter(trail, member->name);

		if (check_member(member, json_object_get(record, member->name), trail) < 0)
			return -1;
		buffer_resize(&trail->path, length);
	}
	return 0;
}
/* NOLINTEND(misc-no-recursion) */

int shape_check(const struct shape *members, json_t *record, struct error *err)
{
	SCOPED(trail) trail = {.err = err};

	return check_record(members, record, &trail);
}

const char *record_text(const json_t *record, const char *name)
{
	return json_string_value(json_object_get(record, name));
}

int64_t record_number(const json_t *record, const char *name)
{
	return json_integer_value(json_object_get(record, name));
}
