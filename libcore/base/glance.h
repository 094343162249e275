/*
 * A look at a file's status, shared between requests. One that began after a request arrived
 * shows all that was done before it did, so a server need not look once for each of a crowd.
 */
#pragma once

#include <objctl/compiler.h>
#include <sys/stat.h>

/* Of one path. `{0}` is none yet. */
struct glance {
	int64_t began;
	int errnum;
	struct stat status;
};

/* Lets this thread use glances that began after that steady time. 0 allows none. */
void glance_allow_since(int64_t instant);
/* As sys_stat. */
int glance_stat(struct glance *glance, int dir, const char *path, struct stat *out);
