/* Steps that do nothing. A mutant is a build in which one file calls one of them for the real one.
 */
#include "filesystem/sync.h"
#include "filesystem/sync_set.h"
#include "store/heads.h"
#include "store/place.h"

int skip_sys_fdatasync(int fd);
int skip_syncfs(int fd);
int skip_sync_set_flush(struct sync_set *set, int dir);
int skip_fence_raise(struct placer *placer, struct error *err);
void skip_heads_write(struct bucket *bucket, struct state *state, struct buffer *entries);
int skip_fs_install(int dir, const struct new_file *file, const struct owner *owner);

int skip_sys_fdatasync(int fd)
{
	(void)fd;
	return 0;
}

int skip_syncfs(int fd)
{
	return skip_sys_fdatasync(fd);
}

int skip_sync_set_flush(struct sync_set *set, int dir)
{
	(void)dir;
	sync_set_release(set);
	return 0;
}

int skip_fence_raise(struct placer *placer, struct error *err)
{
	(void)placer;
	(void)err;
	return 0;
}

void skip_heads_write(struct bucket *bucket, struct state *state, struct buffer *entries)
{
	(void)bucket;
	(void)state;
	(void)entries;
}

int skip_fs_install(int dir, const struct new_file *file, const struct owner *owner)
{
	(void)file;
	(void)owner;
	return skip_sys_fdatasync(dir);
}
