/*
 * The one decision. Root may do anything. For anybody else a denial in the
 * bucket's policy is final; failing that, one of these must allow the request:
 * what the caller is, the policy, or a list.
 */
#include "access/rules.h"

#include <objctl/multipart.h>
#include <objctl/version.h>
#include <string.h>

struct decision {
	const struct rules *rules;
	const struct caller *caller;
	const struct access_request *request;
	const struct action_rule *rule;
	const struct meta *object; /* NULL if there is none, or it does not matter */
};

static bool same(const char *a, const char *b)
{
	return a && b && strcmp(a, b) == 0;
}

static bool is_user(const struct caller *caller, const char *id)
{
	return caller->kind == CALLER_USER && same(caller->id, id);
}

/* Whether the caller has a token of this bucket's, of either kind. */
static bool is_at_home(const struct caller *caller, const struct access_request *request)
{
	if (!same(caller->bucket, request->bucket))
		return false;
	return caller->kind == CALLER_UPLOADER ||
	       (caller->kind == CALLER_BUCKET && !same(request->bucket, BUCKET_DEFAULT));
}

static bool is_initiator(const struct decision *decision)
{
	const struct access_request *request = decision->request;
	struct upload_ref ref = {request->handle, request->key, request->upload_id};
	struct upload_info upload;
	struct error ignored;

	return (decision->rule->holders & HELD_BY_INITIATOR) && ref.bucket && ref.key && ref.id &&
	       multipart_stat(&ref, &upload, &ignored) == 0 &&
	       is_user(decision->caller, upload.owner);
}

static unsigned standing_of_user(const struct decision *decision)
{
	struct owners owners = rules_owners(decision->rules, decision->object);
	unsigned met = same(decision->request->bucket, BUCKET_DEFAULT) ? 0 : HELD_BY_ANY_USER;

	if (is_user(decision->caller, owners.of_object))
		met |= HELD_BY_OBJECT_OWNER;
	if (is_user(decision->caller, owners.of_bucket))
		return met | HELD_BY_BUCKET_OWNER;
	return met | (is_initiator(decision) ? HELD_BY_INITIATOR : 0);
}

/* What the caller is to this bucket and object. */
static unsigned standing(const struct decision *decision)
{
	const struct caller *caller = decision->caller;
	bool at_home = is_at_home(caller, decision->request);
	unsigned met = HELD_BY_EVERYBODY;

	if (caller->kind == CALLER_BUCKET)
		met |= HELD_BY_ANY_KEY | (at_home ? HELD_BY_BUCKET_KEY : 0);
	if (caller->kind == CALLER_UPLOADER && at_home && same(caller->key, decision->request->key))
		met |= HELD_BY_UPLOAD_TOKEN;
	return caller->kind == CALLER_USER ? met | standing_of_user(decision) : met;
}

/* A bucket's tokens act in its owner's name. Those of another bucket are nobody's. */
static enum ruling ask_policy(const struct decision *decision)
{
	const struct rules *rules = decision->rules;
	const struct caller *caller = decision->caller;
	struct facts facts = {.request = decision->request, .object = decision->object};
	char name[USER_NAME_MAX + 1];

	if (!rules->policy || (decision->rule->lifeline && is_user(caller, rules->controls.owner)))
		return RULING_NONE;
	/* Its lost tags may be the very ones that a statement denies by. */
	if (decision->object && decision->object->in_doubt && rules->policy->asks_about_object)
		return RULING_DENY;
	if (caller->kind == CALLER_USER)
		facts.name = user_id_name(name, caller->id);
	else if (is_at_home(caller, decision->request))
		facts.name = user_id_name(name, rules->controls.owner);
	facts.is_namesake = caller->since > rules->policy_time;
	return policy_rule(rules->policy, &facts);
}

static bool denies(enum ruling ruling)
{
	return ruling == RULING_DENY || ruling == RULING_TOO_COSTLY || ruling == RULING_SPENT;
}

/* A token is all that its holder has: what the owner is allowed by name is not lent to it. */
static bool policy_allows(const struct decision *decision, enum ruling ruling)
{
	static const struct caller nobody = {.kind = CALLER_NOBODY};
	const struct rules *rules = decision->rules;
	struct decision as_nobody = *decision;

	if (ruling != RULING_ALLOW ||
	    (rules->policy->is_public && rules->controls.block.on[RESTRICT_PUBLIC_BUCKETS]))
		return false;
	as_nobody.caller = &nobody;
	return !is_at_home(decision->caller, decision->request) ||
	       ask_policy(&as_nobody) == RULING_ALLOW;
}

