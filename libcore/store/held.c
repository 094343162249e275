#include "store/held.h"

#include "filesystem/sync_set.h"
#include "store/doubt.h"
#include "store/handle.h"
#include "store/lookup_file.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#define RECORDS_FILE "records"
#define DONE_SUFFIX ".done"
#define PATH_SIZE (sizeof(HELD_DIR "/" DONE_SUFFIX) + HEX_SIZE(DIGEST_MAX))

bool held_is_due(const struct error *failure)
{
	static const int causes[] = {EACCES, EPERM, EISDIR,  ENOTDIR, ENOTEMPTY, EEXIST,
				     EBUSY,  EFBIG, ETXTBSY, EMLINK,  EXDEV,	 ELOOP};

	for (size_t i = 0; i < COUNT_OF(causes); i++)
		if (failure->code == ERR_IO && failure->errnum == causes[i])
			return true;
	return failure->code == ERR_DAMAGED;
}

static char *held_path(char out[PATH_SIZE], const char *key, const char *suffix)
{
	char hash[HEX_SIZE(DIGEST_MAX)];
	struct digest digest = digest_of(DIGEST_SHA256, key, strlen(key));

	(void)snprintf(out, PATH_SIZE, HELD_DIR "/%s%s", digest_hex(hash, &digest), suffix);
	return out;
}

/* Gives a staged file, if it is there, the same name in another directory. */
static int share_staged(struct bucket *bucket, const struct record *record, int from, int to)
{
	const char *name = record->staged;
	struct stat status;

	if (!name[0] || (record->flags & RECORD_INLINE) || sys_link(from, name, to, name) == 0 ||
	    errno == EEXIST || errno == ENOENT || sys_stat(to, name, &status) == 0)
		return 0;
	SCOPED_FD source = sys_open(from, name, O_RDONLY | O_NOFOLLOW, 0);
	SCOPED_FD copy = source < 0 ? -1 : fs_create(to, name, 0666, &bucket->owner);

	if (copy >= 0 && sys_stat(source, "", &status) == 0 &&
	    fs_copy((struct file_range){source, 0, (uint64_t)status.st_size}, copy, 0) == 0 &&
	    sys_fsync(copy) == 0)
		return 0;
	int saved = errno;

	(void)sys_unlink(to, name);
	errno = saved;
	return -1;
}

/* A body that is lost is written as zeros, which fail its CRC as it did. */
static int append_record(int fd, const struct record *original)
{
	SCOPED(buffer) bytes = {0};
	SCOPED(buffer) zeros = {0};
	struct record record = *original;
	struct stat status;

	if (!record.body && (record.body = buffer_reserve(&zeros, record.body_size + 1)))
		memset(zeros.data, 0, record.body_size);
	if ((record_replaces(&record) && sys_truncate(fd, 0) < 0) || sys_stat(fd, "", &status) < 0)
		return -1;
	/* Any of them may be applied again, so none is told by its place. */
	record.at = (struct position){.sequence = record.at.sequence};
	if (record.body)
		record_encode(&bytes, &record);
	errno = ENOMEM;
	if (!record.body || bytes.failed ||
	    fs_write(fd, bytes.data, bytes.length, (uint64_t)status.st_size) < 0)
		return -1;
	return sys_fsync(fd);
}

int held_add(struct bucket *bucket, struct state *state, const struct record *record,
	     const struct error *cause, struct error *err)
{
	char path[PATH_SIZE];
	struct doubt doubt;

	doubt_init(&doubt, DOUBT_HELD, record->key, record->at.sequence, "%s", cause->message);
	SCOPED_FD dir =
		fs_reach(bucket->private_dir, held_path(path, record->key, ""), &bucket->owner);
	SCOPED_FD fd = dir < 0 ? -1 : fs_open_or_create(dir, RECORDS_FILE, &bucket->owner);

	if (fd < 0 || append_record(fd, record) < 0 ||
	    share_staged(bucket, record, bucket->tmp_dir, dir) < 0 || fs_sync(dir, ".") < 0 ||
	    fs_sync(dir, "..") < 0)
		return object_errno(bucket, record->key, err, "keep a write to");
	return doubt_add(bucket, state, &doubt, err);
}

/* The records are marked first, since without a note they would tell that it was lost. */
static int end_doubt(struct bucket *bucket, const char *key, uint64_t sequence, struct error *err)
{
	char path[PATH_SIZE];
	char done[PATH_SIZE];
	struct doubt doubt;
	struct stat status;
	int own = bucket->private_dir;
	int noted = doubt_read(bucket, key, 0, &doubt, err);

	if (noted < 0)
		return -1;
	if ((noted && sequence < doubt.sequence) ||
	    (sys_stat(own, held_path(path, key, ""), &status) < 0 && errno_is_absent()))
		return doubt_end(bucket, key, sequence, err);
	if (fs_remove_tree(own, held_path(done, key, DONE_SUFFIX), NULL) < 0 ||
	    sys_rename(own, path, own, done) < 0 || fs_sync(own, HELD_DIR) < 0)
		return object_errno(bucket, key, err, "drop what was held of");
	if (doubt_end(bucket, key, sequence, err) < 0)
		return -1;
	(void)!fs_remove_tree(own, done, NULL);
	return 0;
}

int held_supersede(struct bucket *bucket, const struct state *state, const struct record *record,
		   struct error *err)
{
	bool replaces = record_replaces(record) &&
			(record->type == RECORD_DELETE || key_is_slot(record->key) ||
			 !(record->flags & RECORD_RELOCATED));

