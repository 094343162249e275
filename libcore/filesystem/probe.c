#include "filesystem/probe.h"

#include "base/fs.h"

#include <errno.h>
#include <limits.h>
#include <linux/fs.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

/* No other lock is ever taken there. */
#define LOCK_PROBE_BYTE 66

#define SPELLING "Name-probe-\u00e9"

/* Other cases, Unicode's decomposed form, and the endings that Windows drops. */
static const char *const other_spellings[] = {
	"name-probe-\u00e9", "Name-probe-\u00c9", "Name-probe-e\u0301", SPELLING ".", SPELLING " ",
};

/* The first version of the structure, which every kernel answers with. */
struct xfs_geometry {
	uint32_t sizes[8];
	uint64_t blocks[4];
	uint32_t identity[7];
	uint32_t flags;
	uint32_t more_sizes[3];
};

#define XFS_GET_GEOMETRY _IOR('X', 100, struct xfs_geometry)
#define XFS_IGNORES_CASE (1 << 12)

static int open_sample(const struct filesystem_site *site, int flags)
{
	errno = ENOENT;
	return site->sample ? sys_open(site->dir, site->sample, flags | O_NONBLOCK | O_NOFOLLOW, 0)
			    : -1;
}

static const char *beside_sample(char out[PATH_MAX], const struct filesystem_site *site,
				 const char *name)
{
	(void)snprintf(out, PATH_MAX, "%.*s/%s", (int)strcspn(site->sample, "/"), site->sample,
		       name);
	return out;
}

void probe_prepare(const struct kind *kind, const struct filesystem_site *site)
{
	char path[PATH_MAX];
	struct stat status;

	if (kind->probe != PROBE_SPELLINGS || !site->sample ||
	    sys_stat(site->dir, beside_sample(path, site, SPELLING), &status) == 0 ||
	    sys_stat(site->dir, site->sample, &status) < 0)
		return;
	struct owner owner = owner_of(&status);
	int fd = fs_create(site->dir, path, 0666, &owner);

	fd_close(&fd);
}

static enum probe_result tells_spellings_apart(const struct filesystem_site *site)
{
	char path[PATH_MAX];
	struct stat status;

	if (!site->sample || sys_stat(site->dir, beside_sample(path, site, SPELLING), &status) < 0)
		return PROBE_UNKNOWN;
	for (size_t i = 0; i < COUNT_OF(other_spellings); i++)
		if (sys_stat(site->dir, beside_sample(path, site, other_spellings[i]), &status) ==
			    0 ||
		    !errno_is_no_such_name())
			return PROBE_NO;
	return PROBE_YES;
}

/* The request always fails on a regular file: with ENOTDIR if a directory could have the flag. */
static enum probe_result lacks_casefold(const struct filesystem_site *site)
{
	SCOPED_FD fd = open_sample(site, O_RDONLY);
	int flags = FS_CASEFOLD_FL;

	if (fd < 0)
		return PROBE_UNKNOWN;
	return ioctl(fd, FS_IOC_SETFLAGS, &flags) < 0 && (errno == EOPNOTSUPP || errno == ENOTTY)
		       ? PROBE_YES
		       : PROBE_NO;
}

static bool xfs_heeds_case(int dir)
{
	struct xfs_geometry geometry = {0};

	return ioctl(dir, XFS_GET_GEOMETRY, &geometry) == 0 && !(geometry.flags & XFS_IGNORES_CASE);
}

enum naming probe_names(const struct kind *kind, const struct filesystem_site *site,
			bool *lacked_sample)
{
	if (kind->probe == NO_PROBE)
		return kind->names;
	if (kind->probe == PROBE_XFS)
		return xfs_heeds_case(site->dir) ? kind->names : NAMES_FOLDED;
	bool casefold = kind->probe == PROBE_CASEFOLD;
	enum probe_result passed = casefold ? lacks_casefold(site) : tells_spellings_apart(site);

	*lacked_sample = passed == PROBE_UNKNOWN;
	if (casefold)
		return passed == PROBE_YES ? NAMES_EXACT : kind->names;
	return passed == PROBE_YES ? kind->names : NAMES_FOLDED;
}

/* Both calls are tried, since libfuse answers a test by itself, whatever its daemon grants. */
enum probe_result probe_locks(const struct filesystem_site *site)
{
	SCOPED_FD holder = open_sample(site, O_RDONLY);
	SCOPED_FD rival = open_sample(site, O_RDWR);
	struct flock held = {.l_type = F_RDLCK, .l_start = LOCK_PROBE_BYTE, .l_len = 1};
	struct flock wanted = {.l_type = F_WRLCK, .l_start = LOCK_PROBE_BYTE, .l_len = 1};
	struct flock tested = wanted;

	if (holder < 0 || rival < 0)
		return PROBE_UNKNOWN;
	if (sys_lock(holder, F_OFD_SETLK, &held) == 0 &&
	    sys_lock(rival, F_OFD_GETLK, &tested) == 0) {
		if (tested.l_type == F_UNLCK || sys_lock(rival, F_OFD_SETLK, &wanted) == 0)
			return PROBE_NO;
		if (errno == EAGAIN || errno == EACCES)
			return PROBE_YES;
	}
	return errno == ENOLCK || errno == ENOSYS || errno == EOPNOTSUPP || errno == EINVAL
		       ? PROBE_NO
		       : PROBE_UNKNOWN;
}

enum probe_result probe_mapping(const struct filesystem_site *site)
{
	SCOPED_FD fd = open_sample(site, O_RDONLY);
	void *page = fd < 0 ? MAP_FAILED : mmap(NULL, 1, PROT_READ, MAP_SHARED, fd, 0);

	if (page == MAP_FAILED)
		return fd >= 0 && (errno == ENODEV || errno == EINVAL) ? PROBE_NO : PROBE_UNKNOWN;
	munmap(page, 1);
	return PROBE_YES;
}

enum probe_result probe_attributes(const struct filesystem_site *site)
{
	if (sys_get_attribute(site->dir, "user.objctl", NULL, 0) >= 0 || errno == ENODATA)
		return PROBE_YES;
	return errno == EOPNOTSUPP ? PROBE_NO : PROBE_UNKNOWN;
}

/* No program chooses a ctime, so a round one shows the step. One that is so by chance does no harm.
 */
int64_t probe_time_step(const struct mount *mount)
{
	static const int64_t steps[] = {2 * NANOSECONDS, NANOSECONDS, NANOSECONDS / 100, 1000, 100};

	/* These have nanoseconds or, as ext4 with small inodes, seconds. */
	if (mount->kind->traits & SYNCS_WHOLE)
		return mount->changed % NANOSECONDS == 0 ? NANOSECONDS : 1;
	for (size_t i = 0; i < COUNT_OF(steps); i++)
		if (mount->changed % steps[i] == 0)
			return steps[i];
	return 1;
}
