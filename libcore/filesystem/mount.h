/* What kind of filesystem a file is on. */
#pragma once

#include <limits.h>
#include <objctl/error.h>

#define MOUNT_GLUSTER "fuse.glusterfs"

struct mount {
	const char *network; /* the filesystem's name if other hosts can mount it too, else NULL */
	bool dates_attributes; /* it is known to move a file's ctime when an attribute changes */
	char point[PATH_MAX];  /* for FUSE, where it is mounted; else empty */
};

/* A filesystem that cannot be told, as FUSE cannot without /proc, counts as local. */
void mount_identify(struct mount *mount, int fd);
