/* Asking a change's guard. With a NULL one, each succeeds and does nothing. */
#pragma once

#include "store/plan.h"

#include <objctl/guard.h>

/* Completes the attempt from `key`, which is one of the store's, and `found`, which may be NULL. */
MUST_CHECK int guard_ask(const struct guard *guard, const char *key,
			 const struct object_info *found, struct attempt attempt,
			 struct error *err);
/* These look up what the write would replace. */
MUST_CHECK int guard_ask_to_write(const struct guard *guard, struct plan *plan, const char *key,
				  const struct meta *written, struct error *err);
MUST_CHECK int guard_ask_to_move(const struct guard *guard, struct plan *plan, struct attempt move,
				 struct error *err);
