#include "filesystem/mount.h"

#include <linux/magic.h>
#include <mntent.h>
#include <objctl/text.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/vfs.h>

#define FUSE_MAGIC 0x65735546

static const struct {
	uint32_t magic;
	const char *name;
} kernel_kinds[] = {
	{0x00006969, "nfs"},  {0x00c36400, "ceph"},   {0xff534d42, "cifs"},   {0xfe534d42, "smb3"},
	{0x01161970, "gfs2"}, {0x7461636f, "ocfs2"},  {0x5346414f, "afs"},    {0x6b414653, "afs"},
	{0x47504653, "gpfs"}, {0x0bd00bd0, "lustre"}, {0x19830326, "beegfs"},
};

/* Others, such as mergerfs and ntfs-3g, are as local as the disks below them. */
static const char *const fuse_kinds[] = {
	MOUNT_GLUSTER,	"fuse.ceph-fuse", "fuse.ceph", "fuse.sshfs",  "fuse.juicefs",
	"fuse.moosefs", "fuse.seaweedfs", "fuse.s3fs", "fuse.rclone", "fuse.gcsfuse",
};

static bool is_at_or_below(const char *path, const char *point)
{
	size_t length = strcmp(point, "/") == 0 ? 0 : strlen(point);

	return strncmp(path, point, length) == 0 && (path[length] == '/' || !path[length]);
}

static const char *fuse_kind(const char *type)
{
	for (size_t i = 0; i < COUNT_OF(fuse_kinds); i++)
		if (strcmp(type, fuse_kinds[i]) == 0)
			return fuse_kinds[i];
	return NULL;
}

/* By name, since asking a stranger's dead mount for its device would hang. */
static void identify_fuse(struct mount *mount, int fd)
{
	char link[32];
	char path[PATH_MAX];
	char line[2 * PATH_MAX];
	struct mntent entry;

	(void)snprintf(link, sizeof(link), "/proc/self/fd/%d", fd);
	FILE *table = realpath(link, path) ? setmntent("/proc/self/mounts", "re") : NULL;

	if (!table)
		return;
	while (getmntent_r(table, &entry, line, sizeof(line)))
		if (is_at_or_below(path, entry.mnt_dir) &&
		    strlen(entry.mnt_dir) >= strlen(mount->point)) {
			text_copy(mount->point, sizeof(mount->point), entry.mnt_dir);
			mount->network = fuse_kind(entry.mnt_type);
		}
	endmntent(table);
}

void mount_identify(struct mount *mount, int fd)
{
	struct statfs status;

	mount->network = NULL;
	mount->dates_attributes = false;
	mount->point[0] = '\0';
	if (fstatfs(fd, &status) < 0)
		return;
	uint32_t magic = (uint32_t)status.f_type;

	mount->dates_attributes = magic == EXT4_SUPER_MAGIC || magic == XFS_SUPER_MAGIC ||
				  magic == BTRFS_SUPER_MAGIC || magic == TMPFS_MAGIC;
	if (magic == FUSE_MAGIC)
		identify_fuse(mount, fd);
	for (size_t i = 0; i < COUNT_OF(kernel_kinds); i++)
		if (magic == kernel_kinds[i].magic)
			mount->network = kernel_kinds[i].name;
}