static bool is_grantee(const struct decision *decision, const char *grantee)
{
	if (!same(grantee, GROUP_EVERYBODY) && !same(grantee, GROUP_USERS))
		return is_user(decision->caller, grantee);
	return !decision->rules->controls.block.on[IGNORE_PUBLIC_ACLS] &&
	       (same(grantee, GROUP_EVERYBODY) || decision->caller->kind == CALLER_USER);
}

/* Returns 1 if the level is public, and that is enough. */
static int level_allows(const struct decision *decision, const struct meta *object,
			struct error *err)
{
	struct bucket_settings settings;

	if (!(decision->rule->granted_by & GRANTED_BY(PERMISSION_READ)) ||
	    !is_grantee(decision, GROUP_EVERYBODY))
		return 0;
	if (object && object->access != ACCESS_INHERIT)
		return object->access == ACCESS_PUBLIC;
	if (bucket_settings(decision->request->handle, &settings, err) < 0)
		return -1;
	return settings.access == ACCESS_PUBLIC;
}

/* Returns 1 or 0. No list lets anybody delete a version for good. */
static int list_allows(const struct decision *decision, struct error *err)
{
	const struct action_rule *rule = decision->rule;
	const struct meta *object = rule->scope == SCOPE_OBJECT ? decision->object : NULL;
	const char *text =
		grants_or_default(object ? object->grants : decision->rules->grants.data);
	struct owners owners = rules_owners(decision->rules, object);
	struct grant grant;

	if (!rule->granted_by || !decision->request->handle ||
	    decision->rules->controls.ownership == OWNERSHIP_BUCKET_OWNER_ENFORCED ||
	    (rule->scope == SCOPE_OBJECT && !object) ||
	    (decision->request->action == ACTION_DELETE_OBJECT && decision->request->version.id))
		return 0;
	while (grants_next(&text, &owners, &grant))
		if ((grant.permission == PERMISSION_FULL_CONTROL ||
		     (rule->granted_by & GRANTED_BY(grant.permission))) &&
		    is_grantee(decision, grant.grantee))
			return 1;
	return level_allows(decision, object, err);
}

static int refuse(const struct decision *decision, struct error *err)
{
	const struct caller *caller = decision->caller;
	const struct access_request *request = decision->request;
	char name[USER_NAME_MAX + 1];

	if (caller->kind == CALLER_NOBODY)
		return error_set(err, ERR_UNAUTHORIZED, "this request needs credentials");
	if (caller->kind == CALLER_UPLOADER)
		return error_set(err, ERR_UNAUTHORIZED,
				 "an upload token allows nothing but a PUT of its own key");
	if (caller->kind == CALLER_USER) {
		error_set(err, ERR_FORBIDDEN, "the user %s may not do this",
			  user_id_name(name, caller->id));
		return error_hint(err, "ask the bucket's owner, or whoever runs the server");
	}
	if (request->bucket && !is_at_home(caller, request))
		return error_set(err, ERR_UNAUTHORIZED,
				 "the credentials of bucket %s are not valid for another bucket",
				 caller->bucket);
	error_set(err, ERR_FORBIDDEN, "the credentials of bucket %s do not allow this",
		  caller->bucket);
	return error_hint(err,
			  "use the root credentials, which `objctl token` on the server prints");
}

/* Only those who would otherwise be let in are told that there is a policy. */
static int refuse_by_policy(const struct decision *decision, enum ruling ruling, struct error *err)
{
	if (!(standing(decision) & decision->rule->holders))
		return refuse(decision, err);
	if (ruling == RULING_SPENT) {
		error_set(
			err, ERR_FORBIDDEN,
			"the policy of bucket %s takes over %d steps to match against this request's keys",
			decision->request->bucket, REQUEST_STEPS_MAX);
		return error_hint(err, "send fewer keys at once");
	}
	if (ruling == RULING_TOO_COSTLY)
		error_set(
			err, ERR_FORBIDDEN,
			"the policy of bucket %s takes over %d steps to match against this request",
			decision->request->bucket, TRIAL_STEPS_MAX);
	else
		error_set(err, ERR_FORBIDDEN, "the policy of bucket %s denies this",
			  decision->request->bucket);
	return error_hint(err, "`objctl policy get` on the server shows it");
}

