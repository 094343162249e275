#include "tree.h"

#include "base/fs.h"
#include "support/unit.h"

#include <fts.h>
#include <objctl/text.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define PATH_SIZE 512

/* The files that have several names, and the first name of each one's copy. */
struct links {
	size_t count;
	struct {
		ino_t inode;
		char path[PATH_SIZE];
	} files[16];
};

static bool link_again(struct links *links, const struct stat *status, const char *path)
{
	if (status->st_nlink == 1)
		return false;
	for (size_t i = 0; i < links->count; i++)
		if (links->files[i].inode == status->st_ino) {
			CHECK(link(links->files[i].path, path) == 0);
			return true;
		}
	CHECK(links->count < COUNT_OF(links->files));
	links->files[links->count].inode = status->st_ino;
	text_copy(links->files[links->count++].path, PATH_SIZE, path);
	return false;
}

static void copy_attributes(int from, int to)
{
	char names[KIB];
	char value[4 * KIB];
	ssize_t length = sys_list_attributes(from, names, sizeof(names));

	for (const char *name = names; name < names + length; name += strlen(name) + 1) {
		if (!text_starts_with(name, "user."))
			continue;
		ssize_t size = sys_get_attribute(from, name, value, sizeof(value));

		CHECK(size >= 0 && sys_set_attribute(to, name, value, (size_t)size) == 0);
	}
}

static void copy_file(const FTSENT *file, const char *path)
{
	const struct stat *status = file->fts_statp;
	SCOPED_FD from = sys_open(AT_FDCWD, file->fts_path, O_RDONLY, 0);
	SCOPED_FD to = sys_open(AT_FDCWD, path, O_WRONLY | O_CREAT | O_EXCL, status->st_mode);

	CHECK(fs_copy((struct file_range){from, 0, (uint64_t)status->st_size}, to, 0) == 0);
	copy_attributes(from, to);
	CHECK(sys_set_mtime(to, stat_modified(status)) == 0);
}

void tree_copy(const char *from, const char *to)
{
	FTS *walk = fts_open((char *[]){(char *)from, NULL}, FTS_PHYSICAL | FTS_NOCHDIR, NULL);
	struct links links = {0};
	char path[PATH_SIZE];

	CHECK(walk);
	for (const FTSENT *entry = fts_read(walk); entry; entry = fts_read(walk)) {
		const struct stat *status = entry->fts_statp;

		CHECK(snprintf(path, PATH_SIZE, "%s%s", to, entry->fts_path + strlen(from)) <
		      PATH_SIZE);
		if (entry->fts_info == FTS_D)
			CHECK(mkdir(path, status->st_mode) == 0);
		else if (entry->fts_info == FTS_DP)
			CHECK(utimensat(AT_FDCWD, path,
					(struct timespec[]){status->st_atim, status->st_mtim},
					0) == 0);
		else if (!link_again(&links, status, path))
			copy_file(entry, path);
	}
	fts_close(walk);
}
