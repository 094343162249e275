#pragma once

#include <objctl/ruleset.h>

/* As ruleset_save, for a caller who has checked them, and holds the bucket's writer lock. */
MUST_CHECK int ruleset_replace(struct bucket *bucket, const struct ruleset_kind *kind,
			       json_t *rules, struct error *err);
