/* A bucket policy, parsed. It never changes, so threads may share one. */
#pragma once

#include "access/clause.h"

/* A set of actions: a bit for each, and again for each when a request names a version. */
struct action_set {
	uint64_t plain;
	uint64_t versioned;
};

/* The values belong to the policy's tree. */
struct statement {
	bool allows;
	struct action_set actions;
	json_t *principal;
	bool other_principals; /* NotPrincipal */
	json_t *resources;
	bool other_resources; /* NotResource */
	json_t *condition;    /* may be NULL */
};

struct policy {
	json_t *tree;
	bool has_variables;
	bool is_public;
	bool asks_about_object;
	size_t count;
	struct statement *statements;
};

#define RESOURCE_PREFIX "arn:aws:s3:::"

/* Fails with ERR_INVALID. With a `bucket`, every resource must be able to lie in it. */
MUST_CHECK int policy_new(struct policy **out, const char *text, size_t length, const char *bucket,
			  struct error *err);
void policy_free(struct policy *policy);
DEFINE_OWNED(policy)

/* The name, or "*", that a principal stands for, and its length. NULL if it is malformed. */
const char *principal_name(const char *principal, size_t *length);
/* Whether a statement's principals include this name. NULL is nobody, whom only "*" includes. */
bool principal_includes(json_t *principal, const char *name);

enum ruling {
	RULING_NONE,
	RULING_ALLOW,
	RULING_DENY,
	RULING_TOO_COSTLY, /* a denial, since deciding took over TRIAL_STEPS_MAX steps */
	RULING_SPENT,	   /* likewise, since the request's earlier rulings took too many */
};

/* A request may take so many steps, and more for each ruling: about what its other work costs. */
#define REQUEST_STEPS_MAX 100000000
#define REQUEST_STEPS_PER_RULING 5000

/* A denial wins. Running out of memory is one. It adds to the request's tally, if there is one. */
enum ruling policy_rule(const struct policy *policy, const struct facts *facts);
