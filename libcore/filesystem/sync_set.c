#include "filesystem/sync_set.h"

#include "filesystem/filesystem.h"

#include <errno.h>
#include <string.h>

#define SYNC_ONE_BY_ONE_MAX 64

void sync_set_release(struct sync_set *set)
{
	buffer_release(&set->paths);
	keymap_release(&set->known);
	*set = (struct sync_set){.one_by_one = set->one_by_one};
}

static void add_unbounded(struct sync_set *set, const char *path, size_t length)
{
	size_t start = set->paths.length;
	struct error ignored;

	buffer_add(&set->paths, path, length);
	buffer_add_char(&set->paths, '\0');
	if (!set->paths.failed && keymap_get(&set->known, set->paths.data + start)) {
		buffer_resize(&set->paths, start);
		return;
	}
	set->count++;
	if (!set->paths.failed && keymap_set(&set->known, set->paths.data + start, 1, &ignored) < 0)
		set->paths.failed = true;
}

static void add(struct sync_set *set, const char *path, size_t length)
{
	const char *known = set->paths.data;

	if (set->one_by_one)
		add_unbounded(set, path, length);
	if (set->everything || set->one_by_one)
		return;
	for (unsigned i = 0; i < set->count; i++, known += strlen(known) + 1)
		if (strncmp(known, path, length) == 0 && known[length] == '\0')
			return;
	buffer_add(&set->paths, path, length);
	buffer_add_char(&set->paths, '\0');
	set->everything = ++set->count > SYNC_ONE_BY_ONE_MAX || set->paths.failed;
}

bool sync_set_takes_paths(const struct sync_set *set)
{
	return set->one_by_one || !set->everything;
}

void sync_set_add(struct sync_set *set, const char *path)
{
	add(set, path, strlen(path));
}

void sync_set_add_with_parents(struct sync_set *set, const char *path)
{
	for (const char *end = path + strlen(path); end;
	     end = memrchr(path, '/', (size_t)(end - path)))
		add(set, path, (size_t)(end - path));
	sync_set_add(set, ".");
}

static int sync_each(struct sync_set *set, int dir)
{
	int (*sync_one)(int fd) = set->one_by_one ? sys_fsync_part : sys_fsync;
	const char *path = set->paths.data;

	errno = ENOMEM;
	if (set->one_by_one && set->paths.failed)
		return -1;
	for (unsigned i = 0; i < set->count && sync_set_takes_paths(set);
	     i++, path += strlen(path) + 1) {
		SCOPED_FD fd = sys_open_beneath(dir, path, O_RDONLY | O_NONBLOCK);

		/* EINVAL: a FIFO or a device has taken the name. ENOENT: FUSE, if it just went. */
		if (fd >= 0 && sync_one(fd) < 0 && errno != EINVAL && errno != ENOENT)
			return -1;
		if (fd >= 0 || errno_is_no_such_name())
			continue;
		/* What may not be opened is a stranger's, and has nothing of ours to sync. */
		if (set->one_by_one && errno != EACCES && errno != ENXIO && errno != ESTALE)
			return -1;
		set->everything = true;
	}
	if (set->everything)
		return sys_syncfs(dir);
	return set->one_by_one && set->count > 0 ? sys_fsync_finish(dir) : 0;
}

int sync_set_flush(struct sync_set *set, int dir)
{
	int result = sync_each(set, dir);
	int saved = errno;

	sync_set_release(set);
	errno = saved;
	return result;
}
