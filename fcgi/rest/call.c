#include "rest/call.h"

#include "http/pace.h"

#include <objctl/history.h>

#include <objctl/json_text.h>
#include <stdlib.h>
#include <string.h>

/* Holds the longest list of parts. */
#define DOCUMENT_MAX (2 * MIB)
#define SILENCE_MAX (5 * NANOSECONDS)

void call_release(struct call *call)
{
	object_free(call->object);
	bucket_free(call->bucket);
	json_decref(call->document);
	buffer_release(&call->path);
}

struct access_request call_request(const struct call *call, enum action action, const char *key)
{
	return (struct access_request){
		.action = action,
		.bucket = call->bucket_name,
		.handle = call->bucket,
		.key = key,
		.version = key == call->key ? call->version : (struct version_ref){0},
		.upload_id = request_query(call->request, "upload_id"),
		.context = &call->context,
	};
}

int call_allow(const struct call *call, enum action action, const char *key, struct error *err)
{
	struct access_request request = call_request(call, action, key);

	return access_check(&call->caller, &request, err);
}

int call_allow_writing(const struct call *call, enum action action, const struct meta *written,
		       struct error *err)
{
	struct access_request request = call_request(call, action, call->key);

	request.written = written;
	return access_check(&call->caller, &request, err);
}

int call_label(const struct call *call, enum action action, const char *key, struct meta *meta,
	       struct error *err)
{
	struct access_request request = call_request(call, action, key);

	return acl_label(&call->caller, &request, NULL, meta, err);
}

const struct guard *call_guard(struct call *call, enum action action, const struct meta *written)
{
	struct access_request request = call_request(call, action, call->key);

	request.written = written;
	request.written_later = !written;
	return access_guard_init(&call->guard, &call->caller, &request);
}

int call_open_object(struct call *call, const char *key, const struct version_ref *version,
		     struct object **out, struct error *err)
{
	struct access_request request = call_request(call, ACTION_GET_OBJECT, key);

	request.version = *version;
	if (key_check(key, err) < 0 || access_open_object(out, &call->caller, &request, err) < 0 ||
	    version_check_body(*out, call->bucket, key, err) < 0)
		return -1;
	return bucket_settings(call->bucket, &call->settings, err);
}

int call_open_source(struct call *call, const char *key, const struct version_ref *version,
		     struct object **out, struct error *err)
{
	if (call_open_object(call, key, version, out, err) < 0)
		return -1;
	call->context.copied_bucket = call->bucket_name;
	call->context.copied_key = key;
	return call_allow_later(call, ACTION_MODIFY_OBJECT, err);
}

int call_allow_later(const struct call *call, enum action action, struct error *err)
{
	struct access_request request = call_request(call, action, call->key);

	request.written_later = true;
	return access_check(&call->caller, &request, err);
}

int query_number(const struct call *call, const char *name, uint64_t *out, struct error *err)
{
	const char *text = request_query(call->request, name);

	if (text && !number_parse(text, out))
		return error_set(err, ERR_INVALID, "%s must be a whole number, not '%s'", name,
				 text);
	return 0;
}

int query_flag(const struct call *call, const char *name, bool *out, struct error *err)
{
	const char *text = request_query(call->request, name);

	if (text && !boolean_parse(*text ? text : "true", out))
		return error_set(err, ERR_INVALID, "%s must be true or false, not '%s'", name,
				 text);
	return 0;
}

int query_bypass(const struct call *call, bool *out, struct error *err)
{
	if (query_flag(call, "bypass_governance", out, err) < 0)
		return -1;
	return *out ? call_allow(call, ACTION_BYPASS_GOVERNANCE, call->key, err) : 0;
}

int query_limit(const struct call *call, uint64_t *out, struct error *err)
{
	*out = PAGE_MAX;
	if (query_number(call, "limit", out, err) < 0)
		return -1;
	if (*out == 0)
		return error_set(err, ERR_INVALID, "limit must be at least 1");
	*out = smaller(*out, PAGE_MAX);
	return 0;
}

bool is_among(const char *word, const char *words)
{
	for (const char *next = words; next && *next; next += *next == ' ') {
		size_t length = strcspn(next, " ");

		if (strncmp(next, word, length) == 0 && word[length] == '\0')
			return true;
		next += length;
	}
	return false;
}

