/* Deciding the writes that make an object or move one, and whose the result is. */
#include "access/rules.h"

#include <string.h>

/* Locking an object takes a right of its own. A list or tags come with the write, unless denied. */
static int decide_extras(const struct rules *rules, const struct caller *caller,
			 struct access_request about, bool has_list, struct error *err)
{
	const struct meta *meta = about.object = about.written;
	const struct {
		bool asked;
		enum action action;
		bool implied;
	} extras[] = {
		{has_list || meta->access == ACCESS_PUBLIC, ACTION_PUT_OBJECT_ACL, true},
		{meta->tags.count > 0, ACTION_PUT_OBJECT_TAGGING, true},
		{meta->lock.mode != RETENTION_NONE, ACTION_PUT_OBJECT_RETENTION, false},
		{meta->lock.legal_hold, ACTION_PUT_OBJECT_LEGAL_HOLD, false},
	};

	for (size_t i = 0; i < COUNT_OF(extras); i++) {
		about.action = extras[i].action;
		if (extras[i].asked &&
		    (extras[i].implied ? access_check_not_denied(rules, caller, &about, err)
				       : access_decide(rules, caller, &about, err)) < 0)
			return -1;
	}
	return 0;
}

static bool is_handed_over(const struct rules *rules, const struct acl *acl)
{
	return acl && (acl_has(acl, PERMISSION_FULL_CONTROL, GRANTEE_BUCKET_OWNER) ||
		       acl_has(acl, PERMISSION_FULL_CONTROL, rules->controls.owner));
}

/* NULL is the bucket's owner, whoever that comes to be. */
static const char *choose_owner(const struct rules *rules, const struct caller *caller,
				const struct acl *acl)
{
	if (caller->kind != CALLER_USER || strcmp(caller->id, rules->controls.owner) == 0 ||
	    rules_disable_acls(rules) ||
	    (rules->controls.ownership == OWNERSHIP_BUCKET_OWNER_PREFERRED &&
	     is_handed_over(rules, acl)))
		return NULL;
	return caller->id;
}

static int label(const struct rules *rules, const struct caller *caller,
		 const struct access_request *request, const struct acl *acl, struct meta *meta,
		 struct error *err)
{
	if (access_decide(rules, caller, request, err) < 0 ||
	    decide_extras(rules, caller, *request,
			  acl && !acl_is_private(acl, rules->controls.owner), err) < 0 ||
	    meta_set_owner(meta, choose_owner(rules, caller, acl), err) < 0)
		return -1;
	/* Where lists are disabled, one that asks for just that is no error. */
	if (!acl || (rules_disable_acls(rules) && is_handed_over(rules, acl) &&
		     acl_is_private(acl, rules->controls.owner)))
		return meta->access == ACCESS_PUBLIC
			       ? rules_admit_public(rules, request->handle, err)
			       : 0;
	return rules_admit_acl(rules, request->handle, acl, err) < 0
		       ? -1
		       : rules_apply_acl(rules, acl, meta, err);
}

int acl_label(const struct caller *caller, const struct access_request *request,
	      const struct acl *acl, struct meta *meta, struct error *err)
{
	struct access_request about = *request;
	OWNED(rules) rules = NULL;

	if (meta_set_owner(meta, NULL, err) < 0 || meta_set_grants(meta, NULL, err) < 0)
		return -1;
	if (caller->kind == CALLER_ROOT && !acl)
		return acl_admit_level(request->handle, meta->access, err);
	if (acl)
		meta->access = acl_level(acl);
	about.version = (struct version_ref){0};
	about.written = meta;
	about.written_later = about.preliminary = false;
	if (rules_get(&rules, request->handle, err) < 0)
		return -1;
	return label(rules, caller, &about, acl, meta, err);
}

typedef int decider(const struct rules *rules, const struct caller *caller,
		    const struct access_request *request, struct error *err);

static int decide_move(const struct rules *rules, const struct caller *caller,
		       struct access_request about, const struct attempt *move, decider *decide,
		       struct error *err)
{
	static const enum action on_source[] = {ACTION_GET_OBJECT, ACTION_DELETE_OBJECT,
						ACTION_PUT_OBJECT_ACL};
	struct meta result = move->found ? *move->found : (struct meta){0};

	result.access = move->access == ACCESS_INHERIT ? result.access : move->access;
	about.key = move->key;
	about.object = move->found;
	about.written = &result;
	for (size_t i = 0; i < COUNT_OF(on_source) - (move->access == ACCESS_INHERIT); i++) {
		about.action = on_source[i];
		if (decide(rules, caller, &about, err) < 0)
			return -1;
	}
	about.action = ACTION_MODIFY_OBJECT;
	about.key = move->to;
	about.object = move->displaced;
	if (decide(rules, caller, &about, err) < 0)
		return -1;
	result.lock = (struct object_lock){0};
	return decide_extras(rules, caller, about, result.grants != NULL, err);
}

static struct access_request circumstances_of(const struct access_request *request)
{
	return (struct access_request){.bucket = request->bucket,
				       .handle = request->handle,
				       .context = request->context,
				       .time = request->time};
}

int access_decide_move(const struct rules *rules, const struct caller *caller,
		       const struct access_request *request, const struct attempt *move,
		       struct error *err)
{
	return decide_move(rules, caller, circumstances_of(request), move, access_decide_as_found,
			   err);
}

int acl_admit_move(const struct caller *caller, const struct access_request *request,
		   const char *to, enum access_level level, struct error *err)
{
	struct access_request about = circumstances_of(request);
	struct attempt move = {ATTEMPT_MOVE, request->key, .to = to, .access = level};
	SCOPED(object_info) source = {0};
	OWNED(rules) rules = NULL;

	if (caller->kind == CALLER_ROOT)
		return acl_admit_level(about.handle, level, err);
	if (key_check(to, err) < 0 || key_check(move.key, err) < 0 ||
	    rules_get(&rules, about.handle, err) < 0)
		return -1;
	if (request->written_later && rules->policy && rules->policy->asks_about_object)
		return error_set(
			err, ERR_FORBIDDEN,
			"the policy of %s goes by objects' tags, so a batch cannot move %s; rename it alone",
			about.bucket, move.key);
	if (rules->policy && object_stat(about.handle, move.key, &source, err) == 0)
		move.found = &source.meta;
	if (decide_move(rules, caller, about, &move, access_decide, err) < 0)
		return -1;
	return acl_admit_level(about.handle, level, err);
}
