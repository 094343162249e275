#include "store/aside.h"

#include "store/handle.h"
#include "store/info.h"
#include "store/sharing.h"
#include "store/staged.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#define INTACT_FILE "intact"
#define NEW_FILE "new"
#define DAMAGED_INFO "damaged\n"
#define ASIDE_PATH_SIZE (sizeof(SNAPSHOTS_DIR "/") + STAGED_NAME_SIZE)

struct names {
	char body[HEX_SIZE(DIGEST_MAX)];
	char info[HEX_SIZE(DIGEST_MAX) + sizeof(".info")];
};

static struct names names_of(const char *key)
{
	struct digest digest = digest_of(DIGEST_SHA256, key, strlen(key));
	struct names names;

	(void)snprintf(names.info, sizeof(names.info), "%s.info", digest_hex(names.body, &digest));
	return names;
}

/* Returns 1 or 0, or -1 if it cannot tell. */
static int has(int dir, const char *name)
{
	struct stat status;

	if (sys_stat(dir, name, &status) == 0)
		return 1;
	return errno == ENOENT ? 0 : -1;
}

/* A dead maker's directory goes to tmp, where gc will find it. One that only lost its locks is
 * told. */
static void dismiss(struct bucket *bucket, const struct directory *all)
{
	SCOPED_FD dir = fs_open_directory(all->fd, all->name);

	if (dir >= 0)
		(void)sys_unlink(dir, INTACT_FILE);
	(void)sys_rename(all->fd, all->name, bucket->tmp_dir, all->name);
}

static int admit(struct asides *asides, struct bucket *bucket, const struct directory *all,
		 struct error *err)
{
	uint64_t holder = 0;
	int alive = staging_holder_of(all->name, &holder) ? holder_alive(bucket, holder, err) : 0;

	if (alive == 0)
		dismiss(bucket, all);
	if (alive <= 0 || asides->count == SNAPSHOTS_MAX)
		return alive;
	asides->dirs[asides->count] = fs_open_directory(all->fd, all->name);
	if (asides->dirs[asides->count] < 0)
		return bucket_errno(bucket, err, "open a snapshot");
	asides->count++;
	return 0;
}

int asides_init(struct asides *asides, struct bucket *bucket, struct error *err)
{
	SCOPED(directory) all = DIRECTORY_INIT;
	int more = directory_init(&all, bucket->private_dir, SNAPSHOTS_DIR);

	if (more < 0 && errno == ENOENT)
		return 0;
	while (more >= 0 && (more = directory_next(&all)) > 0)
		if (admit(asides, bucket, &all, err) < 0)
			return -1;
	if (more < 0)
		return bucket_errno(bucket, err, "list its snapshots");
	if (asides->count == 0)
		(void)sys_rmdir(bucket->private_dir, SNAPSHOTS_DIR);
	return 0;
}

void asides_release(struct asides *asides)
{
	while (asides->count > 0)
		fd_close(&asides->dirs[--asides->count]);
}

/* A writer that died may have left one. */
static int create_draft(struct bucket *bucket, int dir)
{
	int fd = fs_create(dir, NEW_FILE, 0666, &bucket->owner);

	if (fd >= 0 || errno != EEXIST || sys_unlink(dir, NEW_FILE) < 0)
		return fd;
	return fs_create(dir, NEW_FILE, 0666, &bucket->owner);
}

static int write_whole(struct bucket *bucket, int dir, const char *name, const struct buffer *bytes,
		       struct file_range more)
{
	SCOPED_FD fd = bytes->failed ? -1 : create_draft(bucket, dir);

	if (fd < 0 || fs_write(fd, bytes->data, bytes->length, 0) < 0 || fs_copy(more, fd, 0) < 0 ||
	    sharing_push(bucket, fd) < 0)
		return -1;
	return sys_rename(dir, NEW_FILE, dir, name);
}

static int keep_body(struct bucket *bucket, int dir, const char *name, const struct found *found)
{
	struct file_range file = {found->fd, 0,
				  found->fd < 0 ? 0 : (uint64_t)found->status.st_size};

	if (found->fd >= 0 && sys_link(bucket->dir, found->path, dir, name) == 0)
		return 0;
	return write_whole(bucket, dir, name, &found->body, file);
}

/* Whether the snapshot's reader would have failed at this object too, unlike for want of memory. */
static bool is_objects_fault(const struct error *err)
{
	return err->code == ERR_DAMAGED || err->errnum == EIO || err->errnum == EACCES ||
	       err->errnum == EPERM || err->errnum == EUCLEAN || err->errnum == EBADMSG;
}

static int keep_info(struct bucket *bucket, int dir, const char *name, int there,
		     const struct found *found)
{
	SCOPED(buffer) text = {0};

	if (there < 0 || found->damaged)
		buffer_add_text(&text, DAMAGED_INFO);
	else if (there)
		fields_add_info(&text, &found->info, FIELDS_ALL);
	return write_whole(bucket, dir, name, &text, (struct file_range){0});
}

