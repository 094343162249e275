/* /v1/BUCKET/KEY, and the listing of /v1/BUCKET. */
#include "rest/routes.h"

#include <objctl/history.h>

#include <stdio.h>
#include <string.h>

struct listing {
	struct call *call;
	struct buffer prefixes;
	char last[KEY_MAX + 1];
	char last_id[VERSION_NAME_MAX + 2]; /* as `after_id` takes it */
};

static void add_version(struct call *call, const struct version *version)
{
	char id[VERSION_ID_SIZE];

	if (call->version.name)
		response_header(call->response, VERSION_NAME_HEADER, call->version.name);
	if (version->has_id)
		response_header(call->response, VERSION_ID_HEADER, version_id_format(id, version));
}

int rest_get_object(struct call *call, struct error *err)
{
	const struct object_info *info = object_info(call->object);
	enum access_level access = access_effective(info->meta.access, &call->settings);

	response_header(call->response, ACCESS_HEADER, access_level_name(access));
	response_header(call->response, "Vary", VERSION_NAME_HEADER);
	add_version(call, &info->version);
	http_add_append_state(call->response, info);
	return http_send_object(call->request, call->response, call->object, NULL, err);
}

/* Publishing is more than the plain PUT that an upload token is good for. */
static int allow_access(struct call *call, enum access_level access, struct error *err)
{
	if (access != ACCESS_PUBLIC || call->caller.kind != CALLER_UPLOADER)
		return 0;
	if (bucket_settings(call->bucket, &call->settings, err) < 0)
		return -1;
	if (call->settings.access != ACCESS_PUBLIC)
		return error_set(err, ERR_FORBIDDEN,
				 "an upload token cannot make an object public");
	return 0;
}

int rest_put_object(struct call *call, struct error *err)
{
	const struct request *request = call->request;
	SCOPED(object_info) info = {0};
	SCOPED(meta) meta = {0};
	struct http_conditions conditions;
	struct digests expect = {0};
	struct put_request put = {.key = call->key,
				  .body = request->body,
				  .meta = &meta,
				  .expect = &expect,
				  .version_name = call->version.name,
				  .only_if = *http_conditions_read(&conditions, request, "")};

	if ((put.version_name && call_allow_later(call, ACTION_MODIFY_OBJECT, err) < 0) ||
	    read_meta(call, &meta, err) < 0 || allow_access(call, meta.access, err) < 0 ||
	    call_label(call, ACTION_PUT_OBJECT, call->key, &meta, err) < 0 ||
	    http_content_md5(request, &expect.md5, err) < 0 ||
	    http_no_wait(request, &put.no_wait, err) < 0)
		return -1;
	put.only_if.guard = call_guard(call, ACTION_PUT_OBJECT, &meta);
	if (object_put(call->bucket, &put, &info, err) < 0)
		return -1;
	reply_written(call, 201, &info);
	return 0;
}

int rest_delete_object(struct call *call, struct error *err)
{
	struct http_conditions conditions;
	struct delete_request request = {
		.key = call->key,
		.version = call->version,
		.only_if = *http_conditions_read(&conditions, call->request, "")};
	struct version version = {0};

	request.only_if.guard = call_guard(call, ACTION_DELETE_OBJECT, NULL);
	if (query_bypass(call, &request.bypass_governance, err) < 0 ||
	    object_delete_version(call->bucket, &request, &version, err) < 0)
		return -1;
	if (version.is_marker || request.version.id)
		add_version(call, &version);
	call->response->status = 204;
	return 0;
}

/* A copy takes its source's tags along, unless it is given others. */
static int choose_tags(struct call *call, const char *key, const struct version_ref *version,
		       struct meta *meta, struct error *err)
{
	struct access_request reading = call_request(call, ACTION_GET_OBJECT_TAGGING, key);

	if (request_header(call->request, "x-amz-tagging"))
		return http_collect_tags(call->request, &meta->tags, err);
	reading.version = *version;
	reading.object = meta;
	return meta->tags.count > 0 ? access_check(&call->caller, &reading, err) : 0;
}

static int copy_version(struct call *call, const char *key, const struct version_ref *version,
			const struct condition *only_if, struct error *err)
{
	const struct request *request = call->request;
	SCOPED(object_info) info = {0};
	SCOPED(meta) meta = {0};
	OWNED(object) source = NULL;
	struct copy_request copy = {.key = call->key,
				    .meta = &meta,
				    .only_if = *only_if,
				    .version_name = call->version.name};

	if (call_open_source(call, key, version, &source, err) < 0 ||
	    meta_copy(&meta, &object_info(source)->meta, err) < 0 ||
	    choose_tags(call, key, version, &meta, err) < 0 ||
	    http_collect_lock(request, &meta.lock, err) < 0 ||
	    read_access(request_header(request, ACCESS_HEADER), &meta.access, err) < 0 ||
	    call_label(call, ACTION_MODIFY_OBJECT, call->key, &meta, err) < 0)
		return -1;
	copy.source = source;
	copy.only_if.guard = call_guard(call, ACTION_MODIFY_OBJECT, &meta);
	if (object_copy(call->bucket, &copy, &info, err) < 0)
		return -1;
	reply_written(call, 201, &info);
	return 0;
}

