#include "object/guard.h"

#include "store/slot.h"

int guard_ask(const struct guard *guard, const char *key, const struct object_info *found,
	      struct attempt attempt, struct error *err)
{
	struct slot slot;

	if (!guard)
		return 0;
	slot_parse(&slot, key);
	attempt.key = slot.key;
	attempt.version = slot_ref(&slot);
	attempt.found = found ? &found->meta : NULL;
	return guard->check(guard, &attempt, err);
}

int guard_ask_to_write(const struct guard *guard, struct plan *plan, const char *key,
		       const struct meta *written, struct error *err)
{
	if (!guard)
		return 0;
	SCOPED(found) found = FOUND_INIT;
	int there = plan_lookup(plan, key, &found, NULL, err);

	if (there < 0)
		return -1;
	return guard_ask(guard, key, there ? &found.info : NULL,
			 (struct attempt){ATTEMPT_WRITE, .written = written}, err);
}

int guard_ask_to_move(const struct guard *guard, struct plan *plan, struct attempt move,
		      struct error *err)
{
	if (!guard)
		return 0;
	SCOPED(found) found = FOUND_INIT;
	int there = plan_lookup(plan, move.to, &found, NULL, err);

	move.kind = ATTEMPT_MOVE;
	move.displaced = there > 0 ? &found.info.meta : NULL;
	return there < 0 ? -1 : guard->check(guard, &move, err);
}
