/* /v1/buckets: buckets and their settings. */
#include "rest/routes.h"

#include <objctl/controls.h>

#include <string.h>

static int emit_bucket(struct buffer *out, struct bucket *bucket, struct error *err)
{
	SCOPED(pairs) texts = {0};
	struct bucket_settings settings;

	if (bucket_settings(bucket, &settings, err) < 0 ||
	    bucket_settings_text(&settings, &texts, err) < 0)
		return -1;
	emit_open(out, NULL, '{');
	emit_text(out, "name", bucket_name(bucket));
	emit_text(out, "access", access_level_name(settings.access));
	emit_number(out, "pack_below", settings.pack_below);
	emit_number(out, "quota", settings.quota);
	emit_boolean(out, "direct_io", settings.direct_io);
	emit_text(out, "versioning", pairs_get(&texts, "versioning"));
	emit_boolean(out, "object_lock", settings.object_lock);
	emit_text(out, "retention", pairs_get(&texts, "retention"));
	emit_number(out, "keep_events", settings.keep_events);
	emit_close(out, '}');
	return 0;
}

/* As bucket_configure takes it; null restores the default. */
static int add_setting(struct pairs *settings, const char *name, json_t *value, struct error *err)
{
	SCOPED(buffer) text = {0};

	if (json_is_string(value))
		buffer_add_text(&text, json_string_value(value));
	else if (json_is_integer(value))
		buffer_printf(&text, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
	else if (json_is_boolean(value))
		buffer_add_text(&text, json_is_true(value) ? "true" : "false");
	else if (!json_is_null(value))
		return error_set(err, ERR_INVALID,
				 "'%s' must be a string, a whole number, true, false or null",
				 name);
	if (buffer_check(&text, err) < 0)
		return -1;
	return pairs_set(settings, name, buffer_text(&text), err);
}

/* Every member but the name is a setting. */
static int read_settings(json_t *body, struct pairs *settings, struct error *err)
{
	const char *name;
	json_t *value;

	json_object_foreach(body, name,
			    value) if (strcmp(name, "name") != 0 &&
				       add_setting(settings, name, value, err) < 0) return -1;
	return 0;
}

/* `changes` may be NULL. */
static int reply_bucket(struct call *call, int status, const char *name,
			const struct pairs *changes, struct error *err)
{
	bool changing = changes && changes->count > 0;

	if (bucket_open(&call->bucket, call->server->store, name,
			changing ? BUCKET_WRITE : BUCKET_READ, err) < 0 ||
	    (changing && controls_change_settings(call->bucket, changes, err) < 0))
		return -1;
	return emit_bucket(reply_json(call, status), call->bucket, err);
}

int rest_create_bucket(struct call *call, struct error *err)
{
	SCOPED(pairs) settings = {0};
	json_t *body = call_document(call, NULL, err);
	const char *name;

	if (!body || member_required(body, "name", &name, err) < 0 ||
	    read_settings(body, &settings, err) < 0)
		return -1;
	if (bucket_create(call->server->store, name, &settings, err) == 0)
		return reply_bucket(call, 201, name, NULL, err);
	return err->code == ERR_BUCKET_EXISTS ? reply_bucket(call, 201, name, &settings, err) : -1;
}

int rest_get_bucket(struct call *call, struct error *err)
{
	return reply_bucket(call, 200, call->bucket_name, NULL, err);
}

int rest_patch_bucket(struct call *call, struct error *err)
{
	SCOPED(pairs) changes = {0};
	json_t *body = call_document(call, NULL, err);
	const char *name = call->bucket_name;

	if (!body || member_text(body, "name", &name, err) < 0 ||
	    read_settings(body, &changes, err) < 0)
		return -1;
	if (strcmp(name, call->bucket_name) != 0)
		return error_set(err, ERR_INVALID, "a bucket cannot be renamed");
	if (changes.count == 0)
		return error_set(err, ERR_INVALID, "the body needs a setting, such as 'access'");
	return reply_bucket(call, 200, name, &changes, err);
}

int rest_delete_bucket(struct call *call, struct error *err)
{
	if (bucket_delete(call->server->store, call->bucket_name, err) < 0 &&
	    err->code != ERR_NO_BUCKET)
		return -1;
	call->response->status = 204;
	return 0;
}

/* One bucket that cannot be opened is named with its trouble, and hides no other. */
static int visit_bucket(void *context, const char *name, int64_t created, struct error *err)
{
	struct call *call = context;
	struct buffer *out = &call->response->body;
	OWNED(bucket) bucket = NULL;

	(void)created;
	if ((bucket_open(&bucket, call->server->store, name, BUCKET_READ, err) == 0 &&
	     emit_bucket(out, bucket, err) == 0) ||
	    err->code == ERR_NO_BUCKET)
		return 0;
	response_log_failure(call->response, err);
	emit_open(out, NULL, '{');
	emit_text(out, "name", name);
	emit_text(out, "error", err->message);
	emit_close(out, '}');
	return 0;
}

int rest_list_buckets(struct call *call, struct error *err)
{
	struct buffer *out = reply_json(call, 200);

	emit_open(out, NULL, '{');
	emit_open(out, "buckets", '[');
	if (bucket_list(call->server->store, visit_bucket, call, err) < 0)
		return -1;
	emit_close(out, ']');
	emit_close(out, '}');
	return 0;
}
