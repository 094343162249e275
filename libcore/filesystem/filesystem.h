/*
 * What a filesystem guarantees. Each property is known by its type (kind.c) or probed (probe.c).
 * `{0}` is nothing, and takes the slow and safe path everywhere.
 *
 * Attributes, hard links and fallocate are not here: each use has a fallback for their absence.
 */
#pragma once

#include "filesystem/names.h"
#include "filesystem/sync.h"

#include <objctl/error.h>

struct filesystem {
	bool syncs_whole;	 /* sys_syncfs makes every file durable */
	bool keeps_inodes;	 /* a file has the same inode number after a remount */
	bool dates_attributes;	 /* a change of attributes moves the ctime; never if shared */
	bool frees_holes;	 /* punching one gives its blocks back at once, and takes none */
	bool writes_through;	 /* a write is on the servers when it returns */
	bool keeps_stale_pages;	 /* the page cache does not hear of other hosts' writes */
	bool keeps_stale_status; /* a change through one name of a file is late to show at another
				  */
	enum naming names;
	int64_t time_step;  /* a file can keep any multiple of it as its time; 0 if not known */
	bool lacked_sample; /* so nothing was probed; a later look may learn more */
};

/* Where a store or a bucket is, and how it is used. */
struct filesystem_site {
	int dir;
	/* A file of objctl's own for the probes, as DIRECTORY/NAME below `dir`. It may be missing.
	 */
	const char *sample;
	bool shared; /* other hosts may use it too */
};

/*
 * Fails with ERR_USAGE, naming `what` and the cause, if there is no safe way to use the site.
 * Where the type does not tell how names compare, it leaves an empty file beside the sample.
 */
MUST_CHECK int filesystem_admit(struct filesystem *filesystem, const struct filesystem_site *site,
				const char *what, struct error *err);

/* As sys_stat of an open file, but never from the kernel's cache. */
MUST_CHECK int filesystem_stat(const struct filesystem *filesystem, int fd, struct stat *out);

struct mount;

/* The same facts, but it writes nothing and refuses nothing. */
void filesystem_identify(struct filesystem *filesystem, const struct mount *mount,
			 const struct filesystem_site *site);