	if (!(state->flags & STATE_HAS_DOUBTS) || !replaces)
		return 0;
	return end_doubt(bucket, record->key, record->at.sequence, err);
}

bool held_exists(const struct bucket *bucket, const struct state *state)
{
	struct stat status;

	return (state->flags & STATE_HAS_DOUBTS) && !bucket->denied &&
	       sys_stat(bucket->private_dir, HELD_DIR, &status) == 0;
}

/* Returns 1, or 0 where no intact record is. */
static int read_record(int fd, uint64_t offset, struct buffer *memory, struct record *record)
{
	static const struct segment none;
	char header[RECORD_HEADER_SIZE];
	ssize_t count = fs_read(fd, header, sizeof(header), offset);
	uint64_t size = count == sizeof(header) ? record_measure(header, &none, 0) : 0;
	char *room = size ? buffer_reserve(memory, size) : NULL;

	return room && fs_read(fd, room, size, offset) == (ssize_t)size &&
	       record_decode(record, room, size, &none, 0);
}

static int sync_key(struct bucket *bucket, const struct record *record, struct error *err)
{
	struct sync_set set = {.one_by_one = !bucket->filesystem.syncs_whole};

	apply_note_paths(&set, record, true);
	return sync_set_flush(&set, bucket->dir) < 0
		       ? object_errno(bucket, record->key, err, "sync")
		       : 0;
}

/* By hand, once the file could be written again. A time in the future is nobody's write. */
static bool was_written_since(struct bucket *bucket, const struct record *record)
{
	SCOPED(found) found = FOUND_INIT;
	struct error ignored;

	return record_replaces(record) && lookup_file(bucket, record->key, &found, &ignored) > 0 &&
	       stat_modified(&found.status) > record->time &&
	       stat_modified(&found.status) <= stat_changed(&found.status);
}

/* Nothing shows any more that the record is the key's last, so the key stays in doubt. */
static int give_up(struct placer *placer, int parent, const char *name, const struct record *record,
		   struct error *err)
{
	struct bucket *bucket = placer->bucket;
	struct doubt doubt;

	doubt_init(&doubt, DOUBT_HELD, record->key, placer->state->end.sequence,
		   "a write to it was held up, and may not be its last; it is in " PRIVATE_DIR
		   "/" SET_ASIDE_DIR);
	if (doubt_add(bucket, placer->state, &doubt, err) < 0 ||
	    doubts_sync(bucket, placer->state, err) < 0)
		return -1;
	return doubt_set_aside(bucket, parent, name, true);
}

/* Returns 1 to go on to the next. The last is the one of the note. */
static int retry_record(struct placer *placer, int dir, const struct record *record,
			const struct doubt *note, struct error *err)
{
	struct bucket *bucket = placer->bucket;

	if (share_staged(bucket, record, dir, bucket->tmp_dir) < 0 ||
	    apply_record(placer, record, APPLY_REPLAY, err) < 0 ||
	    sync_key(bucket, record, err) < 0)
		return -1;
	(void)sys_unlink(bucket->tmp_dir, record->staged);
	return record->at.sequence < note->sequence
		       ? 1
		       : end_doubt(bucket, record->key, record->at.sequence, err);
}

static void retry_key(struct placer *placer, int parent, const char *name)
{
	struct bucket *bucket = placer->bucket;
	SCOPED_FD dir = fs_open_directory(parent, name);
	SCOPED_FD fd = dir < 0 ? -1 : sys_open(dir, RECORDS_FILE, O_RDONLY | O_NOFOLLOW, 0);
	SCOPED(buffer) memory = {0};
	bool is_done = text_ends_with(name, DONE_SUFFIX);
	struct record record;
	struct doubt note;
	struct error still;
	int going = fd < 0 ? -1 : 1;

	for (uint64_t at = 0; going > 0 && read_record(fd, at, &memory, &record);
	     at += record.size) {
		int noted = doubt_read(bucket, record.key, 0, &note, &still);

		if (is_done)
			going = doubt_end(bucket, record.key, record.at.sequence, &still) < 0 ? -1
											      : 1;
		else if (noted < 0 || (noted && note.kind != DOUBT_HELD))
			going = -1;
		else if (!noted || (at == 0 && was_written_since(bucket, &record)))
			going = give_up(placer, parent, name, &record, &still);
		else
			going = retry_record(placer, dir, &record, &note, &still);
	}
	if (is_done && (going > 0 || fd < 0))
		(void)!fs_remove_tree(parent, name, NULL);
}

int held_set_aside(struct bucket *bucket, struct error *err)
{
	if (sys_rmdir(bucket->private_dir, HELD_DIR) == 0 || errno == ENOENT ||
	    doubt_set_aside(bucket, bucket->private_dir, HELD_DIR, true) == 0)
		return 0;
	return bucket_errno(bucket, err, "set aside the writes that are held");
}

int held_retry(struct bucket *bucket, struct state *state, struct error *err)
{
	SCOPED(directory) keys = DIRECTORY_INIT;
	SCOPED(placer) placer;
	int more = directory_init(&keys, bucket->private_dir, HELD_DIR);

	placer_init(&placer, bucket, state);
	placer.spares_space = true;
	while (more >= 0 && (more = directory_next(&keys)) > 0)
		retry_key(&placer, keys.fd, keys.name);
	(void)sys_rmdir(bucket->private_dir, HELD_DIR);
	if (state->generation % 2 == 0)
		return 0;
	fence_lower(state);
	return state_write(bucket, state, err);
}
