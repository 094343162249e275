#include "store/apply.h"

#include "store/attributes.h"
#include "store/handle.h"
#include "store/info.h"
#include "store/lookup.h"
#include "store/sharing.h"
#include "store/slot.h"
#include "store/staged.h"

#include <errno.h>
#include <string.h>

#define BODY_TEMPORARY 0

struct application {
	struct placer *placer;
	struct bucket *bucket;
	const struct record *record;
	enum apply_mode mode;
	struct object_info info;
	struct placement placement;
	char temporary[STAGED_NAME_SIZE]; /* a name in tmp to remove afterwards, or empty */
};

static void application_release(struct application *it)
{
	object_info_release(&it->info);
	if (it->temporary[0])
		(void)sys_unlink(it->bucket->tmp_dir, it->temporary);
}

static int cannot(const struct application *it, const char *doing, struct error *err)
{
	return object_errno(it->bucket, it->record->key, err, doing);
}

static int body_lost(const struct application *it, struct error *err)
{
	return error_set(err, ERR_DAMAGED, "a write to %s/%s is lost: %s", it->bucket->name,
			 SHOWN(it->record->key),
			 it->record->flags & RECORD_INLINE ? "its body in the log is damaged"
							   : "its staged file is missing");
}

static int stamp(struct application *it, int fd, bool fresh, struct error *err)
{
	int needs_sidecar = lease_holds(it->bucket) ? file_stamp(fd, &it->info, fresh) : -1;

	it->placement.needs_sidecar = needs_sidecar > 0;
	if (needs_sidecar < 0)
		return cannot(it, "set the attributes of", err);
	return sharing_push(it->bucket, fd) < 0 ? cannot(it, "store", err) : 0;
}

static int open_staged(const struct application *it, struct file_range *out, struct error *err)
{
	struct stat status;

	out->fd = sys_open(it->bucket->tmp_dir, it->record->staged, O_RDONLY | O_NOFOLLOW, 0);
	if (out->fd < 0 && errno == ENOENT)
		return body_lost(it, err);
	if (out->fd < 0 || sys_stat(out->fd, "", &status) < 0) {
		fd_close(&out->fd);
		return cannot(it, "store", err);
	}
	out->offset = 0;
	out->size = (uint64_t)status.st_size;
	return 0;
}

/* The record's own bytes, or else those of `staged`. */
static int write_body(const struct application *it, const struct file_range *staged, int fd,
		      uint64_t offset, struct error *err)
{
	const struct record *record = it->record;
	int result = record->flags & RECORD_INLINE
			     ? fs_write(fd, record->body, record->body_size, offset)
			     : fs_copy(*staged, fd, offset);

	return result < 0 ? cannot(it, "store", err) : 0;
}

static void claim_temporary(struct application *it)
{
	staging_writer_name(it->bucket, BODY_TEMPORARY, it->temporary);
	(void)sys_unlink(it->bucket->tmp_dir, it->temporary);
}

static int write_temporary(struct application *it, const struct file_range *staged,
			   struct error *err)
{
	claim_temporary(it);
	SCOPED_FD fd = fs_create(it->bucket->tmp_dir, it->temporary, 0666, &it->bucket->owner);

	if (fd < 0)
		return cannot(it, "store", err);
	return write_body(it, staged, fd, 0, err) < 0 ? -1 : stamp(it, fd, true, err);
}

/* The staged name must last until the checkpoint, so a second name is what gets renamed. */
static int link_temporary(struct application *it, struct error *err)
{
	const struct record *record = it->record;
	int dir = it->bucket->tmp_dir;
	struct file_range staged;

	if (open_staged(it, &staged, err) < 0)
		return -1;
	SCOPED_FD fd = staged.fd;

	claim_temporary(it);
	if (sys_link(dir, record->staged, dir, it->temporary) < 0)
		return errno == EPERM || errno == EOPNOTSUPP || errno == EMLINK
			       ? write_temporary(it, &staged, err)
			       : cannot(it, "store", err);
	if (!(record->flags & RECORD_STAMP))
		return 0;
	if (record->flags & RECORD_LINKED)
		it->placer->touched = true;
	return stamp(it, fd, false, err);
}

static bool holds_body(const struct found *found, const struct record *record)
{
	SCOPED(buffer) bytes = {0};
	char *room = buffer_reserve(&bytes, record->body_size + 1);

	return room &&
	       fs_read(found->fd, room, record->body_size + 1, 0) == (ssize_t)record->body_size &&
	       crc32c_add(0, room, record->body_size) == record->body_crc;
}

