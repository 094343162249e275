#include "serve/workspace.h"

#include <objctl/text.h>

#include <dirent.h>
#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define NAME_PREFIX "objctl-serve."
#define INNER "nginx"
#define SOCKET_NAME "fcgi.sock"
#define CERT_LINK "OBJECTS_TLS_CERT"
#define KEY_LINK "OBJECTS_TLS_KEY"
#define DIRECTORY_FLAGS (O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC)

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
	(void)status;
	(void)type;
	(void)place;
	(void)remove(path);
	return 0;
}

static void remove_tree(const char *path)
{
	nftw(path, remove_entry, 4, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
}

/* The configuration is written under the lock, so a workspace that is just starting is safe. */
static bool is_abandoned(int outer)
{
	struct stat status;

	return fstat(outer, &status) == 0 && status.st_uid == geteuid() &&
	       faccessat(outer, INNER "/" WORKSPACE_CONFIG, F_OK, 0) == 0 &&
	       flock(outer, LOCK_EX | LOCK_NB) == 0;
}

static void remove_if_abandoned(const char *parent, const char *name)
{
	SCOPED(buffer) path = {0};

	buffer_printf(&path, "%s/%s", parent, name);

	int outer = path.failed ? -1 : open(path.data, DIRECTORY_FLAGS);

	if (outer < 0)
		return;
	if (is_abandoned(outer))
		remove_tree(path.data);
	close(outer);
}

static void remove_abandoned(const char *parent)
{
	DIR *directory = opendir(parent);

	if (!directory)
		return;
	for (const struct dirent *entry; (entry = readdir(directory));)
		if (text_starts_with(entry->d_name, NAME_PREFIX))
			remove_if_abandoned(parent, entry->d_name);
	closedir(directory);
}

static int open_directories(struct workspace *workspace)
{
	workspace->outer = open(workspace->path.data, DIRECTORY_FLAGS);
	if (workspace->outer < 0 || flock(workspace->outer, LOCK_EX) < 0 ||
	    mkdirat(workspace->outer, INNER, 0700) < 0)
		return -1;
	workspace->fd = openat(workspace->outer, INNER, DIRECTORY_FLAGS);
	if (workspace->fd < 0 || mkfifoat(workspace->fd, NGINX_NOTICES, 0600) < 0)
		return -1;
	workspace->notices = openat(workspace->fd, NGINX_NOTICES, O_RDWR | O_NONBLOCK | O_CLOEXEC);
	return workspace->notices < 0 ? -1 : fchmod(workspace->fd, 0711);
}

int workspace_create(struct workspace *workspace, struct error *err)
{
	const char *parent = getenv("TMPDIR");

	if (!parent || !*parent)
		parent = "/tmp";
	remove_abandoned(parent);
	buffer_printf(&workspace->path, "%s/" NAME_PREFIX "XXXXXX", parent);
	if (buffer_check(&workspace->path, err) < 0)
		return -1;
	if (mkdtemp(workspace->path.data) && open_directories(workspace) == 0)
		return 0;
	error_errno(err, "cannot make a temporary directory in %s", parent);
	return error_hint(err, "set TMPDIR to a directory that you can write to");
}

void workspace_release(struct workspace *workspace)
{
	if (workspace->notices >= 0)
		close(workspace->notices);
	if (workspace->fd >= 0)
		close(workspace->fd);
	if (workspace->outer >= 0) {
		remove_tree(workspace->path.data);
		close(workspace->outer);
	}
	buffer_release(&workspace->path);
}

int workspace_listen(const struct workspace *workspace, struct listener *fcgi, struct error *err)
{
	char path[64];

	/* The real path may be too long for a socket's name. */
	(void)snprintf(path, sizeof(path), "/proc/self/fd/%d/" SOCKET_NAME, workspace->fd);
	return listener_open(fcgi, path, err);
}

static int link_file(const struct workspace *workspace, const char *name, const char *target,
		     struct error *err)
{
	if (access(target, R_OK) < 0 || symlinkat(target, workspace->fd, name) < 0)
		return error_errno(err, "cannot read %s (%s)", target, name);
	return 0;
}

static int write_config(const struct workspace *workspace, const char *text, struct error *err)
{
	int fd = openat(workspace->fd, WORKSPACE_CONFIG, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC,
			0600);
	int result = 0;

	if (fd < 0 || dprintf(fd, "%s", text) < 0)
		result = error_errno(err, "cannot write nginx's configuration in %s",
				     workspace->path.data);
	if (fd >= 0)
		close(fd);
	return result;
}

int workspace_configure(const struct workspace *workspace, const struct address *address,
			const struct settings *settings, struct error *err)
{
	SCOPED(buffer) text = {0};
	struct site site = {.listen = *address, .socket = SOCKET_NAME};

	if (settings->tls_cert) {
		site.tls_cert = CERT_LINK;
		site.tls_key = KEY_LINK;
		if (link_file(workspace, CERT_LINK, settings->tls_cert, err) < 0 ||
		    link_file(workspace, KEY_LINK, settings->tls_key, err) < 0)
			return -1;
	}
	if (nginx_config_private(&text, &site, err) < 0)
		return -1;
	return write_config(workspace, text.data, err);
}