static int read_version(json_t *body, struct version_ref *version, struct error *err)
{
	if (member_text(body, "version_id", &version->id, err) < 0)
		return -1;
	return member_text(body, "version_name", &version->name, err);
}

int rest_copy_object(struct call *call, struct error *err)
{
	json_t *body = call_document(call, "source version_id version_name", err);
	struct http_conditions conditions;
	struct version_ref version = {0};
	const char *source;

	if (!body || member_required(body, "source", &source, err) < 0 ||
	    read_version(body, &version, err) < 0)
		return -1;
	return copy_version(call, source, &version,
			    http_conditions_read(&conditions, call->request, ""), err);
}

static int find_past(struct call *call, const char *time, struct past_version *out,
		     struct error *err)
{
	int64_t at = 0;

	if (time && !time_parse_date(time, &at))
		return error_set(err, ERR_INVALID, "'at' must be a time in RFC 3339");
	if (call_allow(call, ACTION_LIST_VERSIONS, NULL, err) < 0)
		return -1;
	return history_find_one(call->bucket, call->key, time ? &at : NULL, out, err);
}

/* Without a version or a time it undeletes, and so must find no object. */
int rest_restore_object(struct call *call, struct error *err)
{
	json_t *body = call_document(call, "version_id version_name at", err);
	struct http_conditions conditions;
	struct condition only_if = *http_conditions_read(&conditions, call->request, "");
	struct version_ref version = {0};
	struct past_version past;
	const char *time = NULL;

	if (!body || read_version(body, &version, err) < 0 ||
	    member_text(body, "at", &time, err) < 0)
		return -1;
	if (!!version.id + !!version.name + !!time > 1)
		return error_set(err, ERR_INVALID,
				 "give one of 'version_id', 'version_name' and 'at'");
	if (!version.id && !version.name) {
		if (find_past(call, time, &past, err) < 0)
			return -1;
		version.id = past.id;
		only_if.if_none_match = time ? only_if.if_none_match : "*";
	}
	return copy_version(call, call->key, &version, &only_if, err);
}

/* Clients resolve "." and ".." between slashes, so such a key gets its slashes encoded. */
static bool has_dot_segment(const char *key)
{
	for (const char *next = key; next; next = strchr(next, '/')) {
		next += *next == '/';

		size_t dots = strspn(next, ".");

		if ((dots == 1 || dots == 2) && (next[dots] == '/' || next[dots] == '\0'))
			return true;
	}
	return false;
}

static void emit_url(struct buffer *out, const struct call *call, const char *key)
{
	const char *base = call->server->settings->url;
	const char *host =
		*call->request->host ? call->request->host : call->server->settings->address;
	SCOPED(buffer) url = {0};

	if (base)
		buffer_printf(&url, "%s/v1/%s/", base, call->bucket_name);
	else
		buffer_printf(&url, "%s://%s/v1/%s/", call->request->scheme, host,
			      call->bucket_name);
	percent_encode(&url, key, has_dot_segment(key) ? "" : "/");
	out->failed |= url.failed;
	emit_text(out, "url", buffer_text(&url));
}

/* The call's `settings` must have been read. */
static void emit_fields(struct buffer *out, const struct call *call, const struct list_entry *entry)
{
	emit_text(out, "key", entry->key);
	emit_number(out, "size", entry->size);
	emit_etag(out, entry->etag);
	emit_text(out, "content_type",
		  entry->content_type ? entry->content_type : CONTENT_TYPE_DEFAULT);
	emit_text(out, "access",
		  access_level_name(access_effective(entry->access, &call->settings)));
	emit_time(out, "last_modified", entry->modified);
}

static void emit_item(struct buffer *out, const struct call *call, const struct list_entry *entry)
{
	emit_open(out, NULL, '{');
	emit_fields(out, call, entry);
	emit_url(out, call, entry->key);
	emit_close(out, '}');
}

/* As in a batch: If-Match is about the object that moves, If-None-Match about its new key. */
static int move_object(struct call *call, struct move_request *move, struct object_info *info,
		       struct error *err)
{
	struct access_request request = call_request(call, ACTION_MODIFY_OBJECT, call->key);

	move->only_if.if_none_match = TAKE(move->source_if.if_none_match);
	if (acl_admit_move(&call->caller, &request, move->to, move->access, err) < 0)
		return -1;
	move->only_if.guard = access_guard_init_move(&call->guard, &call->caller, &request);
	return object_move(call->bucket, call->bucket, move, info, err);
}

