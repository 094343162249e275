/* The options of a mergerfs pool, as it shows them in the attributes of its file .mergerfs. */
#pragma once

#include <objctl/error.h>

struct mergerfs_hazard {
	const char *option; /* as NAME=VALUE */
	const char *remedy;
	bool loses_writes; /* even without a crash */
};

/* The hazard that the pool has after `last`, or after NULL its first. NULL if there is no more. */
const struct mergerfs_hazard *mergerfs_next_hazard(const char *mount_point,
						   const struct mergerfs_hazard *last);
/* Whether a directory's new files may go to different branches. False if it does not say. */
bool mergerfs_scatters(const char *mount_point);
/* Fails with ERR_USAGE, naming the option, if the pool would lose writes. */
MUST_CHECK int mergerfs_check(const char *mount_point, const char *what, struct error *err);
