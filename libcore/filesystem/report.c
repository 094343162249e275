#include "filesystem/report.h"

#include "filesystem/gluster.h"
#include "filesystem/mergerfs.h"
#include "filesystem/mount.h"
#include "filesystem/probe.h"

#include <objctl/text.h>
#include <stdio.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#define MOVE "keep the store on ext4, XFS, Btrfs or ZFS"
#define NO_FLUSH "mount it without that option, which leaves writes in the disk's cache"
#define LOCAL_LOCKS "mount it without that option, which keeps locks from other hosts"

static const struct {
	const char *option;
	const char *remedy;
	bool only_if_shared;
} risky_options[] = {
	{"nobarrier", NO_FLUSH, false},
	{"barrier=0", NO_FLUSH, false},
	{"fsync_mode=nobarrier", NO_FLUSH, false},
	{"data=writeback", "mount it with data=ordered, or a crash can leave old bytes in files",
	 false},
	{"volatile", "mount it without volatile, which ignores every sync", false},
	{"fsync=volatile", "mount it without volatile, which ignores every sync", false},
	{"checkpoint=disable", "mount it with checkpoint=enable", false},
	{"journal_flush_disabled", NO_FLUSH, false},
	{"nostrictsync", "mount it without nostrictsync, which ignores every sync", false},
	{"soft", "mount it with hard, or a slow server makes writes fail midway", false},
	{"softerr", "mount it with hard, or a slow server makes writes fail midway", false},
	{"nolock", LOCAL_LOCKS, true},
	{"nobrl", LOCAL_LOCKS, true},
	{"local_lock=all", LOCAL_LOCKS, true},
	{"local_lock=posix", LOCAL_LOCKS, true},
	{"localflock", LOCAL_LOCKS, true},
	{"recover_session=clean", "mount it with recover_session=no, or an evicted host writes on",
	 true},
};

struct survey {
	struct filesystem_report *report;
	const struct filesystem_site *site;
	struct mount mount;
	struct filesystem filesystem;
	unsigned traits;
	enum evidence by_type; /* unknown, for a type that is */
};

const char *evidence_name(enum evidence evidence)
{
	static const char *const names[] = {"unknown", "type", "probe", "option"};

	return names[evidence];
}

static void add(struct survey *it, const char *property, const char *value, enum evidence evidence,
		const char *remedy, bool is_risk)
{
	struct filesystem_report *report = it->report;

	if (report->count < COUNT_OF(report->facts))
		report->facts[report->count++] =
			(struct filesystem_fact){property, value, evidence, is_risk, remedy};
}

static void add_probed(struct survey *it, const char *property, enum probe_result result,
		       const char *remedy, bool is_risk)
{
	if (result == PROBE_UNKNOWN)
		add(it, property, "unknown", EVIDENCE_UNKNOWN, NULL, false);
	else if (result == PROBE_YES)
		add(it, property, "yes", EVIDENCE_PROBE, NULL, false);
	else
		add(it, property, "no", EVIDENCE_PROBE, remedy, is_risk);
}

static void add_trait(struct survey *it, const char *property, enum trait trait)
{
	bool has = it->traits & trait;

	add(it, property, has ? "yes" : "unknown", has ? EVIDENCE_TYPE : EVIDENCE_UNKNOWN, NULL,
	    false);
}

static void add_storage(struct survey *it)
{
	if (it->traits & IN_MEMORY)
		add(it, "storage", "memory", EVIDENCE_TYPE,
		    "a restart loses every object; keep the store on a disk", true);
	else if (it->traits & UNUSABLE)
		add(it, "storage", "unusable", EVIDENCE_TYPE, MOVE, true);
	else if (!(it->traits & NETWORK))
		add(it, "storage", it->by_type ? "local" : "unknown", it->by_type,
		    it->by_type ? NULL : "if other hosts use it, set OBJECTS_SHARED=1", false);
	else
		add(it, "storage", "network", EVIDENCE_TYPE,
		    it->site->shared ? NULL : "set OBJECTS_SHARED=1 on every host that uses it",
		    !it->site->shared);
}

static bool ext4_lacks_journal(int dir)
{
	char path[PATH_MAX];
	char device[PATH_MAX] = "";
	char task[sizeof("<none>")] = "";
	struct stat status;

	if (sys_stat(dir, "", &status) < 0)
		return false;
	(void)snprintf(path, sizeof(path), "/sys/dev/block/%u:%u", major(status.st_dev),
		       minor(status.st_dev));
	if (readlink(path, device, sizeof(device) - 1) < 0 || !strrchr(device, '/'))
		return false;
	(void)snprintf(path, sizeof(path), "/sys/fs/ext4%.255s/journal_task", strrchr(device, '/'));
	SCOPED_FD fd = sys_open(AT_FDCWD, path, O_RDONLY, 0);

	return fd >= 0 && fs_read(fd, task, sizeof(task) - 1, 0) > 0 && strcmp(task, "<none>") == 0;
}

static void add_journal(struct survey *it)
{
	if (it->traits & UNJOURNALED)
		add(it, "journal", "no", EVIDENCE_TYPE,
		    "a power cut can damage the filesystem itself; unmount it before you unplug "
		    "it, or " MOVE,
		    true);
	else if (mount_is(&it->mount, KIND_EXT4) && ext4_lacks_journal(it->site->dir))
		add(it, "journal", "no, so e2fsck must run after a power cut", EVIDENCE_PROBE, NULL,
		    false);
}

