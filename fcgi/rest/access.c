/* ?acl on a bucket or an object, and ?policy and ?access on a bucket. */
#include "http/pace.h"
#include "rest/routes.h"

#include <objctl/controls.h>

static int reply_acl(struct call *call, const struct meta *object, struct error *err)
{
	char name[USER_NAME_MAX + 1];
	struct acl acl;

	if (acl_read(call->bucket, object, &acl, err) < 0)
		return -1;
	struct buffer *out = reply_json(call, 200);

	emit_open(out, NULL, '{');
	emit_text(out, "owner", user_id_name(name, acl.owner));
	emit_open(out, "grants", '[');
	for (size_t i = 0; i < acl.count; i++) {
		emit_open(out, NULL, '{');
		emit_text(out, "permission", permission_name(acl.grants[i].permission));
		emit_text(out, "grantee", user_id_name(name, acl.grants[i].grantee));
		emit_close(out, '}');
	}
	emit_close(out, ']');
	emit_close(out, '}');
	return 0;
}

int rest_get_acl(struct call *call, struct error *err)
{
	struct access_request request = call_request(call, ACTION_GET_OBJECT_ACL, call->key);
	OWNED(object) object = NULL;

	if (call->key && access_open_object(&object, &call->caller, &request, err) < 0)
		return -1;
	return reply_acl(call, object ? &object_info(object)->meta : NULL, err);
}

static int add_grant(struct call *call, struct acl *acl, json_t *grant, struct error *err)
{
	const char *name, *grantee;
	enum permission permission;

	if (members_check(grant, "permission grantee", err) < 0 ||
	    member_required(grant, "permission", &name, err) < 0 ||
	    member_required(grant, "grantee", &grantee, err) < 0 ||
	    permission_parse(name, &permission, err) < 0)
		return -1;
	if (acl_add(acl, call->server->store, permission, grantee, err) == 0)
		return 0;
	err->code = err->code == ERR_NO_USER ? ERR_INVALID : err->code;
	return -1;
}

/* It takes what a GET gave, but a list cannot change the owner. */
static int read_acl(struct call *call, struct acl *acl, struct error *err)
{
	json_t *body = call_document(call, "canned grants owner", err);
	json_t *grants = json_object_get(body, "grants");
	const char *canned = NULL;

	if (!body || member_text(body, "canned", &canned, err) < 0 ||
	    (canned && acl_add_canned(acl, canned, err) < 0))
		return -1;
	if (grants ? !json_is_array(grants) : !canned)
		return error_set(err, ERR_INVALID,
				 "the body needs 'canned', a list of 'grants' or both");
	if (acl_check_count(json_array_size(grants), err) < 0)
		return -1;
	for (size_t i = 0; i < json_array_size(grants); i++)
		if (add_grant(call, acl, json_array_get(grants, i), err) < 0)
			return -1;
	return 0;
}

int rest_put_acl(struct call *call, struct error *err)
{
	struct access_request request = call_request(call, ACTION_PUT_OBJECT_ACL, call->key);
	struct acl acl = {0};

	call->response->status = 204;
	if (read_acl(call, &acl, err) < 0)
		return -1;
	if (call->key)
		return acl_set_on_object(&call->caller, &request, &acl, err);
	if (call_allow_writing(call, ACTION_PUT_BUCKET_ACL,
			       &(struct meta){.access = acl_level(&acl)}, err) < 0)
		return -1;
	return acl_set_on_bucket(call->bucket, &acl, err);
}

int rest_get_policy(struct call *call, struct error *err)
{
	return controls_policy(call->bucket, reply_json(call, 200), err);
}

int rest_put_policy(struct call *call, struct error *err)
{
	SCOPED(buffer) text = {0};
	struct paced_reader body;

	call->response->status = 204;
	if (reader_collect(paced_reader_init(&body, call->request->body), &text, POLICY_MAX, err) <
	    0)
		return -1;
	return controls_set_policy(call->bucket, buffer_text(&text), text.length, err);
}

int rest_delete_policy(struct call *call, struct error *err)
{
	call->response->status = 204;
	return controls_set_policy(call->bucket, NULL, 0, err);
}

static int reply_controls(struct call *call, struct error *err)
{
	SCOPED(pairs) texts = {0};
	struct controls controls;
	int is_public = controls_is_public(call->bucket, err);

	if (is_public < 0 || controls_read(call->bucket, &controls, err) < 0 ||
	    controls_text(call->bucket, &texts, err) < 0)
		return -1;
	struct buffer *out = reply_json(call, 200);

	emit_open(out, NULL, '{');
	emit_text(out, "owner", pairs_get(&texts, "owner"));
	emit_text(out, "ownership", ownership_name(controls.ownership));
	for (enum block each = 0; each < BLOCK_COUNT; each++)
		emit_boolean(out, block_name(each), controls.block.on[each]);
	emit_boolean(out, "public", is_public);
	emit_close(out, '}');
	return 0;
}

int rest_get_controls(struct call *call, struct error *err)
{
	if (call_allow(call, ACTION_GET_BUCKET_OWNERSHIP, NULL, err) < 0 ||
	    call_allow(call, ACTION_GET_BUCKET_POLICY_STATUS, NULL, err) < 0)
		return -1;
	return reply_controls(call, err);
}

static int add_change(struct call *call, struct pairs *changes, const char *name, json_t *value,
		      struct error *err)
{
	enum action needs = is_among(name, "owner")	  ? ACTION_ADMINISTER
			    : is_among(name, "ownership") ? ACTION_PUT_BUCKET_OWNERSHIP
							  : ACTION_PUT_PUBLIC_ACCESS_BLOCK;
	const char *text = json_is_true(value) ? "true" : "false";

	if (call_allow(call, needs, NULL, err) < 0)
		return -1;
	if (!json_is_boolean(value) && !(text = json_string_value(value)))
		return error_set(err, ERR_INVALID, "'%s' must be a string, true or false", name);
	return pairs_set(changes, name, text, err);
}

int rest_patch_controls(struct call *call, struct error *err)
{
	json_t *body = call_document(call, NULL, err);
	SCOPED(pairs) changes = {0};

	if (!body)
		return -1;
	if (json_object_size(body) == 0)
		return error_set(err, ERR_INVALID, "the body needs a control, such as 'ownership'");
	for (void *member = json_object_iter(body); member;
	     member = json_object_iter_next(body, member))
		if (add_change(call, &changes, json_object_iter_key(member),
			       json_object_iter_value(member), err) < 0)
			return -1;
	call->response->status = 204;
	return controls_configure(call->bucket, &changes, err);
}
