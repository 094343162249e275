#include "access/rules.h"
#include "store/buckets.h"
#include "store/document.h"

#include <inttypes.h>
#include <objctl/clock.h>
#include <string.h>
#include <strings.h>

static const char *const ownership_names[] = {"none", "ObjectWriter", "BucketOwnerPreferred",
					      "BucketOwnerEnforced"};
static const char *const block_names[BLOCK_COUNT] = {"block_public_acls", "ignore_public_acls",
						     "block_public_policy",
						     "restrict_public_buckets"};

const char *ownership_name(enum ownership ownership)
{
	return ownership_names[ownership];
}

int ownership_parse(const char *text, enum ownership *out, struct error *err)
{
	for (size_t i = OWNERSHIP_OBJECT_WRITER; i < COUNT_OF(ownership_names); i++)
		if (strcmp(text, ownership_names[i]) == 0) {
			*out = (enum ownership)i;
			return 0;
		}
	return error_set(err, ERR_INVALID,
			 "ownership must be ObjectWriter, BucketOwnerPreferred or "
			 "BucketOwnerEnforced, not \"%.100s\"",
			 text);
}

const char *block_name(enum block block)
{
	return block_names[block];
}

int controls_read(struct bucket *bucket, struct controls *out, struct error *err)
{
	OWNED(rules) rules = NULL;

	if (rules_get(&rules, bucket, err) < 0)
		return -1;
	*out = rules->controls;
	return 0;
}

/* NULL removes the document. */
static int set_text(struct bucket *bucket, const char *document, const char *text,
		    struct error *err)
{
	return bucket_set_document(bucket, document, text, text ? strlen(text) : 0, err);
}

static int check_enforceable(const struct acl *acl, const char *owner, struct error *err)
{
	if (acl_is_private(acl, owner))
		return 0;
	error_set(err, ERR_ACLS_DISABLED,
		  "BucketOwnerEnforced disables ACLs, but the bucket's grants others access");
	return error_hint(err, "make the bucket private first");
}

static int check_ownership(struct bucket *bucket, enum ownership ownership, struct error *err)
{
	struct acl acl;

	if (ownership != OWNERSHIP_BUCKET_OWNER_ENFORCED)
		return 0;
	return acl_read(bucket, NULL, &acl, err) < 0 ? -1 : check_enforceable(&acl, acl.owner, err);
}

int controls_set_ownership(struct bucket *bucket, enum ownership ownership, struct error *err)
{
	if (check_ownership(bucket, ownership, err) < 0)
		return -1;
	return set_text(bucket, DOCUMENT_OWNERSHIP,
			ownership == OWNERSHIP_UNSET ? NULL : ownership_name(ownership), err);
}

/* Needs the writer lock. */
static int replace_block(struct bucket *bucket, const struct public_block *block, struct error *err)
{
	SCOPED(buffer) text = {0};

	for (enum block each = 0; block->present && each < BLOCK_COUNT; each++)
		buffer_printf(&text, "%s=%s\n", block_name(each),
			      block->on[each] ? "true" : "false");
	if (buffer_check(&text, err) < 0)
		return -1;
	return document_replace(bucket, DOCUMENT_BLOCK, text.data, text.length, err);
}

int controls_set_block(struct bucket *bucket, const struct public_block *block, struct error *err)
{
	SCOPED(lock) lock = {0};

	return lock_take(&lock, bucket, LOCK_WRITER, err) < 0 ? -1
							      : replace_block(bucket, block, err);
}

int controls_is_public(struct bucket *bucket, struct error *err)
{
	OWNED(rules) rules = NULL;
	struct acl acl;

	if (rules_get(&rules, bucket, err) < 0 || acl_read(bucket, NULL, &acl, err) < 0)
		return -1;
	const bool *blocked = rules->controls.block.on;

	return (acl_is_public(&acl) && !blocked[IGNORE_PUBLIC_ACLS]) ||
	       (rules->policy && rules->policy->is_public && !blocked[RESTRICT_PUBLIC_BUCKETS]);
}

