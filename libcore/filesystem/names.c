#include "filesystem/names.h"

#include "filesystem/filesystem.h"
#include "filesystem/mount.h"

#include <errno.h>
#include <limits.h>
#include <linux/fs.h>
#include <objctl/text.h>
#include <string.h>
#include <sys/ioctl.h>

#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"

/* Where a look at a path has got to. */
struct step {
	enum naming names;
	int dir;
	dev_t device;
	int opened; /* `dir`, unless that is the caller's */
	char name[NAME_MAX + 1];
};

static void step_release(struct step *step)
{
	fd_close(&step->opened);
}

static int refuse(void)
{
	errno = ENOTUNIQ;
	return -1;
}

bool errno_is_no_such_name(void)
{
	return errno_is_absent() || errno == EINVAL || errno == EILSEQ;
}

static bool is_numbered(const char *name, const char *stem, size_t digits)
{
	return text_starts_with(name, stem) && strlen(name) == strlen(stem) + digits &&
	       strspn(name + strlen(stem), "0123456789abcdef") == digits;
}

static bool has_reserved_names(enum naming names)
{
	return names != NAMES_EXACT && names != NAMES_BY_DIRECTORY;
}

bool name_is_of_removed_file(enum naming names, const char *name)
{
	return has_reserved_names(names) &&
	       (is_numbered(name, ".fuse_hidden", 16) || is_numbered(name, ".nfs", 24) ||
		is_numbered(name, ".ntfs-3g-", 20));
}

/* Such a name is of use only where it is already listed. */
static bool is_reserved(enum naming names, const char *name)
{
	static const char *const reserved[] = {".mergerfs", ".meta", ".snap", ".snapshot", ".zfs"};

	for (size_t i = 0; has_reserved_names(names) && i < COUNT_OF(reserved); i++)
		if (strcmp(name, reserved[i]) == 0)
			return true;
	return name_is_of_removed_file(names, name);
}

/* A stream, a short name, one that Windows forbids, or one with no other case to try. */
static bool is_unusual(const char *name)
{
	return strpbrk(name, ":~\\<>\"|?*") || *name == '$' || text_ends_with(name, ".") ||
	       text_ends_with(name, " ") || !text_is_printable(name) ||
	       (!text_is_ascii(name) && !strpbrk(name, LETTERS));
}

static bool answers_in_other_case(const struct step *step)
{
	char other[sizeof(step->name)];
	struct stat status;

	text_copy(other, sizeof(other), step->name);
	char *letter = strpbrk(other, LETTERS);

	if (!letter)
		return false;
	*letter ^= 'a' ^ 'A';
	return sys_stat(step->dir, other, &status) == 0 || !errno_is_no_such_name();
}

static bool is_in_casefolded_directory(const struct step *step)
{
	SCOPED_FD dir = fs_open_directory(step->dir, ".");
	int flags = 0;

	if (dir >= 0 && ioctl(dir, FS_IOC_GETFLAGS, &flags) == 0)
		return flags & FS_CASEFOLD_FL;
	return answers_in_other_case(step);
}

/* By its spelling alone. */
static bool looks_doubtful(const struct step *step)
{
	return step->names == NAMES_FOLDED || is_reserved(step->names, step->name) ||
	       (step->names == NAMES_PROBED && is_unusual(step->name));
}

static bool is_in_doubt(const struct step *step, bool exists)
{
	if (step->names == NAMES_BY_DIRECTORY)
		return is_in_casefolded_directory(step);
	return looks_doubtful(step) ||
	       (step->names == NAMES_PROBED && exists && answers_in_other_case(step));
}

static int require_listed(const struct step *step)
{
	SCOPED(directory) entries = DIRECTORY_INIT;
	int more = directory_init(&entries, step->dir, ".");

	if (name_is_of_removed_file(step->names, step->name))
		return refuse();
	while (more >= 0 && (more = directory_next_name(&entries)) > 0)
		if (strcmp(entries.name, step->name) == 0)
			return 0;
	return more < 0 ? -1 : refuse();
}

/* Returns the rest of the path, or NULL after its last name. */
static const char *take_name(struct step *step, const char *path)
{
	size_t length = strcspn(path, "/");

	text_copy(step->name, smaller(length, NAME_MAX) + 1, path);
	return path[length] ? path + length + 1 : NULL;
}

static int check_missing(struct step *step, const char *path, struct names_trail *trail)
{
	trail->missing = path;
	trail->in_doubt = trail->in_doubt || is_in_doubt(step, false);
	while (path) {
		path = take_name(step, path);
		if (is_reserved(step->names, step->name))
			return refuse();
		trail->in_doubt = trail->in_doubt || looks_doubtful(step);
	}
	return 0;
}

