/* Lists in memory, and as text. */
#include "access/grants.h"

#include <string.h>
#include <strings.h>

#define OWNER_ALONE "FULL_CONTROL:" GRANTEE_OWNER

static const char *const permission_names[PERMISSION_COUNT] = {"READ", "WRITE", "READ_ACP",
							       "WRITE_ACP", "FULL_CONTROL"};

static const struct {
	const char *name;
	const char *grants; /* besides the owner's */
} canned[] = {
	{"private", ""},
	{"public-read", "READ:" GROUP_EVERYBODY},
	{"public-read-write", "READ:" GROUP_EVERYBODY " WRITE:" GROUP_EVERYBODY},
	{"authenticated-read", "READ:" GROUP_USERS},
	{"bucket-owner-read", "READ:" GRANTEE_BUCKET_OWNER},
	{"bucket-owner-full-control", "FULL_CONTROL:" GRANTEE_BUCKET_OWNER},
	{"log-delivery-write", "WRITE:" GROUP_LOG_DELIVERY " READ_ACP:" GROUP_LOG_DELIVERY},
	{"aws-exec-read", ""},
};

const char *permission_name(enum permission permission)
{
	return permission_names[permission];
}

static bool find_permission(const char *text, size_t length, enum permission *out)
{
	char name[sizeof("FULL_CONTROL") + 1];

	text_copy(name, smaller(sizeof(name), length + 1), text);
	for (char *dash = name; (dash = strchr(dash, '-'));)
		*dash = '_';
	for (*out = 0; *out < PERMISSION_COUNT; ++*out)
		if (strcasecmp(name, permission_names[*out]) == 0)
			return true;
	return false;
}

int permission_parse(const char *text, enum permission *out, struct error *err)
{
	if (find_permission(text, strlen(text), out))
		return 0;
	return error_set(
		err, ERR_INVALID,
		"\"%.100s\" is not a permission; they are READ, WRITE, READ_ACP, WRITE_ACP "
		"and FULL_CONTROL",
		text);
}

static bool same(const char *a, const char *b)
{
	return strcmp(a, b) == 0;
}

bool acl_has(const struct acl *acl, enum permission permission, const char *grantee)
{
	for (size_t i = 0; i < acl->count; i++)
		if (acl->grants[i].permission == permission &&
		    same(acl->grants[i].grantee, grantee))
			return true;
	return false;
}

int acl_check_count(size_t count, struct error *err)
{
	if (count <= ACL_GRANTS_MAX)
		return 0;
	return error_set(err, ERR_INVALID, "a list may have at most %d grants", ACL_GRANTS_MAX);
}

/* There is room for one past the limit, which a bucket's level may add to an object's list. */
int acl_append(struct acl *acl, enum permission permission, const char *grantee, struct error *err)
{
	if (acl_has(acl, permission, grantee))
		return 0;
	if (acl_check_count(acl->count, err) < 0)
		return -1;
	acl->grants[acl->count].permission = permission;
	text_copy(acl->grants[acl->count++].grantee, USER_ID_SIZE, grantee);
	return 0;
}

static int append_text(struct acl *acl, const char *text, struct error *err)
{
	static const struct owners unresolved = {GRANTEE_BUCKET_OWNER, GRANTEE_OWNER};
	struct grant grant;

	while (grants_next(&text, &unresolved, &grant))
		if (acl_append(acl, grant.permission, grant.grantee, err) < 0)
			return -1;
	return 0;
}

int acl_add_canned(struct acl *acl, const char *name, struct error *err)
{
	for (size_t i = 0; i < COUNT_OF(canned); i++)
		if (same(name, canned[i].name))
			return append_text(acl, canned[i].grants, err) < 0
				       ? -1
				       : append_text(acl, OWNER_ALONE, err);
	return error_set(err, ERR_INVALID, "\"%.100s\" is not a canned ACL; they are " CANNED_ACLS,
			 name);
}

static int find_grantee(struct store *store, const char *grantee, char id[USER_ID_SIZE],
			struct error *err)
{
	struct user user;

