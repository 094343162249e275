/* A bucket's owner, object ownership, public access block and policy. Changes are durable. */
#pragma once

#include <objctl/acl.h>

enum ownership {
	OWNERSHIP_UNSET, /* acts as the next */
	OWNERSHIP_OBJECT_WRITER,
	OWNERSHIP_BUCKET_OWNER_PREFERRED,
	OWNERSHIP_BUCKET_OWNER_ENFORCED, /* lists and levels count for nothing */
};

/* "none", then S3's names. */
const char *ownership_name(enum ownership ownership);
/* Takes S3's names. Fails with ERR_INVALID. */
MUST_CHECK int ownership_parse(const char *text, enum ownership *out, struct error *err);

enum block {
	BLOCK_PUBLIC_ACLS,
	IGNORE_PUBLIC_ACLS,
	BLOCK_PUBLIC_POLICY,
	RESTRICT_PUBLIC_BUCKETS,
	BLOCK_COUNT
};

/* "block_public_acls" and so on. */
const char *block_name(enum block block);

struct public_block {
	bool present;
	bool on[BLOCK_COUNT];
};

struct controls {
	char owner[USER_ID_SIZE];
	enum ownership ownership;
	struct public_block block;
};

MUST_CHECK int controls_read(struct bucket *bucket, struct controls *out, struct error *err);
/* Enforcing fails with ERR_ACLS_DISABLED while the bucket's list grants anybody else anything. */
MUST_CHECK int controls_set_ownership(struct bucket *bucket, enum ownership ownership,
				      struct error *err);
MUST_CHECK int controls_set_block(struct bucket *bucket, const struct public_block *block,
				  struct error *err);
/* Whether the bucket's list or its policy lets strangers in, as things stand: 1 or 0. */
MUST_CHECK int controls_is_public(struct bucket *bucket, struct error *err);

/* Adds "owner", "ownership" and each block, as text. A removed owner shows as root. */
MUST_CHECK int controls_text(struct bucket *bucket, struct pairs *out, struct error *err);
/* Takes the same names, and checks all before it changes any. Fails with ERR_INVALID. */
MUST_CHECK int controls_configure(struct bucket *bucket, const struct pairs *changes,
				  struct error *err);

/* As bucket_configure, but `access` is held to acl_admit_level. */
MUST_CHECK int controls_change_settings(struct bucket *bucket, const struct pairs *changes,
					struct error *err);

#define POLICY_MAX (20 * KIB)

/* Replaces `out` with the policy as it was given. Fails with ERR_NO_POLICY. */
MUST_CHECK int controls_policy(struct bucket *bucket, struct buffer *out, struct error *err);
/*
 * NULL `text` removes it. Fails with ERR_INVALID on anything in it that would
 * not be honoured, and with ERR_FORBIDDEN if it is public and that is blocked.
 */
MUST_CHECK int controls_set_policy(struct bucket *bucket, const char *text, size_t length,
				   struct error *err);

struct new_bucket {
	const char *name;
	const char *owner;	      /* an id; NULL is root */
	const struct pairs *settings; /* as for bucket_create */
	const struct acl *acl;	      /* may be NULL */
	enum ownership ownership;
};

/* As bucket_create. The bucket appears with all of this, or not at all. */
MUST_CHECK int controls_create_bucket(struct store *store, const struct new_bucket *bucket,
				      struct error *err);