int members_check(json_t *value, const char *members, struct error *err)
{
	const char *name;
	json_t *member;

	if (!json_is_object(value))
		return error_set(err, ERR_INVALID, "expected a JSON object");
	json_object_foreach(value, name, member) if (
		members &&
		!is_among(name, members)) return error_set(err, ERR_INVALID,
							   "unknown member '%s'; this takes: %s",
							   name, members);
	return 0;
}

json_t *call_document(struct call *call, const char *members, struct error *err)
{
	SCOPED(buffer) text = {0};
	struct paced_reader body;
	json_error_t problem;

	if (reader_collect(paced_reader_init(&body, call->request->body), &text, DOCUMENT_MAX,
			   err) < 0 ||
	    json_text_check(buffer_text(&text), text.length, err) < 0)
		return NULL;
	if (text.length == 0)
		buffer_add_text(&text, "{}");
	call->document =
		json_loadb(buffer_text(&text), text.length, JSON_REJECT_DUPLICATES, &problem);
	if (!call->document) {
		error_set(err, ERR_INVALID, "the body is not JSON: line %d: %s", problem.line,
			  problem.text);
		return NULL;
	}
	return members_check(call->document, members, err) < 0 ? NULL : call->document;
}

int member_text(json_t *object, const char *name, const char **out, struct error *err)
{
	json_t *value = json_object_get(object, name);

	if (!value || json_is_null(value))
		return 0;
	if (!json_is_string(value))
		return error_set(err, ERR_INVALID, "'%s' must be a string", name);
	*out = json_string_value(value);
	return 0;
}

int member_number(json_t *object, const char *name, uint64_t *out, struct error *err)
{
	json_t *value = json_object_get(object, name);

	if (!value || json_is_null(value))
		return 0;
	if (!json_is_integer(value) || json_integer_value(value) < 0)
		return error_set(err, ERR_INVALID, "'%s' must be a whole number", name);
	*out = (uint64_t)json_integer_value(value);
	return 0;
}

int member_required(json_t *object, const char *name, const char **out, struct error *err)
{
	*out = json_string_value(json_object_get(object, name));
	return *out ? 0 : error_set(err, ERR_INVALID, "the body needs the string '%s'", name);
}

int read_access(const char *text, enum access_level *out, struct error *err)
{
	if (text && !access_level_parse(text, out))
		return error_set(err, ERR_INVALID, "access must be public or private, not '%s'",
				 text);
	return 0;
}

int read_meta(const struct call *call, struct meta *meta, struct error *err)
{
	if (http_collect_meta(call->request, NULL, meta, err) < 0 ||
	    http_collect_tags(call->request, &meta->tags, err) < 0 ||
	    http_collect_lock(call->request, &meta->lock, err) < 0)
		return -1;
	return read_access(request_header(call->request, ACCESS_HEADER), &meta->access, err);
}

struct buffer *reply_json(struct call *call, int status)
{
	if (!call->response->started) {
		call->response->status = status;
		response_header(call->response, "Content-Type", "application/json");
	}
	return &call->response->body;
}

int reply_tree(struct call *call, json_t *value, struct error *err)
{
	char *text = json_dumps(value, JSON_COMPACT);

	json_decref(value);
	if (!text)
		return error_no_memory(err);
	buffer_add_text(reply_json(call, 200), text);
	free(text);
	return 0;
}

void emit_etag(struct buffer *out, const char *etag)
{
	char quoted[QUOTED_ETAG_SIZE];

	emit_text(out, "etag", http_quote_etag(quoted, etag));
}

void reply_written(struct call *call, int status, const struct object_info *info)
{
	struct buffer *out = reply_json(call, status);
	char id[VERSION_ID_SIZE];

	http_add_etag(call->response, info->content.etag);
	emit_open(out, NULL, '{');
	emit_text(out, "key", call->key);
	emit_etag(out, info->content.etag);
	emit_number(out, "size", info->content.size);
	if (info->version.has_id)
		emit_text(out, "version_id", version_id_format(id, &info->version));
	if (call->version.name)
		emit_text(out, "version_name", call->version.name);
	if (info->epoch > 0) {
		emit_number(out, "sealed_length", info->sealed.size);
		emit_number(out, "epoch", info->epoch);
	}
	emit_close(out, '}');
}

int reply_keep_alive(struct call *call, int status, struct error *err)
{
	int64_t now = clock_steady();

	if (now - call->silent_since < SILENCE_MAX)
		return 0;
	call->silent_since = now;
	buffer_add_char(reply_json(call, status), ' ');
	return response_flush(call->response, err);
}
