/* The Condition of a policy's statement: {OPERATOR: {KEY: VALUES}}, all of which must hold. */
#pragma once

#include "access/facts.h"

#include <jansson.h>

/* A policy gives one value, or a list of them. NULL past the last. */
json_t *values_at(json_t *values, size_t position);

/* Fails with ERR_INVALID on an operator, a key or a value that would not be honoured. */
MUST_CHECK int clauses_check(json_t *condition, bool has_variables, struct error *err);
/* Whether any key has that subject. */
bool clauses_ask_about(json_t *condition, enum fact_subject subject);
/* Whether they could hold for one object and not for another. */
bool clauses_vary_by_key(json_t *condition);
/* Whether only some addresses or some users can meet them. */
bool clauses_are_narrow(json_t *condition);

/* Bytes compared with wildcards, or put in place of variables: about ten milliseconds. */
#define TRIAL_STEPS_MAX 4000000

struct trial {
	const struct facts *facts;
	bool has_variables;
	bool undecided_holds; /* what a key counts as if its value is yet to come */
	bool failed;	      /* set when memory runs out */
	uint64_t steps;	      /* once over TRIAL_STEPS_MAX, no answer is to be trusted */
};

/* `condition` may be NULL. */
bool clauses_hold(json_t *condition, struct trial *trial);
/* Whether `text` matches a pattern that may have variables. */
bool trial_matches(struct trial *trial, const char *pattern, const char *text);
