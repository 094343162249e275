#include "filesystem/mergerfs.h"

#include <limits.h>
#include <objctl/text.h>
#include <stdio.h>
#include <string.h>
#include <sys/xattr.h>

#define VALUE_SIZE 4096
#define RENAMES_LINK "mount it with rename-exdev=passthrough, or an object can become a symlink"
#define LINKS_LINK "mount it with link-exdev=passthrough, or an object can become a symlink"
#define ALL_BRANCHES "mount it with category.action=epall, or a deleted object can come back"

/* Those that lose writes come first. */
static const struct mergerfs_hazard hazards[] = {
	{"nullrw=true", "mount it without nullrw, which discards all writes", true},
	{"rename-exdev=rel-symlink", RENAMES_LINK, true},
	{"rename-exdev=abs-symlink", RENAMES_LINK, true},
	{"link-exdev=rel-symlink", LINKS_LINK, true},
	{"link-exdev=abs-base-symlink", LINKS_LINK, true},
	{"link-exdev=abs-pool-symlink", LINKS_LINK, true},
	{"symlinkify=true", "mount it without symlinkify, which shows old files as symlinks",
	 false},
	{"func.unlink=ff", ALL_BRANCHES, false},
	{"func.unlink=epff", ALL_BRANCHES, false},
	{"func.unlink=newest", ALL_BRANCHES, false},
};

/* Empty if the pool does not say, as below a bind mount of one of its directories. */
static const char *read_option(char value[VALUE_SIZE], const char *mount_point, const char *option)
{
	char path[PATH_MAX + sizeof("/.mergerfs")];
	char name[64];

	(void)snprintf(path, sizeof(path), "%s/.mergerfs", mount_point);
	(void)snprintf(name, sizeof(name), "user.mergerfs.%.*s", (int)strcspn(option, "="), option);
	ssize_t size = getxattr(path, name, value, VALUE_SIZE - 1);

	value[size < 0 ? 0 : size] = '\0';
	return value;
}

const struct mergerfs_hazard *mergerfs_next_hazard(const char *mount_point,
						   const struct mergerfs_hazard *last)
{
	char value[VALUE_SIZE];

	for (const struct mergerfs_hazard *it = last ? last + 1 : hazards;
	     it < hazards + COUNT_OF(hazards); it++)
		if (strcmp(read_option(value, mount_point, it->option),
			   strchr(it->option, '=') + 1) == 0)
			return it;
	return NULL;
}

bool mergerfs_scatters(const char *mount_point)
{
	char value[VALUE_SIZE];

	return strchr(read_option(value, mount_point, "branches"), ':') &&
	       !text_starts_with(read_option(value, mount_point, "func.create"), "ep");
}

int mergerfs_check(const char *mount_point, const char *what, struct error *err)
{
	const struct mergerfs_hazard *hazard = mergerfs_next_hazard(mount_point, NULL);

	if (!hazard || !hazard->loses_writes)
		return 0;
	error_set(err, ERR_USAGE, "%s is on mergerfs with %s, which would lose writes", what,
		  hazard->option);
	return error_hint(err, hazard->remedy);
}
