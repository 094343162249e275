/*
 * A bucket's access documents, parsed once and kept with its handle until one
 * of them changes. They never change themselves, so threads share them.
 */
#pragma once

#include "access/grants.h"
#include "access/policy.h"
#include "store/handle.h"

#include <objctl/controls.h>

#define DOCUMENT_OWNER "owner"
#define DOCUMENT_ACL "acl"
#define DOCUMENT_OWNERSHIP "ownership"
#define DOCUMENT_BLOCK "public-access-block"
#define DOCUMENT_POLICY "policy"

struct rules {
	struct attachment attachment;
	atomic_uint references;
	uint64_t stamp;
	struct controls controls;
	struct buffer grants;
	struct policy *policy; /* may be NULL */
	int64_t policy_time;
	const char *damaged; /* the name of a document that makes no sense, or NULL */
};

/* A NULL `bucket` is one that does not exist, and has no rules. */
MUST_CHECK int rules_get(struct rules **out, struct bucket *bucket, struct error *err);
void rules_free(struct rules *rules);
DEFINE_OWNED(rules)

/* `object` may be NULL. The strings are borrowed from both. */
struct owners rules_owners(const struct rules *rules, const struct meta *object);

bool rules_disable_acls(const struct rules *rules);
/* Whether anything in the bucket may be made public, and may be given this list. */
MUST_CHECK int rules_admit_public(const struct rules *rules, const struct bucket *bucket,
				  struct error *err);
MUST_CHECK int rules_admit_acl(const struct rules *rules, const struct bucket *bucket,
			       const struct acl *acl, struct error *err);
/* Sets the level and the grants of `meta`, which has its owner. */
MUST_CHECK int rules_apply_acl(const struct rules *rules, const struct acl *acl, struct meta *meta,
			       struct error *err);

/* The policy in its document, after the line that says when it was set. NULL if damaged. */
const char *rules_split_policy(const struct buffer *document, int64_t *time);

/* access_check, given the rules. */
MUST_CHECK int access_decide(const struct rules *rules, const struct caller *caller,
			     const struct access_request *request, struct error *err);
/* The same, but a NULL `object` means that there is none. It looks up nothing, and takes no lock.
 */
MUST_CHECK int access_decide_as_found(const struct rules *rules, const struct caller *caller,
				      const struct access_request *request, struct error *err);
/* Likewise a move, on both of its keys. `request` gives the bucket, the context and the time. */
MUST_CHECK int access_decide_move(const struct rules *rules, const struct caller *caller,
				  const struct access_request *request, const struct attempt *move,
				  struct error *err);
/* Fails only if the policy denies the request, or the rules are damaged. */
MUST_CHECK int access_check_not_denied(const struct rules *rules, const struct caller *caller,
				       const struct access_request *request, struct error *err);
