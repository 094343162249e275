/*
 * Telling a file's own name from the others that lead to it. A filesystem may ignore case, Unicode
 * form or trailing dots, and may answer to short names, streams and names of its own.
 *
 * One test covers them all: a name is a file's own only if its directory lists those very bytes.
 * That takes time in proportion to the directory, so it is made only for a name that is in doubt.
 */
#pragma once

#include "base/fs.h"

/* Which names are in doubt, from most to none. */
enum naming {
	NAMES_FOLDED,	    /* all */
	NAMES_PROBED,	    /* reserved and unusual ones, and any that answers in another case */
	NAMES_BY_DIRECTORY, /* those in a directory with the casefold flag */
	NAMES_RESERVED,	    /* reserved ones, such as .snap and .zfs */
	NAMES_EXACT,
};

/* What a look at a path met. */
struct names_trail {
	const char *missing; /* if a name is in doubt: the part of the path that does not exist, or
				NULL */
	bool in_doubt;	     /* some name was, whether it exists or not */
	bool crosses;	     /* into another filesystem */
};

/*
 * These take a path as sys_open_beneath does, and the `names` of `dir`; a mount on the way is
 * judged by its own type. They set errno: to ENOTUNIQ if some name is not the path's to use.
 */

/* Succeeds if each name of the path that exists is its file's own. `trail` may be NULL. */
MUST_CHECK int names_check(enum naming names, int dir, const char *path, struct names_trail *trail);
/* As sys_open_beneath, and with no more calls where no name is in doubt. */
MUST_CHECK int names_open(enum naming names, int dir, const char *path, int flags);
/* An O_PATH descriptor of `parent`, which is the path without its last name. All of it is checked.
 */
MUST_CHECK int names_open_parent(enum naming names, int dir, const char *parent, const char *path);
/* Succeeds if a new path keeps its spelling, which is tried in a directory `scratch` of `dir`. */
MUST_CHECK int names_try(int dir, const char *scratch, const char *path, const struct owner *owner);

/* Whether FUSE or NFS gives such a name to a file that was removed while it was open. */
bool name_is_of_removed_file(enum naming names, const char *name);
/* Whether errno says that nothing is at a path, or that the filesystem takes no such name. */
bool errno_is_no_such_name(void);
