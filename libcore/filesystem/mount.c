#include "filesystem/mount.h"

#include "base/fs.h"

#include <limits.h>
#include <linux/limits.h>
#include <linux/magic.h>
#include <objctl/text.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <sys/vfs.h>

void mount_release(struct mount *mount)
{
	free(TAKE(mount->line));
}

/* The first line of a file that starts so, for the caller to free; or NULL. */
static char *find_line(const char *path, const char *start)
{
	FILE *file = fopen(path, "re");
	char *line = NULL;
	size_t size = 0;
	bool found = false;

	while (file && !found && getline(&line, &size, file) > 0)
		found = text_starts_with(line, start);
	if (file)
		(void)fclose(file);
	if (!found)
		free(TAKE(line));
	return line;
}

/* By its number, since asking a stranger's dead mount for its device would hang. */
static char *find_entry(int fd)
{
	char text[64];

	(void)snprintf(text, sizeof(text), "/proc/self/fdinfo/%d", fd);
	char *id = find_line(text, "mnt_id:");

	if (!id)
		return NULL;
	(void)snprintf(text, sizeof(text), "%s ", text_trim(id + strlen("mnt_id:")));
	free(id);
	return find_line("/proc/self/mountinfo", text);
}

/* The table has white space and backslashes as \ooo. */
static char *unescape(char *text)
{
	char *out = text;

	for (const char *in = text; *in; in++) {
		bool escaped = in[0] == '\\' && strspn(in + 1, "01234567") >= 3;

		*out++ = (char)(escaped ? (in[1] - '0') << 6 | (in[2] - '0') << 3 | (in[3] - '0')
					: *in);
		in += escaped ? 3 : 0;
	}
	*out = '\0';
	return text;
}

/* ID PARENT DEVICE ROOT POINT FLAGS [TAG...] - TYPE SOURCE OPTIONS */
static void parse_entry(struct mount *mount)
{
	char *head = mount->line;
	char *tail = head ? strstr(head, " - ") : NULL;
	char *fields[9];

	if (!tail)
		return;
	tail += strlen(" - ");
	for (size_t i = 0; i < COUNT_OF(fields); i++)
		if (!(fields[i] = strsep(i < 6 ? &head : &tail, " \n")))
			return;
	mount->point = unescape(fields[4]);
	mount->flags = fields[5];
	mount->type = fields[6];
	mount->options = fields[8];
}

static void identify(struct mount *mount, int fd, bool reads_table)
{
	struct statfs disk;
	struct stat file = {0};
	uint32_t magic = fstatfs(fd, &disk) == 0 ? (uint32_t)disk.f_type : 0;
	bool has_device = fstat(fd, &file) == 0 && major(file.st_dev) != 0;

	*mount = (struct mount){.type = "", .point = "", .flags = "", .options = ""};
	mount->changed = stat_changed(&file);
	/* Whatever has a block device of its own, FUSE apart, gives its true magic number. */
	if (reads_table || !has_device || magic == FUSE_SUPER_MAGIC)
		mount->line = find_entry(fd);
	parse_entry(mount);
	mount->kind = kind_find(magic, mount->type);
	if (!*mount->type)
		mount->type = *mount->kind->name ? mount->kind->name : "unknown";
}

void mount_identify(struct mount *mount, int fd)
{
	identify(mount, fd, false);
}

void mount_describe(struct mount *mount, int fd)
{
	identify(mount, fd, true);
}

bool mount_is(const struct mount *mount, const char *kind)
{
	return strcmp(mount->kind->name, kind) == 0;
}

bool mount_has_option(const struct mount *mount, const char *option)
{
	size_t length = strlen(option);

	for (const char *comma = mount->options; (comma = strchr(comma, ',')); comma++)
		if (strcspn(comma + 1, ",") == length && text_starts_with(comma + 1, option))
			return true;
	return false;
}

/* A path that leads back into the mount is one that the mount covers. */
static bool add_layer(struct layers *layers, const char *path, int dir)
{
	SCOPED_FD layer = *path == '/' ? sys_open(AT_FDCWD, path, O_RDONLY | O_DIRECTORY, 0) : -1;
	struct stat above;
	struct stat below;

	if (layer < 0 || layers->count == LAYERS_MAX || sys_stat(dir, "", &above) < 0 ||
	    sys_stat(layer, "", &below) < 0 || above.st_dev == below.st_dev)
		return false;
	layers->dirs[layers->count++] = fd_take(&layer);
	return true;
}

static bool open_upper(struct layers *layers, const struct mount *mount, int dir)
{
	const char *value = strstr(mount->options, ",upperdir=");
	char path[PATH_MAX];

	if (!value)
		return false;
	value += strlen(",upperdir=");
	text_copy(path, smaller(strcspn(value, ",") + 1, sizeof(path)), value);
	return add_layer(layers, unescape(path), dir);
}

static bool open_branches(struct layers *layers, int dir)
{
	SCOPED(buffer) paths = {0};
	char *room = buffer_reserve(&paths, XATTR_SIZE_MAX);
	ssize_t size =
		room ? sys_get_attribute(dir, "user.mergerfs.allpaths", room, XATTR_SIZE_MAX) : -1;

	if (size <= 0)
		return false;
	buffer_resize(&paths, (size_t)size);
	for (const char *path = room; path < room + size; path += strlen(path) + 1)
		if (!add_layer(layers, path, dir))
			return false;
	return true;
}

bool layers_open(struct layers *layers, const struct mount *mount, int dir)
{
	if (mount_is(mount, KIND_OVERLAY))
		return open_upper(layers, mount, dir);
	return mount_is(mount, KIND_MERGERFS) && open_branches(layers, dir);
}

void layers_release(struct layers *layers)
{
	while (layers->count > 0)
		fd_close(&layers->dirs[--layers->count]);
}