static enum naming names_by_type(int dir)
{
	SCOPED(mount) mount = {0};
	SCOPED_FD readable = fs_open_directory(dir, ".");
	struct filesystem filesystem;

	mount_identify(&mount, dir);
	filesystem_identify(&filesystem, &mount, &(struct filesystem_site){.dir = readable});
	return filesystem.names;
}

static int enter(struct step *step, const struct stat *status, struct names_trail *trail)
{
	int next = sys_open(step->dir, step->name, O_PATH | O_DIRECTORY | O_NOFOLLOW, 0);

	fd_close(&step->opened);
	step->dir = step->opened = next;
	if (next < 0 || status->st_dev == step->device)
		return next < 0 ? -1 : 0;
	step->device = status->st_dev;
	step->names = names_by_type(next);
	trail->crosses = true;
	return 0;
}

static int follow(enum naming names, int dir, const char *path, struct names_trail *trail)
{
	SCOPED(step) step = {.names = names, .dir = dir, .opened = -1};
	struct stat status;

	if (sys_stat(dir, "", &status) < 0)
		return -1;
	for (step.device = status.st_dev;;) {
		const char *rest = take_name(&step, path);

		if (sys_stat(step.dir, step.name, &status) < 0)
			return errno_is_no_such_name() ? check_missing(&step, path, trail) : -1;
		bool in_doubt = is_in_doubt(&step, true);

		trail->in_doubt = trail->in_doubt || in_doubt;
		if (in_doubt && require_listed(&step) < 0)
			return -1;
		if (!rest || !S_ISDIR(status.st_mode))
			return 0;
		if (enter(&step, &status, trail) < 0)
			return -1;
		path = rest;
	}
}

/* Whether only a mount on the way could put a name of the path in doubt. */
static bool is_plain(enum naming names, const char *path)
{
	struct step step;

	while (names == NAMES_RESERVED && path) {
		path = take_name(&step, path);
		if (is_reserved(names, step.name))
			return false;
	}
	return names >= NAMES_RESERVED;
}

static bool may_cross(int dir, const char *path)
{
	SCOPED_FD fd = strchr(path, '/') ? sys_open_within(dir, path, O_PATH | O_NOFOLLOW) : -1;

	return strchr(path, '/') && fd < 0 && !errno_is_absent();
}

int names_check(enum naming names, int dir, const char *path, struct names_trail *trail)
{
	struct names_trail unwanted;

	trail = trail ? trail : &unwanted;
	*trail = (struct names_trail){0};
	return is_plain(names, path) && !may_cross(dir, path) ? 0 : follow(names, dir, path, trail);
}

/* The open comes first, so that a miss costs no more, and what is checked is no older. */
int names_open(enum naming names, int dir, const char *path, int flags)
{
	bool plain = is_plain(names, path);
	SCOPED_FD fd = plain ? sys_open_within(dir, path, flags) : -1;
	struct names_trail trail = {0};

	if (plain && (fd >= 0 || errno != EXDEV))
		return fd_take(&fd);
	fd = sys_open_beneath(dir, path, flags);
	int failure = fd < 0 ? errno : 0;

	if ((fd < 0 && errno_is_no_such_name()) || follow(names, dir, path, &trail) < 0)
		return -1;
	errno = trail.missing ? ENOENT : failure;
	return errno ? -1 : fd_take(&fd);
}

int names_open_parent(enum naming names, int dir, const char *parent, const char *path)
{
	bool plain = is_plain(names, path);
	int fd = plain ? sys_open_within(dir, parent, O_PATH | O_DIRECTORY) : -1;

	if (plain && (fd >= 0 || errno != EXDEV))
		return fd;
	return follow(names, dir, path, &(struct names_trail){0}) < 0
		       ? -1
		       : sys_open_beneath(dir, parent, O_PATH | O_DIRECTORY);
}

static int make_and_check(int top, const char *path, const struct owner *owner)
{
	SCOPED_FD made = fs_reach(top, path, owner);
	struct names_trail trail = {0};

	if (made < 0)
		return errno_is_no_such_name() || errno == EPERM || errno == EACCES ? refuse() : -1;
	if (follow(NAMES_FOLDED, top, path, &trail) < 0)
		return -1;
	return trail.missing ? refuse() : 0;
}

int names_try(int dir, const char *scratch, const char *path, const struct owner *owner)
{
	SCOPED_FD top = fs_reach(dir, scratch, owner);
	int result = top < 0 ? -1 : make_and_check(top, path, owner);
	int saved = errno;

	fd_close(&top);
	(void)!fs_remove_tree(dir, scratch, NULL);
	errno = saved;
	return result;
}
