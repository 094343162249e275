#include "store/doubt.h"

#include "base/checked.h"
#include "store/handle.h"
#include "store/info.h"
#include "store/segment.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#define PATH_SIZE 320
#define NOTE_MAX (16 * KIB)

static const char *const kind_names[DOUBT_KINDS] = {
	"unreadable", "held", "missing", "metadata", "log", "history", "copy",
};

/* For the error of a read. */
static const char *const reasons[DOUBT_KINDS] = {
	[DOUBT_UNREADABLE] = "the note that says why cannot be read",
	[DOUBT_HELD] = "its last write is committed, but could not be applied",
	[DOUBT_MISSING] = "its file is missing, or is not the one that was stored",
	[DOUBT_LOG] = "a later write to it may have been lost with a part of the log",
};

void doubt_init(struct doubt *doubt, enum doubt_kind kind, const char *key, uint64_t sequence,
		const char *format, ...)
{
	va_list arguments;

	*doubt = (struct doubt){.kind = kind, .sequence = sequence};
	text_copy(doubt->key, sizeof(doubt->key), key ? key : "");
	va_start(arguments, format);
	(void)vsnprintf(doubt->detail, sizeof(doubt->detail), format, arguments);
	va_end(arguments);
}

static char *note_path(char out[PATH_SIZE], const char *key, enum doubt_kind kind)
{
	char hash[HEX_SIZE(DIGEST_MAX)];
	struct digest digest = digest_of(DIGEST_SHA256, key, strlen(key));

	(void)snprintf(out, PATH_SIZE, DOUBTS_DIR "/%s",
		       *key ? digest_hex(hash, &digest) : kind_names[kind]);
	return out;
}

/* An empty file that says that the key has been written since that loss of the log. */
static char *exemption_path(char out[PATH_SIZE], const char *key, const struct doubt *loss)
{
	size_t length = strlen(note_path(out, key, DOUBT_LOG));

	(void)snprintf(out + length, PATH_SIZE - length, ".%" PRIu64, loss->sequence);
	return out;
}

static int write_file(struct bucket *bucket, const char *path, const struct buffer *text)
{
	if (fs_make_directory(bucket->private_dir, DOUBTS_DIR, &bucket->owner) < 0)
		return -1;
	SCOPED_FD fd = fs_open_or_create(bucket->private_dir, path, &bucket->owner);

	return fd < 0 || fs_write(fd, text->data, text->length, 0) < 0
		       ? -1
		       : sys_truncate(fd, text->length);
}

int doubt_add(struct bucket *bucket, struct state *state, const struct doubt *doubt,
	      struct error *err)
{
	SCOPED(buffer) text = {0};
	char name[SEGMENT_NAME_SIZE];
	char path[PATH_SIZE];

	fields_add(&text, "kind", kind_names[doubt->kind]);
	buffer_printf(&text, "sequence=%" PRIu64 "\n", doubt->sequence);
	fields_add(&text, "key", doubt->key);
	fields_add(&text, "etag", doubt->etag);
	buffer_printf(&text, "segment=%s\noffset=%" PRIu64 "\n",
		      segment_name(name, &doubt->record.segment, ""), doubt->record.offset);
	fields_add(&text, "detail", doubt->detail);
	checked_add_crc(&text);
	state->flags |= STATE_HAS_DOUBTS;
	if (buffer_check(&text, err) < 0)
		return -1;
	if (write_file(bucket, note_path(path, doubt->key, doubt->kind), &text) < 0)
		return bucket_errno(bucket, err, "note what is in doubt");
	return 0;
}

static int sync_notes(struct bucket *bucket, struct directory *notes)
{
	int more = 0;

	if (bucket->filesystem.syncs_whole)
		return sys_syncfs(notes->fd);
	while ((more = directory_next(notes)) > 0)
		if (fs_sync(notes->fd, notes->name) < 0)
			return -1;
	return more < 0 || sys_fsync(notes->fd) < 0 ? -1 : sys_fsync(bucket->private_dir);
}