static int keep(struct bucket *bucket, const struct state *state, int dir, const char *key,
		bool bytes_go)
{
	SCOPED(found) found = FOUND_INIT;
	struct names names = names_of(key);
	struct error err;
	int has_info = has(dir, names.info);
	int done = has_info > 0 && bytes_go ? has(dir, names.body) : has_info;

	if (done > 0 || has(dir, INTACT_FILE) == 0)
		return 0;
	int there = done < 0 ? -1 : lookup_locked(bucket, state, key, &found, &err);

	if (done < 0 || (there < 0 && (has_info || !is_objects_fault(&err))) ||
	    (!has_info && keep_info(bucket, dir, names.info, there, &found) < 0))
		return -1;
	return bytes_go ? keep_body(bucket, dir, names.body, &found) : 0;
}

int asides_keep(struct asides *asides, struct bucket *bucket, const struct state *state,
		const char *key, bool bytes_go, struct error *err)
{
	for (size_t i = 0; i < asides->count; i++)
		if (keep(bucket, state, asides->dirs[i], key, bytes_go) < 0 &&
		    sys_unlink(asides->dirs[i], INTACT_FILE) < 0)
			return bucket_errno(bucket, err, "keep a snapshot whole");
	return 0;
}

bool asides_need_file(const struct asides *asides, const char *key)
{
	for (size_t i = 0; i < asides->count; i++) {
		struct names names = names_of(key);

		if (has(asides->dirs[i], INTACT_FILE) != 0 && has(asides->dirs[i], names.body) <= 0)
			return true;
	}
	return false;
}

static char *aside_path(char out[ASIDE_PATH_SIZE], const char *name)
{
	(void)snprintf(out, ASIDE_PATH_SIZE, SNAPSHOTS_DIR "/%s", name);
	return out;
}

int aside_create(struct bucket *bucket, const char *name, struct error *err)
{
	SCOPED(asides) others = {0};
	char path[ASIDE_PATH_SIZE];

	if (asides_init(&others, bucket, err) < 0)
		return -1;
	if (others.count == SNAPSHOTS_MAX)
		return error_set(err, ERR_BUSY, "the bucket %s already has %d backups running",
				 bucket->name, SNAPSHOTS_MAX);
	SCOPED_FD dir = fs_reach(bucket->private_dir, aside_path(path, name), &bucket->owner);
	SCOPED_FD intact = dir < 0 ? -1 : fs_create(dir, INTACT_FILE, 0666, &bucket->owner);

	if (intact >= 0)
		return fd_take(&dir);
	bucket_errno(bucket, err, "start a snapshot");
	(void)sys_rmdir(bucket->private_dir, path);
	return -1;
}

void aside_remove(struct bucket *bucket, const char *name)
{
	struct lock lock = {0};
	char path[ASIDE_PATH_SIZE];
	struct error ignored;

	if (lock_take(&lock, bucket, LOCK_WRITER, &ignored) < 0)
		return;
	bool moved =
		sys_rename(bucket->private_dir, aside_path(path, name), bucket->tmp_dir, name) == 0;

	if (!moved && fs_remove_tree(bucket->private_dir, path, NULL) < 0)
		errno = 0;
	(void)sys_rmdir(bucket->private_dir, SNAPSHOTS_DIR);
	lock_release(&lock);
	if (moved && fs_remove_tree(bucket->tmp_dir, name, NULL) < 0)
		errno = 0;
}

/* Returns 1, or 0 if none was set aside, which leaves `found` alone. */
static int recall_body(int dir, const char *name, struct found *found)
{
	int fd = sys_open(dir, name, O_RDONLY | O_NOFOLLOW, 0);

	if (fd < 0)
		return errno == ENOENT ? 0 : -1;
	found_release(found);
	found->place = PLACE_FILE;
	found->fd = fd;
	return sys_stat(fd, "", &found->status) < 0 ? -1 : 1;
}

static int recall_info(const struct buffer *text, struct found *found, struct error *err)
{
	if (text->length == 0)
		return 0;
	object_info_release(&found->info);
	found->damaged = strcmp(text->data, DAMAGED_INFO) == 0 ? "metadata" : NULL;
	if (found->damaged)
		return 1;
	return fields_parse(text->data, text->length, &found->info, NULL, err) < 0 ? -1 : 1;
}

int aside_recall(int dir, struct bucket *bucket, const char *key, int there, struct found *found,
		 struct error *err)
{
	SCOPED(buffer) text = {0};
	struct names names = names_of(key);
	bool has_info = fs_read_file(dir, names.info, &text, 2 * FIELDS_MAX) == 0;
	int has_body = has_info ? recall_body(dir, names.body, found) : -(errno != ENOENT);
	int intact = has_body < 0 ? -1 : has(dir, INTACT_FILE);

	if (intact < 0)
		return object_errno(bucket, key, err, "read the snapshot of");
	if (!intact)
		return error_set(
			err, ERR_CHANGED,
			"the bucket %s changed, and there was no room to keep its snapshot",
			bucket->name);
	if (has_body || (has_info && there > 0 && found->place == PLACE_FILE))
		return recall_info(&text, found, err);
	return there;
}