	if (same(grantee, GROUP_EVERYBODY) || same(grantee, GROUP_USERS) ||
	    same(grantee, GROUP_LOG_DELIVERY))
		return text_copy(id, USER_ID_SIZE, grantee) - 1;
	if (*grantee == '@')
		return error_set(err, ERR_INVALID,
				 "\"%.100s\" is not a group; use " GROUP_EVERYBODY
				 " or " GROUP_USERS,
				 grantee);
	if (user_id_of(store, grantee, id, err) == 0)
		return 0;
	if (err->code != ERR_NO_USER || !strchr(grantee, '@') ||
	    user_find_by_email(store, grantee, &user, err) < 0)
		return -1;
	text_copy(id, USER_ID_SIZE, user.id);
	return 0;
}

int acl_add(struct acl *acl, struct store *store, enum permission permission, const char *grantee,
	    struct error *err)
{
	char id[USER_ID_SIZE];

	if (find_grantee(store, grantee, id, err) < 0)
		return -1;
	if (permission != PERMISSION_FULL_CONTROL || !same(id, GROUP_EVERYBODY))
		return acl_append(acl, permission, id, err);
	/* Taken apart, so that the level alone says whether everybody may read. */
	for (permission = 0; permission < PERMISSION_FULL_CONTROL; permission++)
		if (acl_append(acl, permission, id, err) < 0)
			return -1;
	return 0;
}

enum access_level acl_level(const struct acl *acl)
{
	return acl_has(acl, PERMISSION_READ, GROUP_EVERYBODY) ? ACCESS_PUBLIC : ACCESS_INHERIT;
}

bool acl_is_public(const struct acl *acl)
{
	for (size_t i = 0; i < acl->count; i++)
		if (same(acl->grants[i].grantee, GROUP_EVERYBODY) ||
		    same(acl->grants[i].grantee, GROUP_USERS))
			return true;
	return false;
}

bool acl_is_private(const struct acl *acl, const char *owner)
{
	for (const struct grant *grant = acl->grants; grant < acl->grants + acl->count; grant++)
		if (!same(grant->grantee, owner) && !same(grant->grantee, GRANTEE_OWNER) &&
		    !same(grant->grantee, GRANTEE_BUCKET_OWNER))
			return false;
	return true;
}

int grants_encode(const struct acl *acl, const struct owners *owners, enum access_level *level,
		  struct buffer *text, struct error *err)
{
	*level = ACCESS_PRIVATE;
	for (const struct grant *grant = acl->grants; grant < acl->grants + acl->count; grant++) {
		const char *grantee = grant->grantee;

		if (grant->permission == PERMISSION_READ && same(grantee, GROUP_EVERYBODY))
			*level = ACCESS_PUBLIC;
		else if (!same(grantee, GRANTEE_BUCKET_OWNER) ||
			 !same(owners->of_bucket, owners->of_object))
			buffer_printf(text, "%s%s:%s", text->length ? " " : "",
				      permission_name(grant->permission),
				      same(grantee, owners->of_object) ? GRANTEE_OWNER : grantee);
	}
	if (text->length == 0)
		buffer_add_text(text, "none");
	if (buffer_check(text, err) < 0)
		return -1;
	if (same(text->data, OWNER_ALONE))
		buffer_resize(text, 0);
	return 0;
}

const char *grants_or_default(const char *kept)
{
	return kept && *kept ? kept : OWNER_ALONE;
}

bool grants_next(const char **text, const struct owners *owners, struct grant *out)
{
	while (**text) {
		const char *item = *text;
		size_t length = strcspn(item, " \n");
		size_t split = strcspn(item, ":");

		*text += length + (item[length] != '\0');
		if (split >= length || length - split > USER_ID_SIZE ||
		    !find_permission(item, split, &out->permission))
			continue;
		text_copy(out->grantee, length - split, item + split + 1);
		if (same(out->grantee, GRANTEE_OWNER))
			text_copy(out->grantee, USER_ID_SIZE, owners->of_object);
		else if (same(out->grantee, GRANTEE_BUCKET_OWNER))
			text_copy(out->grantee, USER_ID_SIZE, owners->of_bucket);
		return true;
	}
	return false;
}
