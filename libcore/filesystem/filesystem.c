#include "filesystem/filesystem.h"

#include "base/fs.h"
#include "filesystem/gluster.h"
#include "filesystem/mergerfs.h"
#include "filesystem/mount.h"
#include "filesystem/probe.h"

static bool layers_sync_whole(const struct mount *mount)
{
	SCOPED(layers) layers = {0};
	SCOPED_FD top = fs_open_directory(AT_FDCWD, mount->point);

	if (top < 0 || !layers_open(&layers, mount, top))
		return false;
	for (size_t i = 0; i < layers.count; i++) {
		SCOPED(mount) below = {0};

		mount_identify(&below, layers.dirs[i]);
		if (!(below.kind->traits & SYNCS_WHOLE))
			return false;
	}
	return true;
}

void filesystem_identify(struct filesystem *filesystem, const struct mount *mount,
			 const struct filesystem_site *site)
{
	unsigned traits = mount->kind->traits;
	bool alone = !site->shared;

	*filesystem = (struct filesystem){
		.syncs_whole = alone && ((traits & SYNCS_WHOLE) ||
					 ((traits & LAYERED) && layers_sync_whole(mount))),
		.keeps_inodes = traits & KEEPS_INODES,
		.dates_attributes = alone && (traits & DATES_ATTRIBUTES),
		.frees_holes = alone && (traits & FREES_HOLES),
		.keeps_stale_pages = !alone && (traits & STALE_PAGES),
		.keeps_stale_status = traits & STALE_STATUS,
		.time_step = probe_time_step(mount),
	};
	filesystem->names = probe_names(mount->kind, site, &filesystem->lacked_sample);
}

static int check_type(const struct mount *mount, const struct filesystem_site *site,
		      const char *what, struct error *err)
{
	if (mount->kind->traits & UNUSABLE) {
		error_set(err, ERR_USAGE, "%s is on %s, which does not read back what was written",
			  what, mount->type);
		return error_hint(err, "mount the disk with the kernel's own driver");
	}
	if (site->shared || !(mount->kind->traits & NETWORK))
		return 0;
	error_set(err, ERR_USAGE,
		  "%s is on a network filesystem (%s), where an index would be corrupted and "
		  "writes could be lost",
		  what, mount->type);
	return error_hint(err, "set OBJECTS_SHARED=1 on every host that uses it");
}

static int check_locks(const struct mount *mount, const struct filesystem_site *site,
		       const char *what, struct error *err)
{
	if ((mount->kind->traits & HAS_LOCKS) || probe_locks(site) != PROBE_NO)
		return 0;
	error_set(err, ERR_USAGE,
		  "%s is on a filesystem (%s) whose file locks do not work, so writers would "
		  "overwrite each other",
		  what, mount->type);
	return error_hint(err, "mount it with working POSIX locks, or move the store");
}

static int check_options(struct filesystem *filesystem, const struct mount *mount, const char *what,
			 struct error *err)
{
	if (mount_is(mount, KIND_MERGERFS))
		return mergerfs_check(mount->point, what, err);
	int checked = mount_is(mount, KIND_GLUSTER) ? gluster_check(mount->point, err) : 0;

	filesystem->writes_through = checked > 0;
	return checked < 0 ? -1 : 0;
}

int filesystem_admit(struct filesystem *filesystem, const struct filesystem_site *site,
		     const char *what, struct error *err)
{
	SCOPED(mount) mount = {0};

	mount_identify(&mount, site->dir);
	if (check_type(&mount, site, what, err) < 0 || check_locks(&mount, site, what, err) < 0)
		return -1;
	probe_prepare(mount.kind, site);
	filesystem_identify(filesystem, &mount, site);
	return check_options(filesystem, &mount, what, err);
}

int filesystem_stat(const struct filesystem *filesystem, int fd, struct stat *out)
{
	struct statx fresh;

	if (filesystem->keeps_stale_status)
		(void)statx(fd, "", AT_EMPTY_PATH | AT_STATX_FORCE_SYNC, STATX_BASIC_STATS, &fresh);
	return sys_stat(fd, "", out);
}
