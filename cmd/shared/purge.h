/* Removing whole histories, for `delete --versions` and `bucket delete --force`. */
#pragma once

#include "shared/location.h"

/*
 * Removes every version of the object, or with `is_folder` of all under it, and adds
 * to `total`. One that is locked is named, makes the exit status 5, and stays.
 * Fails with ERR_NO_OBJECT if there is nothing to remove, but for a whole bucket.
 */
MUST_CHECK int purge_versions(struct cli *cli, struct bucket *bucket, const struct location *place,
			      bool is_folder, uint64_t *total, struct error *err);