static int change_object(struct call *call, struct move_request *move, struct object_info *info,
			 struct error *err)
{
	struct access_request request = call_request(call, ACTION_PUT_OBJECT_ACL, call->key);
	const struct condition *only_if = &move->source_if;

	if (move->to)
		return move_object(call, move, info, err);
	if (move->access == ACCESS_INHERIT)
		return error_set(err, ERR_INVALID, "the body needs 'key' or 'access'");
	if (only_if->if_match || only_if->if_none_match || only_if->if_modified_since ||
	    only_if->if_unmodified_since)
		return error_set(err, ERR_INVALID, "a change of access alone takes no condition");
	move->to = call->key;
	return acl_set_level(&call->caller, &request, move->access, info, err);
}

int rest_patch_object(struct call *call, struct error *err)
{
	json_t *body = call_document(call, "key access", err);
	SCOPED(object_info) info = {0};
	struct http_conditions conditions;
	struct move_request move = {.key = call->key,
				    .source_if =
					    *http_conditions_read(&conditions, call->request, "")};
	const char *access = NULL;

	if (!body || member_text(body, "key", &move.to, err) < 0 ||
	    member_text(body, "access", &access, err) < 0 ||
	    read_access(access, &move.access, err) < 0 ||
	    bucket_settings(call->bucket, &call->settings, err) < 0 ||
	    change_object(call, &move, &info, err) < 0)
		return -1;
	emit_item(reply_json(call, 200), call,
		  &(struct list_entry){.key = move.to,
				       .size = info.content.size,
				       .modified = info.modified,
				       .etag = info.content.etag,
				       .content_type = info.meta.content_type,
				       .access = info.meta.access});
	return 0;
}

static void listing_release(struct listing *listing)
{
	buffer_release(&listing->prefixes);
}

static int visit_entry(void *context, const struct list_entry *entry, struct error *err)
{
	struct listing *listing = context;
	struct buffer *out = &listing->call->response->body;

	if (entry->is_prefix)
		emit_text(&listing->prefixes, NULL, entry->key);
	else
		emit_item(out, listing->call, entry);
	text_copy(listing->last, sizeof(listing->last), entry->key);
	return buffer_check(out, err);
}

static int visit_version(void *context, const struct version_entry *version, struct error *err)
{
	struct listing *listing = context;
	const struct list_entry *entry = &version->entry;
	struct buffer *out = &listing->call->response->body;

	*listing->last_id = '\0';
	if (entry->is_prefix)
		return visit_entry(listing, entry, err);
	text_copy(listing->last, sizeof(listing->last), entry->key);
	emit_open(out, NULL, '{');
	emit_fields(out, listing->call, entry);
	if (version->name) {
		(void)snprintf(listing->last_id, sizeof(listing->last_id), "~%s", version->name);
		emit_text(out, "version_name", version->name);
	} else {
		emit_text(out, "version_id", version_id_format(listing->last_id, &entry->version));
	}
	emit_boolean(out, "is_latest", version->is_latest);
	emit_boolean(out, "delete_marker", entry->version.is_marker);
	emit_close(out, '}');
	return buffer_check(out, err);
}

static int list(struct call *call, bool versions, struct error *err)
{
	SCOPED(listing) listing = {.call = call};
	struct version_query query = {
		.keys.prefix = request_query(call->request, "prefix"),
		.keys.delimiter = request_query(call->request, "delimiter"),
		.keys.after = request_query(call->request, "cursor"),
		.after_id = request_query(call->request, "version_cursor"),
		.named = true,
	};
	struct buffer *out = reply_json(call, 200);
	bool truncated;

	emit_open(out, NULL, '{');
	emit_open(out, versions ? "versions" : "objects", '[');
	emit_open(&listing.prefixes, NULL, '[');
	if (query_limit(call, &query.keys.limit, err) < 0 ||
	    bucket_settings(call->bucket, &call->settings, err) < 0 ||
	    (versions ? object_list_versions(call->bucket, &query, visit_version, &listing,
					     &truncated, err)
		      : object_list(call->bucket, &query.keys, visit_entry, &listing, &truncated,
				    err)) < 0)
		return -1;
	emit_close(&listing.prefixes, ']');
	emit_close(out, ']');
	if (query.keys.delimiter)
		emit_fragment(out, "prefixes", &listing.prefixes);
	if (truncated)
		emit_text(out, "next_cursor", listing.last);
	if (truncated && versions)
		emit_text(out, "next_version_cursor", listing.last_id);
	emit_close(out, '}');
	return 0;
}

int rest_list_objects(struct call *call, struct error *err)
{
	return list(call, false, err);
}

int rest_list_versions(struct call *call, struct error *err)
{
	return list(call, true, err);
}
