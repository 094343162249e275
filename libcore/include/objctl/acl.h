/*
 * Access control lists. READ for everybody is the access level `public`, and is
 * kept as that alone; the other grants are kept beside it.
 */
#pragma once

#include <objctl/access.h>

#define ACL_GRANTS_MAX 100
#define CANNED_ACLS                                                                   \
	"private|public-read|public-read-write|authenticated-read|bucket-owner-read|" \
	"bucket-owner-full-control|log-delivery-write|aws-exec-read"

/* Grantees that are not one user. No id starts with "@". */
#define GROUP_EVERYBODY "@everybody"
#define GROUP_USERS "@users"
#define GROUP_LOG_DELIVERY "@log-delivery" /* has no members */

enum permission {
	PERMISSION_READ,
	PERMISSION_WRITE,
	PERMISSION_READ_ACP,
	PERMISSION_WRITE_ACP,
	PERMISSION_FULL_CONTROL,
	PERMISSION_COUNT
};

/* "READ", "WRITE", "READ_ACP", "WRITE_ACP", "FULL_CONTROL". */
const char *permission_name(enum permission permission);
/* In either case, and with "-" for "_". Fails with ERR_INVALID. */
MUST_CHECK int permission_parse(const char *text, enum permission *out, struct error *err);

struct grant {
	enum permission permission;
	char grantee[USER_ID_SIZE]; /* an id or a group */
};

/* `{0}` grants nothing. It owns no memory. */
struct acl {
	char owner[USER_ID_SIZE]; /* set in one that was read */
	size_t count;
	struct grant grants[ACL_GRANTS_MAX + 1];
};

/* For a reader of lists: fails with ERR_INVALID on a count of more than ACL_GRANTS_MAX. */
MUST_CHECK int acl_check_count(size_t count, struct error *err);
/* Adds what one of CANNED_ACLS grants. Fails with ERR_INVALID. */
MUST_CHECK int acl_add_canned(struct acl *acl, const char *name, struct error *err);
/* `grantee` is a group, or a user's name or address. Fails with ERR_NO_USER or ERR_INVALID. */
MUST_CHECK int acl_add(struct acl *acl, struct store *store, enum permission permission,
		       const char *grantee, struct error *err);

/* Whether it grants nothing but to that owner. */
bool acl_is_private(const struct acl *acl, const char *owner);
/* ACCESS_PUBLIC if everybody may read, else ACCESS_INHERIT. */
enum access_level acl_level(const struct acl *acl);

/*
 * The list of an object, or of the bucket if `object` is NULL. Grants to removed
 * users are left out, and what such a user owned is shown as root's.
 */
MUST_CHECK int acl_read(struct bucket *bucket, const struct meta *object, struct acl *out,
			struct error *err);
/* Whether the bucket's list grants the same as `acl`: 1 or 0. */
MUST_CHECK int acl_is_of_bucket(struct bucket *bucket, const struct acl *acl, struct error *err);

/*
 * The rest fail with ERR_FORBIDDEN where the bucket blocks public lists, and
 * with ERR_ACLS_DISABLED where its ownership is BucketOwnerEnforced.
 */

MUST_CHECK int acl_set_on_bucket(struct bucket *bucket, const struct acl *acl, struct error *err);
/* For the version that `request` names. ACTION_PUT_OBJECT_ACL is decided with the change. */
MUST_CHECK int acl_set_on_object(const struct caller *caller, const struct access_request *request,
				 const struct acl *acl, struct error *err);
/* Likewise for its level alone. `out` is as in object.h. */
MUST_CHECK int acl_set_level(const struct caller *caller, const struct access_request *request,
			     enum access_level level, struct object_info *out, struct error *err);
/* Before giving a bucket or an object this level. */
MUST_CHECK int acl_admit_level(struct bucket *bucket, enum access_level level, struct error *err);

/*
 * For every request that makes an object: decides it in view of `meta`, with its
 * tags and lock, then gives `meta` its owner and list. A NULL `acl` leaves the level.
 */
MUST_CHECK int acl_label(const struct caller *caller, const struct access_request *request,
			 const struct acl *acl, struct meta *meta, struct error *err);
/*
 * Decides the move of the request's key to `to`, on both. The object keeps its
 * owner and list; `level` is a new one for it, or ACCESS_INHERIT. The move then needs
 * access_guard_init_move. A caller without that sets `written_later`, and a move whose fate
 * the object's tags could change meanwhile is refused.
 */
MUST_CHECK int acl_admit_move(const struct caller *caller, const struct access_request *request,
			      const char *to, enum access_level level, struct error *err);
