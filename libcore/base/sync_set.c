#include "base/sync_set.h"

#include "base/fs.h"

#include <errno.h>
#include <string.h>

#define SYNC_ONE_BY_ONE_MAX 64

void sync_set_release(struct sync_set *set)
{
	buffer_release(&set->paths);
	*set = (struct sync_set){0};
}

static void add(struct sync_set *set, const char *path, size_t length)
{
	const char *known = set->paths.data;

	if (set->everything)
		return;
	for (unsigned i = 0; i < set->count; i++, known += strlen(known) + 1)
		if (strncmp(known, path, length) == 0 && known[length] == '\0')
			return;
	buffer_add(&set->paths, path, length);
	buffer_add_char(&set->paths, '\0');
	set->everything = ++set->count > SYNC_ONE_BY_ONE_MAX || set->paths.failed;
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
	const char *path = set->paths.data;

	for (unsigned i = 0; i < set->count && !set->everything; i++, path += strlen(path) + 1) {
		SCOPED_FD fd = sys_open_beneath(dir, path, O_RDONLY | O_NONBLOCK);

		/* EINVAL: a FIFO or a device has taken the name. */
		if (fd >= 0 && sys_fsync(fd) < 0 && errno != EINVAL)
			return -1;
		if (fd < 0 && !errno_is_absent())
			set->everything = true;
	}
	return set->everything ? sys_syncfs(dir) : 0;
}

int sync_set_flush(struct sync_set *set, int dir)
{
	int result = sync_each(set, dir);
	int saved = errno;

	sync_set_release(set);
	errno = saved;
	return result;
}