int controls_text(struct bucket *bucket, struct pairs *out, struct error *err)
{
	struct controls controls;
	char name[USER_NAME_MAX + 1];

	if (controls_read(bucket, &controls, err) < 0)
		return -1;
	int exists = user_id_exists(bucket->store, controls.owner, err);

	if (exists < 0 ||
	    pairs_set(out, "owner", exists ? user_id_name(name, controls.owner) : ACCESS_KEY_ROOT,
		      err) < 0 ||
	    pairs_set(out, "ownership", ownership_name(controls.ownership), err) < 0)
		return -1;
	for (enum block each = 0; each < BLOCK_COUNT; each++)
		if (pairs_set(out, block_name(each), controls.block.on[each] ? "true" : "false",
			      err) < 0)
			return -1;
	return 0;
}

static int take_block(struct public_block *block, const struct pair *change, struct error *err)
{
	for (enum block each = 0; each < BLOCK_COUNT; each++) {
		if (strcmp(change->name, block_name(each)) != 0)
			continue;
		block->present = true;
		if (boolean_parse(change->value, &block->on[each]))
			return 0;
		return error_set(err, ERR_INVALID, "%s must be true or false, not \"%.100s\"",
				 change->name, change->value);
	}
	return error_set(
		err, ERR_INVALID,
		"\"%.100s\" is no access control; they are owner, ownership, %s, %s, %s and %s",
		change->name, block_names[0], block_names[1], block_names[2], block_names[3]);
}

static int check_ownable(const char *bucket, const char *owner, struct error *err)
{
	if (strcmp(bucket, BUCKET_DEFAULT) == 0 && strcmp(owner, ACCESS_KEY_ROOT) != 0)
		return error_set(err, ERR_INVALID, "the bucket " BUCKET_DEFAULT " belongs to root");
	return 0;
}

static int take_change(struct bucket *bucket, struct controls *controls, const struct pair *change,
		       struct error *err)
{
	if (strcmp(change->name, "owner") == 0)
		return check_ownable(bucket->name, change->value, err) < 0
			       ? -1
			       : user_id_of(bucket->store, change->value, controls->owner, err);
	if (strcmp(change->name, "ownership") != 0)
		return take_block(&controls->block, change, err);
	controls->ownership = OWNERSHIP_UNSET;
	if (strcmp(change->value, ownership_name(OWNERSHIP_UNSET)) == 0)
		return 0;
	return ownership_parse(change->value, &controls->ownership, err) < 0
		       ? -1
		       : check_ownership(bucket, controls->ownership, err);
}

static int set_owner(struct bucket *bucket, const char *id, struct error *err)
{
	return set_text(bucket, DOCUMENT_OWNER, strcmp(id, ACCESS_KEY_ROOT) == 0 ? NULL : id, err);
}

/* The flags share a document, so the others are read again under the lock. */
static int change_block(struct bucket *bucket, const struct pairs *changes, struct error *err)
{
	SCOPED(lock) lock = {0};
	struct controls controls;

	if (lock_take(&lock, bucket, LOCK_WRITER, err) < 0 ||
	    controls_read(bucket, &controls, err) < 0)
		return -1;
	for (enum block each = 0; each < BLOCK_COUNT; each++) {
		const char *value = pairs_get(changes, block_name(each));

		if (value && boolean_parse(value, &controls.block.on[each]))
			controls.block.present = true;
	}
	return replace_block(bucket, &controls.block, err);
}

int controls_configure(struct bucket *bucket, const struct pairs *changes, struct error *err)
{
	bool has_owner = pairs_get(changes, "owner"),
	     has_ownership = pairs_get(changes, "ownership");
	struct controls controls;

	if (controls_read(bucket, &controls, err) < 0)
		return -1;
	for (size_t i = 0; i < changes->count; i++)
		if (take_change(bucket, &controls, &changes->items[i], err) < 0)
			return -1;
	if ((changes->count > (size_t)has_owner + has_ownership &&
	     change_block(bucket, changes, err) < 0) ||
	    (has_ownership && controls_set_ownership(bucket, controls.ownership, err) < 0))
		return -1;
	return has_owner ? set_owner(bucket, controls.owner, err) : 0;
}

