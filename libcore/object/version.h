/* A key's older versions, as the index has them. */
#pragma once

#include "store/index.h"

/* Returns 0 to go on, 1 to stop, or -1 to fail. The row's key is a slot. */
typedef int older_visit(void *context, const struct row *row, struct error *err);

/* Visits them newest first, and then the named ones. Returns what the last visit did. Uses the
 * scan. */
MUST_CHECK int older_versions(struct index *index, const char *key, older_visit *visit,
			      void *context, struct error *err);

/* Whether a current object is the version that `id`, which may be NULL, asks for. */
bool version_has_id(const struct version *version, const char *id);
