/* The mount that a file is on. */
#pragma once

#include "filesystem/kind.h"

struct mount {
	const struct kind *kind;
	const char *type;
	int64_t changed; /* the ctime of the file that was asked about */
	/* These are empty unless the mount table was read. */
	const char *point;
	const char *flags;   /* the options of this mount */
	const char *options; /* those of its filesystem */
	char *line;
};

void mount_release(struct mount *mount);
/* Reads the mount table, if there is one, only where statfs leaves the type in doubt. */
void mount_identify(struct mount *mount, int fd);
/* The same, but always. */
void mount_describe(struct mount *mount, int fd);
bool mount_is(const struct mount *mount, const char *kind);
/* Among `options`, and with its value if it has one. */
bool mount_has_option(const struct mount *mount, const char *option);

#define LAYERS_MAX 64

/* The directories of other filesystems that take the writes to one of a LAYERED mount. */
struct layers {
	size_t count;
	int dirs[LAYERS_MAX];
};

/* False unless it opens them all, which it cannot in a container that has only the mount. */
bool layers_open(struct layers *layers, const struct mount *mount, int dir);
void layers_release(struct layers *layers);
