/* What a filesystem guarantees. `{0}` is nothing, and takes the slow and safe path everywhere. */
#pragma once

#include <objctl/compiler.h>

struct filesystem {
	bool syncs_whole;	/* syncfs makes every file durable */
	bool keeps_inodes;	/* a file has the same inode number after a remount */
	bool dates_attributes;	/* a change of attributes moves the ctime; never if shared */
	bool writes_through;	/* a write is on the servers when it returns */
	bool keeps_stale_pages; /* the page cache does not hear of other hosts' writes */
};