int doubts_sync(struct bucket *bucket, struct state *state, struct error *err)
{
	SCOPED(directory) notes = DIRECTORY_INIT;
	int opened = directory_init(&notes, bucket->private_dir, DOUBTS_DIR);
	struct stat status;

	if (opened < 0 ? errno == ENOENT : sys_rmdir(bucket->private_dir, DOUBTS_DIR) == 0) {
		state->flags &= ~(uint64_t)STATE_HAS_DOUBTS;
		if (sys_stat(bucket->private_dir, HELD_DIR, &status) == 0)
			state->flags |= STATE_HAS_DOUBTS;
		return 0;
	}
	if (opened < 0 || sync_notes(bucket, &notes) < 0)
		return bucket_errno(bucket, err, "note what is in doubt");
	state->flags |= STATE_HAS_DOUBTS;
	return 0;
}

static const char *take_value(char **rest)
{
	char *value = *rest ? strchr(strsep(rest, "\n"), '=') : NULL;

	return value && percent_decode(value + 1) ? value + 1 : "";
}

static bool parse(struct doubt *doubt, struct buffer *text)
{
	char *rest = checked_remove_crc(text) ? text->data : NULL;
	const char *kind = take_value(&rest);

	while (doubt->kind < DOUBT_KINDS - 1 && strcmp(kind, kind_names[doubt->kind]) != 0)
		doubt->kind++;
	return strcmp(kind, kind_names[doubt->kind]) == 0 &&
	       number_parse(take_value(&rest), &doubt->sequence) &&
	       text_copy(doubt->key, sizeof(doubt->key), take_value(&rest)) &&
	       text_copy(doubt->etag, sizeof(doubt->etag), take_value(&rest)) &&
	       segment_parse(take_value(&rest), "", &doubt->record.segment) &&
	       number_parse(take_value(&rest), &doubt->record.offset) &&
	       text_copy(doubt->detail, sizeof(doubt->detail), take_value(&rest));
}

static int read_note(struct bucket *bucket, const char *path, struct doubt *out, struct error *err)
{
	SCOPED(buffer) text = {0};

	out->kind = DOUBT_UNREADABLE;
	out->sequence = 0;
	out->etag[0] = '\0';
	if (fs_read_file(bucket->private_dir, path, &text, NOTE_MAX) < 0 && errno != EFBIG)
		return errno_is_absent() ? 0 : bucket_errno(bucket, err, "read what is in doubt");
	if (!parse(out, &text))
		doubt_init(out, DOUBT_UNREADABLE, NULL, 0,
			   "the note " PRIVATE_DIR "/%s tells of a loss, and cannot be read", path);
	return 1;
}

bool doubts_exist(const struct bucket *bucket)
{
	struct stat status;

	return sys_stat(bucket->private_dir, DOUBTS_DIR, &status) == 0 || errno != ENOENT;
}

int doubt_read(struct bucket *bucket, const char *key, enum doubt_kind kind, struct doubt *out,
	       struct error *err)
{
	char path[PATH_SIZE];

	return read_note(bucket, note_path(path, key ? key : "", kind), out, err);
}

int doubt_end(struct bucket *bucket, const char *key, uint64_t sequence, struct error *err)
{
	char path[PATH_SIZE];
	struct doubt doubt;
	int there = doubt_read(bucket, NULL, DOUBT_LOG, &doubt, err);

	/* Without it the key only stays in doubt, which must not keep a full disk from a delete. */
	if (there > 0 && sequence >= doubt.sequence)
		(void)write_file(bucket, exemption_path(path, key, &doubt), &(struct buffer){0});
	there = there < 0 ? -1 : read_note(bucket, note_path(path, key, 0), &doubt, err);
	if (there <= 0 || sequence < doubt.sequence)
		return there < 0 ? -1 : 0;
	if (sys_unlink(bucket->private_dir, path) < 0 ||
	    fs_sync(bucket->private_dir, DOUBTS_DIR) < 0)
		return bucket_errno(bucket, err, "remove a note of what was in doubt");
	return 0;
}

