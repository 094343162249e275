/* The options of a GlusterFS mount, as its client shows them in the directory .meta. */
#pragma once

#include <objctl/error.h>

/*
 * Returns 1 if the client caches nothing and shuts out a host that lost its locks, or 0
 * if it does not say, as below a bind mount. Else fails with ERR_USAGE, naming the options.
 */
MUST_CHECK int gluster_check(const char *mount_point, struct error *err);