/* Without its staged name, there is nothing better to go by than the file's stamp. */
static bool is_staged_file(const struct application *it, const struct found *found)
{
	struct stat staged;

	if (sys_stat(it->bucket->tmp_dir, it->record->staged, &staged) < 0)
		return errno == ENOENT;
	return stat_same_file(&staged, &found->status);
}

/*
 * Whether the file is as the record would leave it, with no other step to take.
 * Leaving it alone needs no space, and keeps the inode that `tail -F` follows.
 */
static bool is_in_place(const struct application *it)
{
	SCOPED(found) found = FOUND_INIT;
	const struct record *record = it->record;
	struct error ignored;

	return lookup_file(it->bucket, record->key, &found, &ignored) > 0 &&
	       found.place == PLACE_FILE && !found.foreign && !found.damaged &&
	       info_equal(&found.info, &it->info) &&
	       (record->flags & RECORD_INLINE ? holds_body(&found, record)
					      : is_staged_file(it, &found));
}

/* For a file that is in place: a crash may have come before its old extras were removed. */
static int tidy_around(struct application *it, struct error *err)
{
	SCOPED(found) found = FOUND_INIT;

	if (lookup_file(it->bucket, it->record->key, &found, err) < 0)
		return -1;
	it->placement.needs_sidecar = found.needs_sidecar;
	return place_describe(it->placer, &it->placement, found.path, err);
}

static int prepare_body(struct application *it, struct error *err)
{
	const struct record *record = it->record;

	if (!(record->flags & RECORD_INLINE))
		return link_temporary(it, err);
	if (it->mode != APPLY_LIVE && !record_body_intact(record))
		return body_lost(it, err);
	return write_temporary(it, &(struct file_range){.fd = -1}, err);
}

static int apply_put(struct application *it, struct error *err)
{
	const struct record *record = it->record;
	bool in_record = record->flags & RECORD_INLINE;

	if (in_record && record->staged[0] && it->mode == APPLY_LIVE) {
		if (!(record->flags & RECORD_STAMP))
			return place_file(it->placer, &it->placement, record->staged, err);
		(void)sys_unlink(it->bucket->tmp_dir, record->staged);
	}
	if (in_record && record->body_size == 0) {
		int marked = place_directory(it->placer, &it->placement, err);

		if (marked != 0)
			return marked < 0 ? -1 : 0;
	}
	if (it->mode == APPLY_REPLAY && is_in_place(it))
		return tidy_around(it, err);
	if (prepare_body(it, err) == 0)
		return place_file(it->placer, &it->placement, it->temporary, err);
	return it->mode != APPLY_LIVE && err->code == ERR_DAMAGED && is_in_place(it) ? 0 : -1;
}

static int changed_outside(const struct application *it, struct error *err)
{
	if (it->mode != APPLY_LIVE)
		return 0;
	return error_set(err, ERR_CHANGED, "%s/%s was changed from outside during the write",
			 it->bucket->name, it->record->key);
}

static int apply_info(struct application *it, struct error *err)
{
	SCOPED(found) found = FOUND_INIT;
	bool adopted = it->record->flags & RECORD_ADOPTED;
	int there = lookup_file(it->bucket, it->record->key, &found, err);

	if (there < 0)
		return -1;
	if (!there || found.place != PLACE_FILE ||
	    (uint64_t)found.status.st_size != it->info.content.size ||
	    (adopted && stat_modified(&found.status) != it->info.modified))
		return adopted ? 0 : changed_outside(it, err);
	if (fence_raise(it->placer, err) < 0 || lease_check(it->bucket, err) < 0)
		return -1;
	it->info.modified = stat_modified(&found.status);
	int needs_sidecar = attributes_write(found.fd, &found.status, &it->info, false);

	if (needs_sidecar < 0 && adopted && errno_is_denied())
		return 0;
	/* A half-adopted file is still a foreign one, and a refusal comes before any change. */
	if (!adopted && (needs_sidecar >= 0 || !errno_is_denied()))
		it->placer->touched = true;
	if (needs_sidecar < 0 || sharing_push(it->bucket, found.fd) < 0)
		return cannot(it, "set the attributes of", err);
	it->placement.needs_sidecar = needs_sidecar;
	return place_describe(it->placer, &it->placement, found.path, err);
}