static int refuse_by_damage(const struct decision *decision, struct error *err)
{
	error_set(err, ERR_DAMAGED,
		  "the %s document of bucket %s is damaged, so only root may use it",
		  decision->rules->damaged, decision->request->bucket);
	return error_hint(err,
			  "set it again with `objctl access`, `objctl acl` or `objctl policy`");
}

static int decide(const struct decision *decision, struct error *err)
{
	if (decision->rules->damaged)
		return refuse_by_damage(decision, err);
	enum ruling ruling = ask_policy(decision);

	if (denies(ruling))
		return refuse_by_policy(decision, ruling, err);
	if ((standing(decision) & decision->rule->holders) || policy_allows(decision, ruling))
		return 0;
	int listed = list_allows(decision, err);

	return listed < 0 ? -1 : listed ? 0 : refuse(decision, err);
}

static bool needs_object(const struct decision *decision)
{
	const struct access_request *request = decision->request;
	const struct policy *policy = decision->rules->policy;

	if (request->object || !request->handle || !request->key)
		return false;
	if (decision->rule->scope != SCOPE_OBJECT)
		return decision->rule->scope == SCOPE_KEY && policy && policy->asks_about_object;
	return (policy && policy->asks_about_object) ||
	       !(standing(decision) & decision->rule->holders & ~HELD_BY_OBJECT_OWNER);
}

int access_decide(const struct rules *rules, const struct caller *caller,
		  const struct access_request *request, struct error *err)
{
	struct decision decision = {rules, caller, request, action_rule(request->action),
				    request->object};
	OWNED(object) object = NULL;

	if (caller->kind == CALLER_ROOT)
		return 0;
	if (!needs_object(&decision))
		return decide(&decision, err);
	if (object_open_version(&object, request->handle, request->key, &request->version, err) ==
	    0)
		decision.object = &object_info(object)->meta;
	else if (err->code != ERR_NO_OBJECT && err->code != ERR_NO_VERSION &&
		 err->code != ERR_INVALID)
		return standing(&decision) & decision.rule->holders ? -1 : refuse(&decision, err);
	return decide(&decision, err);
}

int access_decide_as_found(const struct rules *rules, const struct caller *caller,
			   const struct access_request *request, struct error *err)
{
	struct decision decision = {rules, caller, request, action_rule(request->action),
				    request->object};

	return caller->kind == CALLER_ROOT ? 0 : decide(&decision, err);
}

int access_check_not_denied(const struct rules *rules, const struct caller *caller,
			    const struct access_request *request, struct error *err)
{
	struct decision decision = {rules, caller, request, action_rule(request->action),
				    request->object};

	if (caller->kind == CALLER_ROOT)
		return 0;
	if (rules->damaged)
		return refuse_by_damage(&decision, err);
	enum ruling ruling = ask_policy(&decision);

	return denies(ruling) ? refuse_by_policy(&decision, ruling, err) : 0;
}

int access_check(const struct caller *caller, const struct access_request *request,
		 struct error *err)
{
	OWNED(rules) rules = NULL;

	if (caller->kind == CALLER_ROOT)
		return 0;
	if (rules_get(&rules, request->handle, err) < 0)
		return -1;
	return access_decide(rules, caller, request, err);
}

int access_open_bucket(struct bucket **out, struct store *store, const struct caller *caller,
		       const char *name, enum bucket_use use, struct error *err)
{
	bool may_make = caller->kind == CALLER_ROOT || caller->kind == CALLER_UPLOADER;

	return bucket_open(out, store, name,
			   may_make || !same(name, BUCKET_DEFAULT) ? use : BUCKET_READ, err);
}

int access_open_object(struct object **out, const struct caller *caller,
		       const struct access_request *request, struct error *err)
{
	struct access_request about = *request;
	OWNED(object) object = NULL;
	struct error refusal;

	if (object_open_version(&object, request->handle, request->key, &request->version, err) <
	    0) {
		about.action = ACTION_LIST_OBJECTS;
		if (access_check(caller, &about, &refusal) < 0)
			*err = refusal;
		return -1;
	}
	about.object = &object_info(object)->meta;
	if (access_check(caller, &about, err) < 0)
		return -1;
	*out = TAKE(object);
	return 0;
}

enum access_level access_effective(enum access_level own, const struct bucket_settings *bucket)
{
	return own == ACCESS_INHERIT ? bucket->access : own;
}
