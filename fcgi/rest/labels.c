/* ?tags and ?lock on an object; ?tags, ?cors and ?lifecycle on a bucket. */
#include "http/pace.h"
#include "rest/routes.h"

#include <objctl/history.h>
#include <objctl/ruleset.h>

static int reply_tags(struct call *call, const struct pairs *tags, struct error *err)
{
	OWNED_JSON object = json_object();

	for (size_t i = 0; i < tags->count; i++)
		if (json_object_set_new(object, tags->items[i].name,
					json_string(tags->items[i].value)) < 0)
			return error_no_memory(err);
	return reply_tree(call, json_pack("{sO}", "tags", object), err);
}

static int read_tags(struct call *call, struct pairs *tags, struct error *err)
{
	json_t *body = call_document(call, "tags", err);

	return body ? tags_from_object(json_object_get(body, "tags"), tags, err) : -1;
}

/* The route was decided on whatever the key had then. */
static int open_version(struct call *call, enum action action, struct object **out,
			struct error *err)
{
	struct access_request request = call_request(call, action, call->key);

	if (object_open_version(out, call->bucket, call->key, &call->version, err) < 0)
		return -1;
	request.object = &object_info(*out)->meta;
	if (access_check(&call->caller, &request, err) < 0)
		return -1;
	return version_check_body(*out, call->bucket, call->key, err);
}

int rest_get_tags(struct call *call, struct error *err)
{
	OWNED(object) object = NULL;
	SCOPED(pairs) tags = {0};

	if (call->key ? open_version(call, ACTION_GET_OBJECT_TAGGING, &object, err) < 0
		      : bucket_tags(call->bucket, &tags, err) < 0)
		return -1;
	return reply_tags(call, object ? &object_info(object)->meta.tags : &tags, err);
}

static int replace_tags(struct call *call, enum action on_object, const struct pairs *tags,
			struct error *err)
{
	struct update_request update = {
		.key = call->key,
		.version = call->version,
		.guard = call_guard(call, on_object, &(struct meta){.tags = *tags})};
	struct tag_change change = {.set = tags, .replace = true};

	return call->key ? object_change_tags(call->bucket, &update, &change, NULL, err)
			 : bucket_set_tags(call->bucket, tags, err);
}

int rest_put_tags(struct call *call, struct error *err)
{
	SCOPED(pairs) tags = {0};

	if (read_tags(call, &tags, err) < 0 ||
	    call_allow_writing(call,
			       call->key ? ACTION_PUT_OBJECT_TAGGING : ACTION_PUT_BUCKET_TAGGING,
			       &(struct meta){.tags = tags}, err) < 0 ||
	    replace_tags(call, ACTION_PUT_OBJECT_TAGGING, &tags, err) < 0)
		return -1;
	return reply_tags(call, &tags, err);
}

int rest_delete_tags(struct call *call, struct error *err)
{
	call->response->status = 204;
	return replace_tags(call, ACTION_DELETE_OBJECT_TAGGING, &(struct pairs){0}, err);
}

static int reply_retention(struct call *call, const struct object_lock *lock, struct error *err)
{
	bool retained = lock->mode != RETENTION_NONE;
	char until[TIME_TEXT_SIZE];

	return reply_tree(
		call,
		json_pack("{ss? ss?}", "mode", retained ? retention_mode_name(lock->mode) : NULL,
			  "until",
			  retained ? time_format_seconds(until, TIME_RFC3339, lock->until) : NULL),
		err);
}

static int reply_hold(struct call *call, const struct object_lock *lock, struct error *err)
{
	return reply_tree(call, json_pack("{sb}", "legal_hold", lock->legal_hold), err);
}

int rest_get_lock(struct call *call, struct error *err)
{
	bool retention = request_query(call->request, "retention");
	OWNED(object) object = NULL;

	if (open_version(call,
			 retention ? ACTION_GET_OBJECT_RETENTION : ACTION_GET_OBJECT_LEGAL_HOLD,
			 &object, err) < 0)
		return -1;
	return (retention ? reply_retention : reply_hold)(call, &object_info(object)->meta.lock,
							  err);
}

static int change_lock(struct call *call, const struct lock_change *change, struct error *err)
{
	enum action action =
		change->sets_hold ? ACTION_PUT_OBJECT_LEGAL_HOLD : ACTION_PUT_OBJECT_RETENTION;
	struct update_request update = {.key = call->key, .version = call->version};
	struct meta written = {.lock = change->lock};

	if (call_allow_writing(call, action, &written, err) < 0 ||
	    query_bypass(call, &update.bypass_governance, err) < 0)
		return -1;
	update.guard = call_guard(call, action, &written);
	if (object_change_lock(call->bucket, &update, change, NULL, err) < 0)
		return -1;
	if (call->request->method != HTTP_DELETE)
		return (change->sets_hold ? reply_hold : reply_retention)(call, &change->lock, err);
	call->response->status = 204;
	return 0;
}

int rest_put_retention(struct call *call, struct error *err)
{
	json_t *body = call_document(call, "mode until", err);
	struct lock_change change = {.sets_retention = true};
	const char *mode, *until;

	if (!body || member_required(body, "mode", &mode, err) < 0 ||
	    member_required(body, "until", &until, err) < 0)
		return -1;
	if (!retention_mode_parse(mode, &change.lock.mode))
		return error_set(err, ERR_INVALID, "'mode' must be governance or compliance");
	if (!time_parse_date(until, &change.lock.until))
		return error_set(err, ERR_INVALID, "'until' must be a time in RFC 3339");
	return change_lock(call, &change, err);
}

int rest_delete_retention(struct call *call, struct error *err)
{
	return change_lock(call, &(struct lock_change){.sets_retention = true}, err);
}

int rest_put_hold(struct call *call, struct error *err)
{
	json_t *body = call_document(call, "legal_hold", err);
	json_t *value = json_object_get(body, "legal_hold");
	struct lock_change change = {.lock.legal_hold = json_is_true(value), .sets_hold = true};

	if (!body)
		return -1;
	if (!json_is_boolean(value))
		return error_set(err, ERR_INVALID, "'legal_hold' must be true or false");
	return change_lock(call, &change, err);
}

static const struct ruleset_kind *kind_of(const struct call *call)
{
	return request_query(call->request, "cors") ? &ruleset_cors : &ruleset_lifecycle;
}

int rest_get_rules(struct call *call, struct error *err)
{
	json_t *rules = NULL;

	if (ruleset_load(call->bucket, kind_of(call), &rules, err) < 0)
		return -1;
	if (rules)
		return reply_tree(call, rules, err);
	return error_set(err, ERR_NO_RULES, "%s has no %s rules", call->bucket_name,
			 kind_of(call)->name);
}

int rest_put_rules(struct call *call, struct error *err)
{
	OWNED_JSON rules = NULL;
	struct paced_reader body;

	if (ruleset_parse(paced_reader_init(&body, call->request->body), &rules, err) < 0 ||
	    ruleset_save(call->bucket, kind_of(call), rules, err) < 0)
		return -1;
	return reply_tree(call, TAKE(rules), err);
}

int rest_delete_rules(struct call *call, struct error *err)
{
	call->response->status = 204;
	return ruleset_save(call->bucket, kind_of(call), NULL, err);
}