static int extend(struct application *it, const struct found *found,
		  const struct file_range *staged, uint64_t offset, struct error *err)
{
	SCOPED_FD fd = sys_open_beneath(it->bucket->dir, found->path, O_RDWR | O_NONBLOCK);
	uint64_t size = (uint64_t)found->status.st_size;

	if (fd < 0 || lease_tie(it->bucket, fd) < 0)
		return cannot(it, "append to", err);
	if (write_body(it, staged, fd, offset, err) < 0) {
		if (lease_truncate(it->bucket, fd, size) < 0 ||
		    sys_set_mtime(fd, stat_modified(&found->status)) < 0 || sys_fsync(fd) < 0)
			it->placer->touched = true;
		return -1;
	}
	it->placer->touched = true;
	if (size > it->info.content.size &&
	    lease_truncate(it->bucket, fd, it->info.content.size) < 0)
		return cannot(it, "shorten", err);
	return stamp(it, fd, false, err);
}

static int apply_append(struct application *it, struct error *err)
{
	SCOPED(found) found = FOUND_INIT;
	const struct record *record = it->record;
	struct file_range staged = {.fd = -1, .size = record->body_size};

	if (!(record->flags & RECORD_INLINE) && open_staged(it, &staged, err) < 0)
		return -1;
	SCOPED_FD fd = staged.fd;
	uint64_t offset = it->info.content.size - staged.size;
	bool exact = it->mode == APPLY_LIVE && !(record->flags & RECORD_ABORTED);
	int there = lookup_file(it->bucket, record->key, &found, err);

	if (there < 0)
		return -1;
	if (there && it->mode != APPLY_LIVE && (uint64_t)found.status.st_size < offset)
		return error_set(err, ERR_DAMAGED,
				 "an append to %s/%s is lost: its file is too short",
				 it->bucket->name, SHOWN(record->key));
	if (!there || found.place != PLACE_FILE || (uint64_t)found.status.st_size < offset ||
	    (exact && (uint64_t)found.status.st_size != offset))
		return changed_outside(it, err);
	if (fd < 0 && it->mode != APPLY_LIVE && !record_body_intact(record))
		return body_lost(it, err);
	if (fence_raise(it->placer, err) < 0 || extend(it, &found, &staged, offset, err) < 0)
		return -1;
	return place_describe(it->placer, &it->placement, found.path, err);
}

static int apply_absent(struct placer *placer, const char *key, struct error *err)
{
	SCOPED(found) found = FOUND_INIT;
	int there = lookup_file(placer->bucket, key, &found, err);

	if (there != 0 && !found.lost)
		return there < 0 ? -1 : 0;
	return place_forget(placer, key, err);
}

int apply_record(struct placer *placer, const struct record *record, enum apply_mode mode,
		 struct error *err)
{
	if (record->flags & RECORD_PACKED)
		placer->state->last_tablet = record->at.segment.first;
	if (record->type == RECORD_TOMBSTONE || (record->flags & RECORD_CARRIED))
		return 0;
	if (!(record->flags & RECORD_LAST) && fence_raise(placer, err) < 0)
		return -1;
	if (record->type == RECORD_DELETE || (record->flags & RECORD_PACKED))
		return place_remove(placer, record->key, err);
	if (record->type == RECORD_ABSENT)
		return apply_absent(placer, record->key, err);
	SCOPED(application) it = {placer, placer->bucket, record, mode, {.modified = 0}, {0}, ""};

	it.placement = (struct placement){record->key, &it.info, record->flags & RECORD_SIDECAR};
	if (record_info(record, &it.info, err) < 0)
		return -1;
	if (record->type == RECORD_PUT)
		return apply_put(&it, err);
	return record->type == RECORD_INFO ? apply_info(&it, err) : apply_append(&it, err);
}

void apply_note_paths(struct sync_set *set, const struct record *record, bool has_extras)
{
	const char *key = record->key;
	bool has_file = record_has_info(record) && !(record->flags & RECORD_PACKED);
	char directory[KEY_SIZE];
	struct key_paths paths;

	if (!sync_set_takes_paths(set))
		return;
	if (key_is_path(key) && !has_file && set->one_by_one) {
		path_split(key, directory);
		sync_set_add_with_parents(set, directory);
	} else if (key_is_path(key))
		sync_set_add_with_parents(set, key);
	else if (key_is_directory(key, directory))
		sync_set_add_with_parents(set, directory);
	if (has_extras) {
		key_paths_init(&paths, key);
		sync_set_add_with_parents(set, paths.hashed);
		sync_set_add_with_parents(set, paths.sidecar);
	}
}
