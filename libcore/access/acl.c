/* The lists of buckets and objects. */
#include "access/rules.h"

#include <objctl/version.h>
#include <string.h>

bool rules_disable_acls(const struct rules *rules)
{
	return rules->controls.ownership == OWNERSHIP_BUCKET_OWNER_ENFORCED;
}

static int show_grant(struct store *store, struct acl *out, const struct grant *grant,
		      struct error *err)
{
	int exists = *grant->grantee == '@' ? 1 : user_id_exists(store, grant->grantee, err);

	return exists > 0 ? acl_append(out, grant->permission, grant->grantee, err) : exists;
}

int acl_read(struct bucket *bucket, const struct meta *object, struct acl *out, struct error *err)
{
	OWNED(rules) rules = NULL;
	struct bucket_settings settings;
	struct grant grant;

	if (rules_get(&rules, bucket, err) < 0 || bucket_settings(bucket, &settings, err) < 0)
		return -1;
	struct owners owners = rules_owners(rules, object);
	const char *kept = object ? object->grants : rules->grants.data;
	const char *text = grants_or_default(rules_disable_acls(rules) ? NULL : kept);
	enum access_level own = object ? object->access : ACCESS_INHERIT;
	int exists = user_id_exists(bucket->store, owners.of_object, err);

	out->count = 0;
	owners.of_object = exists > 0 ? owners.of_object : ACCESS_KEY_ROOT;
	text_copy(out->owner, sizeof(out->owner), owners.of_object);
	if (exists < 0 ||
	    (access_effective(own, &settings) == ACCESS_PUBLIC && !rules_disable_acls(rules) &&
	     acl_append(out, PERMISSION_READ, GROUP_EVERYBODY, err) < 0))
		return -1;
	while (grants_next(&text, &owners, &grant))
		if (show_grant(bucket->store, out, &grant, err) < 0)
			return -1;
	return 0;
}

int acl_is_of_bucket(struct bucket *bucket, const struct acl *acl, struct error *err)
{
	OWNED(rules) rules = NULL;
	SCOPED(buffer) text = {0};
	struct bucket_settings settings;
	enum access_level level;

	if (rules_get(&rules, bucket, err) < 0 || bucket_settings(bucket, &settings, err) < 0)
		return -1;
	struct owners owners = rules_owners(rules, NULL);

	if (grants_encode(acl, &owners, &level, &text, err) < 0)
		return -1;
	return level == settings.access &&
	       strcmp(buffer_text(&text), buffer_text(&rules->grants)) == 0;
}

static int refuse_disabled(const struct bucket *bucket, struct error *err)
{
	return error_set(err, ERR_ACLS_DISABLED,
			 "the bucket %s has ACLs and access levels disabled: its ownership is "
			 "BucketOwnerEnforced",
			 bucket->name);
}

int rules_admit_public(const struct rules *rules, const struct bucket *bucket, struct error *err)
{
	if (rules_disable_acls(rules))
		return refuse_disabled(bucket, err);
	if (!rules->controls.block.on[BLOCK_PUBLIC_ACLS])
		return 0;
	error_set(err, ERR_FORBIDDEN, "the bucket %s blocks public access", bucket->name);
	return error_hint(err, "`objctl access set BUCKET block_public_acls=false` allows it");
}

int rules_admit_acl(const struct rules *rules, const struct bucket *bucket, const struct acl *acl,
		    struct error *err)
{
	if (rules_disable_acls(rules))
		return refuse_disabled(bucket, err);
	return acl_is_public(acl) ? rules_admit_public(rules, bucket, err) : 0;
}

int acl_admit_level(struct bucket *bucket, enum access_level level, struct error *err)
{
	OWNED(rules) rules = NULL;

	if (level != ACCESS_PUBLIC)
		return 0;
	return rules_get(&rules, bucket, err) < 0 ? -1 : rules_admit_public(rules, bucket, err);
}

static int set_level(struct bucket *bucket, enum access_level level, struct error *err)
{
	SCOPED(pairs) changes = {0};

	if (pairs_set(&changes, "access", access_level_name(level), err) < 0)
		return -1;
	return bucket_configure(bucket, &changes, err);
}

/* The two parts are kept apart, so the bucket is closed first and opened last. */
int acl_set_on_bucket(struct bucket *bucket, const struct acl *acl, struct error *err)
{
	OWNED(rules) rules = NULL;
	SCOPED(buffer) text = {0};
	enum access_level level;

	if (rules_get(&rules, bucket, err) < 0 || rules_admit_acl(rules, bucket, acl, err) < 0)
		return -1;
	struct owners owners = rules_owners(rules, NULL);

	if (grants_encode(acl, &owners, &level, &text, err) < 0 ||
	    (level == ACCESS_PRIVATE && set_level(bucket, level, err) < 0))
		return -1;
	if (strcmp(buffer_text(&text), buffer_text(&rules->grants)) != 0 &&
	    bucket_set_document(bucket, DOCUMENT_ACL, text.length ? text.data : NULL, text.length,
				err) < 0)
		return -1;
	return level == ACCESS_PUBLIC ? set_level(bucket, level, err) : 0;
}

int rules_apply_acl(const struct rules *rules, const struct acl *acl, struct meta *meta,
		    struct error *err)
{
	struct owners owners = rules_owners(rules, meta);
	SCOPED(buffer) text = {0};

	if (grants_encode(acl, &owners, &meta->access, &text, err) < 0)
		return -1;
	return meta_set_grants(meta, text.length ? text.data : NULL, err);
}

struct replacement {
	const struct rules *rules;
	const struct caller *caller;
	struct access_request request;
	const struct acl *acl; /* NULL: the level alone changes */
	struct meta written;
};

/* Decided here, under the writer lock, so that it is about the very version that changes. */
static int replace(void *context, struct meta *meta, struct error *err)
{
	struct replacement *it = context;

	it->request.object = meta;
	if (access_decide_as_found(it->rules, it->caller, &it->request, err) < 0)
		return -1;
	meta->access = it->written.access;
	return it->acl ? rules_apply_acl(it->rules, it->acl, meta, err) : 0;
}

static int update(struct replacement *it, struct object_info *out, struct error *err)
{
	struct access_request *request = &it->request;
	struct update_request change = {
		.key = request->key, .version = request->version, .change = replace, .context = it};
	OWNED(rules) rules = NULL;

	request->action = ACTION_PUT_OBJECT_ACL;
	request->written = &it->written;
	request->written_later = request->preliminary = false;
	if (rules_get(&rules, request->handle, err) < 0 ||
	    access_decide(rules, it->caller, request, err) < 0 ||
	    (it->acl ? rules_admit_acl(rules, request->handle, it->acl, err)
		     : acl_admit_level(request->handle, it->written.access, err)) < 0)
		return -1;
	it->rules = rules;
	return object_update(request->handle, &change, out, err);
}

int acl_set_on_object(const struct caller *caller, const struct access_request *request,
		      const struct acl *acl, struct error *err)
{
	struct replacement it = {.caller = caller,
				 .request = *request,
				 .acl = acl,
				 .written.access = acl_level(acl)};

	return update(&it, NULL, err);
}

int acl_set_level(const struct caller *caller, const struct access_request *request,
		  enum access_level level, struct object_info *out, struct error *err)
{
	struct replacement it = {.caller = caller, .request = *request, .written.access = level};

	return update(&it, out, err);
}