int controls_change_settings(struct bucket *bucket, const struct pairs *changes, struct error *err)
{
	const char *text = pairs_get(changes, "access");
	enum access_level level;

	if (text && access_level_parse(text, &level) && acl_admit_level(bucket, level, err) < 0)
		return -1;
	return bucket_configure(bucket, changes, err);
}

int controls_policy(struct bucket *bucket, struct buffer *out, struct error *err)
{
	SCOPED(buffer) document = {0};
	int found = bucket_document(bucket, DOCUMENT_POLICY, &document, err);
	int64_t time;

	if (found < 0)
		return -1;
	if (!found)
		return error_set(err, ERR_NO_POLICY, "the bucket %s has no policy", bucket->name);
	const char *text = rules_split_policy(&document, &time);

	buffer_resize(out, 0);
	buffer_add_text(out, text ? text : buffer_text(&document));
	return buffer_check(out, err);
}

int controls_set_policy(struct bucket *bucket, const char *text, size_t length, struct error *err)
{
	OWNED(policy) policy = NULL;
	SCOPED(buffer) document = {0};
	struct controls controls;

	if (!text)
		return set_text(bucket, DOCUMENT_POLICY, NULL, err);
	if (policy_new(&policy, text, length, bucket->name, err) < 0 ||
	    controls_read(bucket, &controls, err) < 0)
		return -1;
	if (policy->is_public && controls.block.on[BLOCK_PUBLIC_POLICY]) {
		error_set(err, ERR_FORBIDDEN, "the policy is public, which the bucket %s blocks",
			  bucket->name);
		return error_hint(err, "name the principals, or lift block_public_policy");
	}
	buffer_printf(&document, "%" PRId64 "\n", clock_now());
	buffer_add(&document, text, length);
	if (buffer_check(&document, err) < 0)
		return -1;
	return bucket_set_document(bucket, DOCUMENT_POLICY, document.data, document.length, err);
}

static int draft_acl(const struct acl *acl, const char *owner, struct pairs *settings,
		     struct pairs *documents, struct error *err)
{
	SCOPED(buffer) text = {0};
	enum access_level level;

	if (!acl || acl_is_private(acl, owner))
		return 0;
	if (grants_encode(acl, &(struct owners){owner, owner}, &level, &text, err) < 0 ||
	    pairs_set(settings, "access", access_level_name(level), err) < 0)
		return -1;
	return text.length ? pairs_set(documents, DOCUMENT_ACL, text.data, err) : 0;
}

int controls_create_bucket(struct store *store, const struct new_bucket *bucket, struct error *err)
{
	const char *owner = bucket->owner ? bucket->owner : ACCESS_KEY_ROOT;
	SCOPED(pairs) settings = {0};
	SCOPED(pairs) documents = {0};

	if (check_ownable(bucket->name, owner, err) < 0 ||
	    (bucket->acl && bucket->ownership == OWNERSHIP_BUCKET_OWNER_ENFORCED &&
	     check_enforceable(bucket->acl, owner, err) < 0))
		return -1;
	if ((bucket->settings && pairs_merge(&settings, bucket->settings, err) < 0) ||
	    draft_acl(bucket->acl, owner, &settings, &documents, err) < 0 ||
	    (bucket->ownership != OWNERSHIP_UNSET &&
	     pairs_set(&documents, DOCUMENT_OWNERSHIP, ownership_name(bucket->ownership), err) <
		     0) ||
	    (strcmp(owner, ACCESS_KEY_ROOT) != 0 &&
	     pairs_set(&documents, DOCUMENT_OWNER, owner, err) < 0))
		return -1;
	return bucket_create_with(store, bucket->name, &settings, &documents, err);
}
