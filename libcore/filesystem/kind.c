#include "filesystem/kind.h"

#include <linux/magic.h>
#include <objctl/text.h>
#include <string.h>

#define LOCAL (SYNCS_WHOLE | KEEPS_INODES | HAS_LOCKS | HAS_LINKS)
#define CLUSTER (NETWORK | HAS_LOCKS | HAS_LINKS)
#define REMOTE_FUSE (NETWORK | STALE_PAGES | STALE_STATUS)

static const struct kind kinds[] = {
	{KIND_EXT4, 0xef53, LOCAL | FREES_HOLES | DATES_ATTRIBUTES, NAMES_BY_DIRECTORY,
	 PROBE_CASEFOLD},
	{"xfs", 0x58465342, LOCAL | FREES_HOLES | DATES_ATTRIBUTES, NAMES_EXACT, PROBE_XFS},
	{"btrfs", 0x9123683e, LOCAL | DATES_ATTRIBUTES, NAMES_EXACT, NO_PROBE},
	{"zfs", 0x2fc12fc1, LOCAL, NAMES_RESERVED, PROBE_SPELLINGS},
	{"f2fs", 0xf2f52010, LOCAL, NAMES_BY_DIRECTORY, NO_PROBE},
	{"bcachefs", 0xca451a4e, LOCAL, NAMES_BY_DIRECTORY, NO_PROBE},
	{"tmpfs", 0x01021994, LOCAL | FREES_HOLES | DATES_ATTRIBUTES | IN_MEMORY,
	 NAMES_BY_DIRECTORY, PROBE_CASEFOLD},
	{"ramfs", 0x858458f6, LOCAL | IN_MEMORY, NAMES_EXACT, NO_PROBE},
	{KIND_OVERLAY, 0x794c7630, LAYERED | HAS_LOCKS, NAMES_BY_DIRECTORY, NO_PROBE},

	{"vfat", 0x4d44, HAS_LOCKS | UNJOURNALED, NAMES_FOLDED, NO_PROBE},
	{"exfat", 0x2011bab0, HAS_LOCKS | UNJOURNALED, NAMES_FOLDED, NO_PROBE},
	{"ntfs3", 0x7366746e, HAS_LOCKS | HAS_LINKS | UNJOURNALED, NAMES_PROBED, PROBE_SPELLINGS},
	/* ntfs-3g and exfat-fuse, which flush their whole device at any sync. */
	{"fuseblk", 0, UNJOURNALED | STALE_STATUS, NAMES_PROBED, PROBE_SPELLINGS},
	{KIND_MERGERFS, 0, LAYERED | DROPS_SYNCS | STALE_STATUS, NAMES_PROBED, PROBE_SPELLINGS},
	{"fuse.fusefat", 0, UNUSABLE, NAMES_FOLDED, NO_PROBE},

	{KIND_GLUSTER, 0, CLUSTER | STALE_PAGES, NAMES_RESERVED, NO_PROBE},
	/* Its client tells the kernel to drop a page only some time after another host's write. */
	{"fuse.ceph-fuse", 0, CLUSTER | STALE_PAGES, NAMES_RESERVED, PROBE_SPELLINGS},
	{"fuse.ceph", 0, CLUSTER | STALE_PAGES, NAMES_RESERVED, PROBE_SPELLINGS},
	{"ceph", 0x00c36400, CLUSTER, NAMES_RESERVED, PROBE_SPELLINGS},
	{"gfs2", 0x01161970, CLUSTER, NAMES_EXACT, NO_PROBE},
	{"ocfs2", 0x7461636f, NETWORK, NAMES_EXACT, NO_PROBE},
#define REMOTE(name, magic, traits)                                \
	{                                                          \
		name, magic, traits, NAMES_PROBED, PROBE_SPELLINGS \
	}
	REMOTE("nfs", 0x6969, NETWORK),
	REMOTE("cifs", 0xff534d42, NETWORK),
	REMOTE("smb3", 0xfe534d42, NETWORK),
	REMOTE("afs", 0x5346414f, NETWORK),
	REMOTE("afs", 0x6b414653, NETWORK),
	REMOTE("gpfs", 0x47504653, NETWORK),
	REMOTE("lustre", 0x0bd00bd0, NETWORK),
	REMOTE("beegfs", 0x19830326, NETWORK),
	REMOTE("pvfs2", 0, NETWORK),
	REMOTE("coda", 0x73757245, NETWORK),
	REMOTE("wekafs", 0, NETWORK),
	REMOTE("9p", 0x01021997, NETWORK | STALE_PAGES),
	REMOTE("virtiofs", 0, REMOTE_FUSE),
	REMOTE("vboxsf", 0x786f4256, NETWORK),
	REMOTE("prl_fs", 0, NETWORK),
	REMOTE("drvfs", 0, NETWORK),
	REMOTE("fakeowner", 0, NETWORK),
};

/* The subtypes of FUSE that keep their files elsewhere. */
static const char *const remote_fuse[] = {
	"9p",	   "alluxio-fuse", "blobfuse",	  "blobfuse2", "cubefs",	"curlftpfs",
	"davfs",   "gcsfuse",	   "geesefs",	  "goofys",    "grpcfuse",	"gvfsd-fuse",
	"juicefs", "lizardfs",	   "mfs",	  "moosefs",   "mountpoint-s3", "osxfs",
	"prl_fsd", "rclone",	   "s3fs",	  "s3ql",      "seaweedfs",	"smbnetfs",
	"sshfs",   "virtiofs",	   "vmhgfs-fuse",
};

static const struct kind remote = REMOTE("fuse", 0, REMOTE_FUSE);
static const struct kind other_fuse = {"", 0, DROPS_SYNCS | STALE_PAGES | STALE_STATUS,
				       NAMES_PROBED, PROBE_SPELLINGS};
static const struct kind other = {"", 0, 0, NAMES_PROBED, PROBE_SPELLINGS};

/* The name comes first, because 9p gives the magic number of its host's filesystem. */
const struct kind *kind_find(uint32_t magic, const char *type)
{
	if (text_starts_with(type, "fuseblk"))
		type = "fuseblk";
	for (size_t i = 0; i < COUNT_OF(kinds); i++)
		if (strcmp(type, kinds[i].name) == 0)
			return &kinds[i];
	for (size_t i = 0; i < COUNT_OF(remote_fuse); i++)
		if (text_starts_with(type, "fuse.") && strcmp(type + 5, remote_fuse[i]) == 0)
			return &remote;
	for (size_t i = 0; i < COUNT_OF(kinds); i++)
		if (magic && magic == kinds[i].magic)
			return &kinds[i];
	return magic == FUSE_SUPER_MAGIC ? &other_fuse : &other;
}
