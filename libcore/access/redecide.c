/* Deciding a change again, under the writer lock. */
#include "access/rules.h"

#include <objctl/clock.h>

static int decide_attempt(const struct rules *rules, const struct access_guard *it,
			  const struct attempt *attempt, struct error *err)
{
	struct access_request request = it->request;

	request.key = attempt->key;
	request.version = attempt->version;
	request.object = attempt->found;
	request.written = request.written ? request.written : attempt->written;
	if (attempt->kind == ATTEMPT_DELETE)
		request.action = ACTION_DELETE_OBJECT;
	if (access_decide_as_found(rules, it->caller, &request, err) < 0)
		return -1;
	request.action = ACTION_BYPASS_GOVERNANCE;
	request.written = NULL;
	return attempt->bypass_governance ? access_decide_as_found(rules, it->caller, &request, err)
					  : 0;
}

static int check(const struct guard *guard, const struct attempt *attempt, struct error *err)
{
	const struct access_guard *it = (const struct access_guard *)guard;
	OWNED(rules) rules = NULL;

	if (rules_get(&rules, it->request.handle, err) < 0)
		return -1;
	if (attempt->kind == ATTEMPT_MOVE)
		return access_decide_move(rules, it->caller, &it->request, attempt, err);
	return decide_attempt(rules, it, attempt, err);
}

/* The time stands still, so that no condition on it turns against a slow upload. */
static const struct guard *arm(struct access_guard *guard, const struct caller *caller,
			       const struct access_request *request)
{
	if (caller->kind == CALLER_ROOT)
		return NULL;
	*guard = (struct access_guard){.guard.check = check, .caller = caller, .request = *request};
	guard->request.time = clock_now();
	if (request->written) {
		guard->written = *request->written;
		guard->request.written = &guard->written;
	}
	return &guard->guard;
}

const struct guard *access_guard_init(struct access_guard *guard, const struct caller *caller,
				      const struct access_request *request)
{
	const struct access_tally *tally = request->context ? request->context->tally : NULL;

	return !tally || tally->goes_by_object ? arm(guard, caller, request) : NULL;
}

const struct guard *access_guard_init_move(struct access_guard *guard, const struct caller *caller,
					   const struct access_request *request)
{
	return arm(guard, caller, request);
}
