#include "shared/target.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <linux/magic.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/vfs.h>
#include <unistd.h>

#define OWN_DESCRIPTORS "/proc/self/fd"
#define LINKS_MAX 40
#define COPY_SIZE (256 * KIB)

/* The targets whose files may have a temporary name, for the signal handler. */
static struct target *volatile named_targets;

static void remove_and_die(int number)
{
	for (const struct target *target = named_targets; target; target = target->next_named)
		unlinkat(target->directory.fd, target->temporary, 0);
	(void)signal(number, SIG_DFL);
	(void)raise(number);
}

static void catch_fatal_signals(void)
{
	static const int fatal[] = {SIGHUP,  SIGINT,  SIGQUIT, SIGTERM,
				    SIGALRM, SIGUSR1, SIGUSR2, SIGXCPU};
	struct sigaction action = {.sa_handler = remove_and_die};
	struct sigaction before;

	for (size_t i = 0; i < COUNT_OF(fatal); i++)
		if (sigaction(fatal[i], NULL, &before) == 0 && before.sa_handler == SIG_DFL)
			sigaction(fatal[i], &action, NULL);
}

static int choose_temporary(struct target *target, struct error *err)
{
	uint64_t number;

	if (random_bytes(&number, sizeof(number), err) < 0)
		return -1;
	(void)snprintf(target->temporary, sizeof(target->temporary), ".objctl-%016" PRIx64, number);
	target->next_named = named_targets;
	named_targets = target;
	catch_fatal_signals();
	return 0;
}

void target_release(struct target *target)
{
	if (*target->temporary)
		unlinkat(target->directory.fd, target->temporary, 0);
	for (struct target *volatile *link = &named_targets; *link;)
		if (*link == target)
			*link = target->next_named;
		else
			link = &(*link)->next_named;
	descriptor_release(&target->file);
	descriptor_release(&target->directory);
}

static int fail(const struct target *target, struct error *err)
{
	return local_error(err, "write", target->path);
}

/* Only root may give a file away. Bits meant for one group must not pass to another. */
static int inherit_permissions(int fd, const struct stat *old)
{
	bool same_group = fchown(fd, old->st_uid, old->st_gid) == 0 ||
			  fchown(fd, (uid_t)-1, old->st_gid) == 0;

	/* Some filesystems have no modes to set. */
	if (fchmod(fd, old->st_mode & (same_group ? 0777 : 0707)) < 0 && errno != EPERM &&
	    errno != EOPNOTSUPP)
		return -1;
	return 0;
}

int target_create(struct target *target, int directory, const char *name, const struct stat *old,
		  struct error *err)
{
	mode_t mode = old ? 0600 : 0666;

	text_copy(target->name, sizeof(target->name), name);
	target->replaces = old != NULL;
	if (descriptor_reset(&target->directory, fcntl(directory, F_DUPFD_CLOEXEC, 0)) < 0)
		return fail(target, err);
	/* A file without a name leaves nothing even after SIGKILL. Naming it takes /proc. */
	if (access(OWN_DESCRIPTORS, X_OK) == 0)
		target->file.fd =
			openat(target->directory.fd, ".", O_TMPFILE | O_WRONLY | O_CLOEXEC, mode);
	if (target->file.fd < 0) {
		if (choose_temporary(target, err) < 0)
			return -1;
		target->file.fd = openat(target->directory.fd, target->temporary,
					 O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, mode);
	}
	if (target->file.fd < 0 || (old && inherit_permissions(target->file.fd, old) < 0))
		return fail(target, err);
	return 0;
}

/* Moves `directory` to where the last component of `path` is, and returns that, or NULL. */
static const char *enter_parent(struct descriptor *directory, char *path)
{
	char *slash = strrchr(path, '/');
	const char *parent = !slash ? "." : slash == path ? "/" : path;

	if (slash)
		*slash = '\0';
	if (descriptor_reset(directory, openat(directory->fd < 0 ? AT_FDCWD : directory->fd, parent,
					       O_PATH | O_DIRECTORY | O_CLOEXEC)) < 0)
		return NULL;
	return slash ? slash + 1 : path;
}

static bool names_own_descriptor(int directory, const char *name, int *fd)
{
	struct stat here;
	struct stat own;
	uint64_t number;

	if (!number_parse(name, &number) || number > INT_MAX || fstat(directory, &here) < 0 ||
	    stat(OWN_DESCRIPTORS, &own) < 0 || !local_same_file(&here, &own))
		return false;
	*fd = (int)number;
	return true;
}

static int open_in_place(struct target *target, int fd, struct error *err)
{
	return descriptor_reset(&target->file, fd) < 0 ? fail(target, err) : 0;
}

static int open_link(struct target *target, int directory, const char *name, struct error *err)
{
	struct statfs filesystem;
	struct stat end;

	/* The kernel refuses to follow a link that a stranger planted in a place such as /tmp. */
	if (fstatat(directory, name, &end, 0) < 0 && errno != ENOENT)
		return fail(target, err);
	/* A link in /proc stands for an open file, which may have no path. */
	if (fstatfs(directory, &filesystem) == 0 && filesystem.f_type == PROC_SUPER_MAGIC)
		return open_in_place(target,
				     openat(directory, name, O_WRONLY | O_APPEND | O_NOCTTY), err);
	return 1;
}

