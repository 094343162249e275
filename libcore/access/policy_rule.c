/* Applying a policy to a request. */
#include "access/policy.h"

#include <stdio.h>
#include <string.h>

#define PRINCIPAL_PREFIX "arn:aws:iam::"
#define RESOURCE_SIZE (sizeof(RESOURCE_PREFIX) + BUCKET_NAME_MAX + 1 + KEY_MAX)

/* A user is an account of its own, so both "::NAME:root" and "::ANY:user/NAME" mean it. */
const char *principal_name(const char *principal, size_t *length)
{
	const char *name = principal;

	*length = strlen(name);
	if (strcmp(name, "*") == 0)
		return name;
	if (text_starts_with(principal, PRINCIPAL_PREFIX)) {
		name += strlen(PRINCIPAL_PREFIX);
		*length = strcspn(name, ":");
		if (text_starts_with(name + *length, ":user/")) {
			name = strrchr(name, '/') + 1;
			*length = strlen(name);
		} else if (strcmp(name + *length, ":root") != 0) {
			return NULL;
		}
	}
	return *length > 0 && strcspn(name, "*?:/ ") >= *length ? name : NULL;
}

bool principal_includes(json_t *principal, const char *name)
{
	const char *kind;
	json_t *values, *value;
	size_t length;

	json_object_foreach(principal, kind, values)
	{
		for (size_t i = 0; (value = values_at(values, i)); i++) {
			const char *named = principal_name(json_string_value(value), &length);

			if (*named == '*' ||
			    (name && strlen(name) == length && memcmp(named, name, length) == 0))
				return true;
		}
	}
	return json_is_string(principal);
}

/* A namesake gains nothing that was meant for an earlier user, but is denied what that one was. */
static bool is_addressed(const struct statement *statement, const struct facts *facts)
{
	bool favours = statement->allows || statement->other_principals;
	const char *name = favours && facts->is_namesake ? NULL : facts->name;

	return principal_includes(statement->principal, name) != statement->other_principals;
}

static bool has_action(const struct statement *statement, const struct access_request *request)
{
	const struct action_set *set = &statement->actions;
	const enum action *sweeps = action_rule(request->action)->sweeps;

	if (sweeps[0])
		return !statement->allows &&
		       ((set->plain | set->versioned) &
			((uint64_t)1 << sweeps[0] | (uint64_t)1 << sweeps[1]));
	if (request->preliminary)
		return (set->plain | set->versioned) >> request->action & 1;
	return (request->version.id ? set->versioned : set->plain) >> request->action & 1;
}

static bool has_resource(const struct statement *statement, struct trial *trial, const char *name)
{
	json_t *pattern;

	for (size_t i = 0; (pattern = values_at(statement->resources, i)); i++)
		if (trial_matches(trial, json_string_value(pattern), name))
			return !statement->other_resources;
	return statement->other_resources;
}

/* `resource` is NULL for every object, which no statement allows and any denial touches. */
static bool applies(const struct statement *statement, struct trial *trial, const char *resource)
{
	const struct access_request *request = trial->facts->request;

	if (!has_action(statement, request) || !is_addressed(statement, trial->facts))
		return false;
	if (request->preliminary)
		return statement->allows;
	if (!resource)
		return !statement->allows && (clauses_vary_by_key(statement->condition) ||
					      clauses_hold(statement->condition, trial));
	trial->undecided_holds = statement->allows;
	return has_resource(statement, trial, resource) &&
	       clauses_hold(statement->condition, trial);
}

static const char *name_resource(char out[RESOURCE_SIZE], const struct access_request *request)
{
	const struct action_rule *rule = action_rule(request->action);
	bool on_key = rule->scope == SCOPE_KEY || rule->scope == SCOPE_OBJECT;

	if (rule->sweeps[0] || (on_key && !request->key))
		return NULL;
	(void)snprintf(out, RESOURCE_SIZE, RESOURCE_PREFIX "%s%s%s", request->bucket,
		       on_key ? "/" : "", on_key ? request->key : "");
	return out;
}

static enum ruling try_statements(const struct policy *policy, struct trial *trial)
{
	char text[RESOURCE_SIZE];
	const char *resource = name_resource(text, trial->facts->request);
	enum ruling ruling = RULING_NONE;

	for (size_t i = 0; i < policy->count && ruling != RULING_DENY; i++)
		if (applies(&policy->statements[i], trial, resource))
			ruling = policy->statements[i].allows ? RULING_ALLOW : RULING_DENY;
	if (trial->steps > TRIAL_STEPS_MAX)
		return RULING_TOO_COSTLY;
	return trial->failed ? RULING_DENY : ruling;
}

enum ruling policy_rule(const struct policy *policy, const struct facts *facts)
{
	const struct access_context *context = facts->request->context;
	struct access_tally alone = {0};
	struct access_tally *tally = context && context->tally ? context->tally : &alone;
	struct trial trial = {.facts = facts, .has_variables = policy->has_variables};

	if (tally->steps > REQUEST_STEPS_MAX + tally->rulings * REQUEST_STEPS_PER_RULING)
		return RULING_SPENT;
	enum ruling ruling = try_statements(policy, &trial);

	tally->rulings++;
	tally->steps += trial.steps;
	tally->goes_by_object |= policy->asks_about_object;
	return ruling;
}
