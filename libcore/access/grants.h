/*
 * A list as it is kept: PERMISSION:GRANTEE items between spaces, or "none".
 * Having no text at all is FULL_CONTROL for the owner alone.
 */
#pragma once

#include <objctl/acl.h>

/* Grantees that follow a change of owner. */
#define GRANTEE_OWNER "@owner"
#define GRANTEE_BUCKET_OWNER "@bucket-owner"

struct owners {
	const char *of_bucket;
	const char *of_object; /* the same, for the bucket's own list */
};

/* Does nothing if the grant is there. Fails with ERR_INVALID if the list is full. */
MUST_CHECK int acl_append(struct acl *acl, enum permission permission, const char *grantee,
			  struct error *err);
bool acl_has(const struct acl *acl, enum permission permission, const char *grantee);
/* Whether it grants everybody, or every user, anything. */
bool acl_is_public(const struct acl *acl);

/* Splits a list into its level and its text. `text` stays empty where none need be kept. */
MUST_CHECK int grants_encode(const struct acl *acl, const struct owners *owners,
			     enum access_level *level, struct buffer *text, struct error *err);
/*
 * Reads the grant at `*text`, and moves past it. False after the last. What it
 * does not understand grants nothing, and is passed over.
 */
bool grants_next(const char **text, const struct owners *owners, struct grant *out);
/* The text to start from, where `kept` may be NULL. */
const char *grants_or_default(const char *kept);