static int put_in_doubt(const struct doubt *doubt, int there, struct found *found)
{
	found->doubt = reasons[doubt->kind] ? reasons[doubt->kind] : reasons[DOUBT_UNREADABLE];
	found->damaged = "file";
	found->held = doubt->kind == DOUBT_HELD;
	if (there)
		return 1;
	found->place = PLACE_PACKED;
	found->lost = true;
	text_copy(found->info.content.etag, ETAG_SIZE, doubt->etag);
	return 1;
}

bool doubt_has_lapsed(const struct doubt *doubt, const struct found *found)
{
	return doubt->etag[0] && !found->damaged &&
	       strcmp(doubt->etag, found->info.content.etag) == 0 &&
	       (!found->foreign || found_is_hashed(found));
}

int doubt_apply(struct bucket *bucket, const char *key, int there, struct found *found,
		struct error *err)
{
	char path[PATH_SIZE];
	struct doubt doubt;
	struct stat status;
	int noted = doubt_read(bucket, key, 0, &doubt, err);

	if (noted > 0 && doubt.kind == DOUBT_METADATA)
		found->info.meta.in_doubt = there;
	else if (noted > 0 && !(there && doubt_has_lapsed(&doubt, found)))
		return put_in_doubt(&doubt, there, found);
	noted = noted < 0 || !there ? noted : doubt_read(bucket, NULL, DOUBT_LOG, &doubt, err);
	if (noted <= 0 || !there)
		return noted < 0 ? -1 : there;
	if (sys_stat(bucket->private_dir, exemption_path(path, key, &doubt), &status) == 0)
		return 1;
	return put_in_doubt(&doubt, there, found);
}

int doubts_each(struct bucket *bucket,
		int (*visit)(void *context, const struct doubt *doubt, struct error *err),
		void *context, struct error *err)
{
	SCOPED(directory) notes = DIRECTORY_INIT;
	int more = bucket->private_dir < 0
			   ? 0
			   : directory_init(&notes, bucket->private_dir, DOUBTS_DIR);

	if (bucket->private_dir < 0 || (more < 0 && errno == ENOENT))
		return 0;
	while (more >= 0 && (more = directory_next(&notes)) > 0) {
		char path[PATH_SIZE];
		struct doubt doubt;

		(void)snprintf(path, sizeof(path), DOUBTS_DIR "/%s", notes.name);
		int there = strchr(notes.name, '.') ? 0 : read_note(bucket, path, &doubt, err);

		if (there < 0 || (there && visit(context, &doubt, err) < 0))
			return -1;
	}
	return more < 0 ? bucket_errno(bucket, err, "list what is in doubt") : 0;
}

struct naming_query {
	const struct segment *segment;
	bool named;
};

static int compare_segment(void *context, const struct doubt *doubt, struct error *err)
{
	struct naming_query *query = context;

	(void)err;
	query->named = query->named || segment_equal(&doubt->record.segment, query->segment);
	return 0;
}

int doubts_name_segment(struct bucket *bucket, const struct segment *segment, struct error *err)
{
	struct naming_query query = {segment, false};

	return doubts_each(bucket, compare_segment, &query, err) < 0 ? -1 : query.named;
}

int doubt_set_aside(struct bucket *bucket, int dir, const char *path, bool moves)
{
	char parent[KEY_SIZE];
	char target[PATH_SIZE];
	struct stat status;

	if (fs_make_directory(bucket->private_dir, SET_ASIDE_DIR, &bucket->owner) < 0)
		return -1;
	for (unsigned number = 1;; number++) {
		(void)snprintf(target, sizeof(target), SET_ASIDE_DIR "/%u-%.200s", number,
			       path_split(path, parent));
		if (sys_stat(bucket->private_dir, target, &status) < 0)
			break;
	}
	/* Without hard links, a file that is about to be replaced may as well go now. */
	if ((moves || sys_link(dir, path, bucket->private_dir, target) < 0) &&
	    sys_rename(dir, path, bucket->private_dir, target) < 0)
		return -1;
	return fs_sync(bucket->private_dir, SET_ASIDE_DIR) < 0 ? -1
							       : sys_fsync(bucket->private_dir);
}
