#pragma once

#include <objctl/bucket.h>

bool condition_is_empty(const struct condition *condition);

/* `current` is NULL for a missing key. */
MUST_CHECK int condition_check(const struct condition *condition, const struct bucket *bucket,
			       const char *key, const struct object_info *current,
			       struct error *err);