/* Returns 1, having opened nothing, if `name` is a symbolic link for the caller to follow. */
static int open_entry(struct target *target, int directory, const char *name, struct error *err)
{
	struct stat old;
	int fd;

	/* Reopening it would lose its offset, and replacing it would cut off whoever opened it. */
	if (names_own_descriptor(directory, name, &fd))
		return fd == STDOUT_FILENO ? 0 : open_in_place(target, dup(fd), err);
	if (fstatat(directory, name, &old, AT_SYMLINK_NOFOLLOW) < 0)
		return errno == ENOENT && *name ? target_create(target, directory, name, NULL, err)
						: fail(target, err);
	if (S_ISLNK(old.st_mode))
		return open_link(target, directory, name, err);
	if (S_ISREG(old.st_mode))
		return target_create(target, directory, name, &old, err);
	return open_in_place(target, openat(directory, name, O_WRONLY | O_NOCTTY), err);
}

int target_open(struct target *target, const char *path, struct error *err)
{
	SCOPED(descriptor) directory = {-1};
	char rest[PATH_MAX];
	char link[PATH_MAX];

	target->path = path;
	if (!path || strcmp(path, "-") == 0)
		return 0;
	errno = ENAMETOOLONG;
	for (int links = 0; links < LINKS_MAX && text_copy(rest, sizeof(rest), path); links++) {
		const char *name = enter_parent(&directory, rest);
		ssize_t length;
		int result;

		if (!name)
			break;
		result = open_entry(target, directory.fd, name, err);
		if (result <= 0)
			return result;
		length = readlinkat(directory.fd, name, link, sizeof(link) - 1);
		if (length < 0)
			break;
		link[length] = '\0';
		path = link;
		errno = ELOOP;
	}
	return fail(target, err);
}

int target_write(struct target *target, const void *bytes, size_t length, struct error *err)
{
	if (target->file.fd < 0) {
		output_raw(target->out, bytes, length);
		return output_check(target->out, err);
	}
	while (length) {
		ssize_t count = write(target->file.fd, bytes, length);

		if (count < 0)
			return fail(target, err);
		bytes = (const char *)bytes + count;
		length -= (size_t)count;
	}
	return 0;
}

static int link_as(const struct target *target, const char *name)
{
	char path[sizeof(OWN_DESCRIPTORS) + 16];

	(void)snprintf(path, sizeof(path), OWN_DESCRIPTORS "/%d", target->file.fd);
	return linkat(AT_FDCWD, path, target->directory.fd, name, AT_SYMLINK_FOLLOW);
}

static int publish(struct target *target, struct error *err)
{
	/*
	 * A power cut must not trade the old file for an empty one. And filesystems
	 * that need a temporary name, such as NFS, report write errors late.
	 */
	if ((target->replaces || *target->temporary) && fdatasync(target->file.fd) < 0)
		return fail(target, err);
	if (!*target->temporary) {
		if (link_as(target, target->name) == 0)
			return 0;
		if (choose_temporary(target, err) < 0)
			return -1;
		if (link_as(target, target->temporary) < 0)
			return fail(target, err);
	}
	if (renameat(target->directory.fd, target->temporary, target->directory.fd, target->name) <
	    0)
		return fail(target, err);
	*target->temporary = '\0';
	return 0;
}

/* A pipe or a terminal has nothing to sync. */
static int sync_if_stored(int fd)
{
	return fsync(fd) < 0 && errno != EINVAL && errno != EROFS ? -1 : 0;
}

int target_sync_directory(const struct target *target, struct error *err)
{
	SCOPED(descriptor) directory = {-1};

	/* A directory that may be written and not read cannot be opened. */
	directory.fd = openat(target->directory.fd, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if ((directory.fd < 0 ? syncfs(target->file.fd) : sync_if_stored(directory.fd)) < 0)
		return fail(target, err);
	return 0;
}

int target_commit(struct target *target, struct error *err)
{
	if (target->file.fd < 0 && output_flush(target->out, err) < 0)
		return -1;
	if (sync_if_stored(target->file.fd < 0 ? STDOUT_FILENO : target->file.fd) < 0)
		return local_error(err, "write", target->path ? target->path : "standard output");
	if (target->directory.fd < 0)
		return 0;
	return publish(target, err) < 0 ? -1 : target_sync_directory(target, err);
}

int target_fill(struct target *target, struct reader *body, struct error *err)
{
	bool shares_terminal = target->file.fd < 0 && target->out->terminal;
	char bytes[COPY_SIZE];
	char amount[SIZE_TEXT_SIZE];
	uint64_t total = 0;
	ssize_t count;

	while ((count = reader_read(body, bytes, sizeof(bytes), err)) > 0) {
		if (target_write(target, bytes, (size_t)count, err) < 0)
			return -1;
		total += (uint64_t)count;
		if (total >= MIB && !shares_terminal)
			output_progress(target->out, "%s written", size_format(amount, total));
	}
	if (count < 0)
		return -1;
	return target->directory.fd < 0 ? 0 : publish(target, err);
}