static void add_syncs(struct survey *it)
{
	SCOPED(layers) layers = {0};
	enum evidence evidence = it->traits & LAYERED ? EVIDENCE_PROBE : it->by_type;

	if (it->filesystem.syncs_whole)
		add(it, "sync", "whole", evidence, NULL, false);
	else if (!(it->traits & DROPS_SYNCS) || layers_open(&layers, &it->mount, it->site->dir))
		add(it, "sync", "each file", evidence, NULL, false);
	else
		add(it, "sync", "each file, then every filesystem", evidence,
		    it->traits & LAYERED
			    ? "for speed, let objctl see the branches at their own paths"
			    : "for speed, " MOVE,
		    false);
}

static void add_names(struct survey *it)
{
	static const char *const values[] = {[NAMES_FOLDED] = "folded",
					     [NAMES_PROBED] = "distinct",
					     [NAMES_BY_DIRECTORY] = "by directory",
					     [NAMES_RESERVED] = "distinct",
					     [NAMES_EXACT] = "distinct"};
	enum naming names = it->filesystem.names;
	enum evidence evidence = it->mount.kind->probe == NO_PROBE ? EVIDENCE_TYPE : EVIDENCE_PROBE;

	if (it->filesystem.lacked_sample)
		add(it, "names", "unknown", EVIDENCE_UNKNOWN, NULL, false);
	else
		add(it, "names", values[names], evidence,
		    names == NAMES_FOLDED ? "for speed, keep few keys in each folder" : NULL,
		    false);
}

static void add_locks(struct survey *it)
{
	enum probe_result works = it->traits & HAS_LOCKS ? PROBE_YES : probe_locks(it->site);

	if (it->traits & HAS_LOCKS)
		add(it, "locks", "yes", EVIDENCE_TYPE, NULL, false);
	else if (works == PROBE_YES && it->site->shared)
		add(it, "locks", "on this host", EVIDENCE_PROBE,
		    "use it from one host, unless its locks are known to reach the others", false);
	else
		add_probed(it, "locks", works, "mount it with working POSIX locks", true);
}

static void add_files(struct survey *it, bool has_index)
{
	add_probed(it, "mapping", probe_mapping(it->site),
		   "the index cannot be kept here; set OBJECTS_INDEX_DIR, or on mergerfs mount "
		   "with cache.files=partial",
		   has_index);
	add_probed(it, "attributes", probe_attributes(it->site),
		   "metadata goes to sidecars, so copy .objctl with the files", false);
	add_probed(it, "fine-times", it->filesystem.time_step < NANOSECONDS ? PROBE_YES : PROBE_NO,
		   "an edit by hand that keeps a file's size and second is taken for damage",
		   false);
	add_trait(it, "hard-links", HAS_LINKS);
	add_trait(it, "stable-inodes", KEEPS_INODES);
}

static void add_mergerfs_options(struct survey *it)
{
	const char *point = it->mount.point;

	for (const struct mergerfs_hazard *hazard = NULL;
	     (hazard = mergerfs_next_hazard(point, hazard));)
		add(it, "option", hazard->option, EVIDENCE_OPTION, hazard->remedy, true);
	if (mergerfs_scatters(point))
		add(it, "option", "category.create", EVIDENCE_OPTION,
		    "a power cut just as a setting, policy or user is replaced can lose it; mount "
		    "it with category.create=epmfs",
		    true);
}

static void add_options(struct survey *it)
{
	struct error err;

	for (size_t i = 0; i < COUNT_OF(risky_options); i++)
		if (mount_has_option(&it->mount, risky_options[i].option) &&
		    (it->site->shared || !risky_options[i].only_if_shared))
			add(it, "option", risky_options[i].option, EVIDENCE_OPTION,
			    risky_options[i].remedy, true);
	if (mount_is(&it->mount, KIND_MERGERFS))
		add_mergerfs_options(it);
	if (mount_is(&it->mount, KIND_GLUSTER) && gluster_check(it->mount.point, &err) < 0)
		add(it, "option", "caching", EVIDENCE_OPTION,
		    "set the options that any other objctl command names", true);
}

void filesystem_describe(struct filesystem_report *report, const struct filesystem_site *site,
			 bool has_index)
{
	struct survey it = {.report = report, .site = site};

	mount_describe(&it.mount, site->dir);
	filesystem_identify(&it.filesystem, &it.mount, site);
	it.traits = it.mount.kind->traits;
	it.by_type = *it.mount.kind->name ? EVIDENCE_TYPE : EVIDENCE_UNKNOWN;
	report->count = 0;
	text_copy(report->type, sizeof(report->type), it.mount.type);
	text_copy(report->mount_point, sizeof(report->mount_point), it.mount.point);
	(void)snprintf(report->options, sizeof(report->options), "%s%s", it.mount.flags,
		       it.mount.options + strcspn(it.mount.options, ","));
	add_storage(&it);
	add_journal(&it);
	add_syncs(&it);
	add_names(&it);
	add_locks(&it);
	add_files(&it, has_index);
	add_options(&it);
	mount_release(&it.mount);
}
