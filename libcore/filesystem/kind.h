/* What is known of each type of filesystem. docs/filesystems.md gives the same table. */
#pragma once

#include "filesystem/names.h"

#define KIND_EXT4 "ext4"
#define KIND_GLUSTER "fuse.glusterfs"
#define KIND_MERGERFS "fuse.mergerfs"
#define KIND_OVERLAY "overlay"

enum trait {
	/* As in struct filesystem. */
	SYNCS_WHOLE = 1 << 0,
	KEEPS_INODES = 1 << 1,
	DATES_ATTRIBUTES = 1 << 2,
	STALE_PAGES = 1 << 3,
	STALE_STATUS = 1 << 4,

	HAS_LOCKS = 1 << 5,    /* and they reach every host that mounts it */
	HAS_LINKS = 1 << 6,    /* hard ones */
	NETWORK = 1 << 7,      /* another host, or a virtual machine's host, can use it too */
	LAYERED = 1 << 8,      /* its files are in directories of other filesystems */
	DROPS_SYNCS = 1 << 9,  /* the sync of a directory may succeed and do nothing */
	IN_MEMORY = 1 << 10,   /* nothing outlasts a restart */
	UNJOURNALED = 1 << 11, /* a power cut can damage the filesystem itself */
	UNUSABLE = 1 << 12,
	FREES_HOLES = 1 << 13, /* as in struct filesystem */
};

/* How to learn more of a type's names than the table says. */
enum names_probe {
	NO_PROBE,
	PROBE_CASEFOLD,	 /* NAMES_EXACT if no directory can get the casefold flag */
	PROBE_XFS,	 /* NAMES_FOLDED if it was made with version=ci */
	PROBE_SPELLINGS, /* NAMES_FOLDED unless a file is missing under its other spellings */
};

struct kind {
	const char *name; /* as in the mount table; empty for a type that is not known */
	uint32_t magic;	  /* as statfs gives it; 0 if only the name tells */
	unsigned traits;
	enum naming names;
	enum names_probe probe;
};

/* `type` is the mount table's word, or empty if that was not read. Never NULL. */
const struct kind *kind_find(uint32_t magic, const char *type);
