#include "store/tablet.h"

#include "base/bytes.h"
#include "store/cursor.h"
#include "store/handle.h"
#include "store/info.h"
#include "store/segment.h"
#include "store/slot.h"
#include "store/space.h"
#include "store/staged.h"

#include <string.h>

#define CHUNK_SIZE (64 * KIB)
#define CHUNK_HEADER 8
#define CHUNK_MAX (CHUNK_SIZE + 4 * KIB)

struct row row_of(const char *key, const struct object_info *info)
{
	const struct meta *meta = &info->meta;
	bool is_guarded =
		meta->tags.count || meta->lock.mode != RETENTION_NONE || meta->lock.legal_hold;

	return (struct row){
		.entry.key = key,
		.entry.size = info->content.size,
		.entry.modified = info->modified,
		.entry.etag = info->content.etag,
		.entry.content_type = info->meta.content_type,
		.entry.access = info->meta.access,
		.entry.checksum = info->content.checksum.digest.kind,
		.entry.composite = info->content.checksum.parts > 0,
		.entry.owner = info->meta.owner,
		.entry.version = info->version,
		.pending = info->content.size - info->sealed.size,
		.unadopted = !info->content.has_crc,
		.has_extras = is_guarded || meta->user.count || meta->headers.count || meta->grants,
		.is_guarded = is_guarded,
	};
}

static bool same_text(const char *a, const char *b)
{
	return a && b ? strcmp(a, b) == 0 : a == b;
}

bool row_agrees(const struct row *row, const struct object_info *info)
{
	struct row actual = row_of(NULL, info);

	/* The first release wrote neither. */
	actual.has_extras = row->has_extras;
	actual.is_guarded = row->is_guarded;
	return !row_is_packed(row) && row_flags(row) == row_flags(&actual) &&
	       row->entry.size == actual.entry.size &&
	       row->entry.modified == actual.entry.modified &&
	       row->entry.version.order == actual.entry.version.order &&
	       same_text(row->entry.etag, actual.entry.etag) &&
	       same_text(row->entry.content_type, actual.entry.content_type);
}

bool row_loses_extras(const struct row *row, const struct object_info *info)
{
	return row->has_extras && !row_is_packed(row) && row->entry.size == info->content.size &&
	       (row->entry.modified == info->modified ||
		time_seconds(row->entry.modified) * NANOSECONDS == info->modified);
}

static int visit_record(const struct record *record, entry_visit *visit, void *context,
			struct error *err)
{
	SCOPED(object_info) info = {0};
	struct entry entry = {.kind = ENTRY_REMOVE, .row.entry.key = record->key};

	if (record->type == RECORD_LOST) {
		entry = (struct entry){.kind = ENTRY_LOST, .row.at = record->at};
	} else if (record->type == RECORD_TOMBSTONE) {
		entry.kind = ENTRY_TOMBSTONE;
	} else if (record_has_info(record)) {
		if (record_info(record, &info, err) < 0)
			return -1;
		entry = (struct entry){.kind = ENTRY_SET, .row = row_of(record->key, &info)};
		entry.row.unadopted = entry.row.unadopted || (record->flags & RECORD_UNADOPTED);
	}
	if (record->flags & RECORD_PACKED) {
		entry.row.at = (struct position){record->at.segment, record->at.offset, 0};
		entry.row.length = record->size;
	}
	entry.segment = record->at.segment.first;
	return visit(context, &entry, err);
}

/* Passes over those losses that `status` accounts for. */
static int visit_all(struct cursor *cursor, enum tablet_status status, entry_visit *visit,
		     void *context, struct error *err)
{
	bool excuses = status == TABLET_PUNCHED || status == TABLET_SETTLED;
	struct record record;
	int more = 0;

	while ((more = cursor_next(cursor, &record, err)) > 0) {
		if (record.type == RECORD_LOST && excuses)
			continue;
		excuses = status == TABLET_SETTLED;
		if (visit_record(&record, visit, context, err) < 0)
			return -1;
	}
	return more;
}

int entries_between(struct bucket *bucket, const struct position *from,
		    const struct position *until, entry_visit *visit, void *context,
		    struct error *err)
{
	SCOPED(cursor) cursor = CURSOR_INIT;

	cursor_init(&cursor, bucket, from, until);
	return visit_all(&cursor, TABLET_KEPT, visit, context, err);
}

void tablet_cursor_init(struct cursor *cursor, struct bucket *bucket, const struct tablet *tablet)
{
	cursor_init_segment(cursor, bucket, &tablet->segment, true);
	cursor->until.sequence = tablet->until;
}

static int scan(struct bucket *bucket, const struct tablet *tablet, entry_visit *visit,
		void *context, struct error *err)
{
	SCOPED(cursor) cursor = CURSOR_INIT;
	struct entry lost = {ENTRY_LOST, .row.at = {tablet->segment, 0, tablet->segment.first}};
	uint64_t size = 0;
	int there = segment_size(bucket, &tablet->segment, &size, err);
	bool is_short = there == 0 || size < tablet->size;
	enum tablet_status status =
		is_short && tablet->status == TABLET_PUNCHED ? TABLET_KEPT : tablet->status;

	tablet_cursor_init(&cursor, bucket, tablet);
	if (there < 0 || visit_all(&cursor, status, visit, context, err) < 0)
		return -1;
	/* Without its last number, the cursor cannot tell that it ends too soon. */
	return is_short && tablet->until == UINT64_MAX && status != TABLET_SETTLED
		       ? visit(context, &lost, err)
		       : 0;
}

/* A summary is chunks of whole entries, each after its length and CRC, and then an empty one. */
struct summary {
	const struct segment *segment;
	int fd;
	uint64_t offset;
	struct buffer chunk;
};

static void summary_release(struct summary *summary)
{
	fd_close(&summary->fd);
	buffer_release(&summary->chunk);
}

static uint32_t chunk_crc(const struct summary *summary)
{
	uint8_t place[16];

	bytes_put(place, 8, summary->segment->salt);
	bytes_put(place + 8, 8, summary->offset);
	return crc32c_add(crc32c_add(0, place, sizeof(place)), buffer_text(&summary->chunk),
			  summary->chunk.length);
}

/* Returns 1, or 0 for the last chunk, or -1 for a bad one. */
static int read_chunk(struct summary *summary)
{
	uint8_t header[CHUNK_HEADER];

	buffer_resize(&summary->chunk, 0);
	char *room = buffer_reserve(&summary->chunk, CHUNK_MAX);

	if (!room || fs_read(summary->fd, header, CHUNK_HEADER, summary->offset) != CHUNK_HEADER)
		return -1;
	size_t size = bytes_get(header, 4);

	if (size > CHUNK_MAX ||
	    fs_read(summary->fd, room, size, summary->offset + CHUNK_HEADER) != (ssize_t)size)
		return -1;
	buffer_resize(&summary->chunk, size);
	if (chunk_crc(summary) != bytes_get(header + 4, 4))
		return -1;
	summary->offset += CHUNK_HEADER + size;
	return size > 0;
}

/* After an entry's kind and key, a packed object has these, then its ETag, content type and owner.
 */
enum {
	AT_OFFSET = 0,
	AT_LENGTH = 6,
	AT_SIZE = 9,
	AT_MODIFIED = 12,
	AT_FLAGS = 20,
	AT_PENDING = 22,
	AT_ORDER = 25,
	NUMBERS_SIZE = 33
};

static const char *take_string(const char **next, const char *end)
{
	const char *string = *next;
	const char *nul = string < end ? memchr(string, '\0', (size_t)(end - string)) : NULL;

	*next = nul ? nul + 1 : end;
	return nul ? string : NULL;
}

static bool decode_entry(const struct summary *summary, const char **next, struct entry *entry)
{
	const char *end = summary->chunk.data + summary->chunk.length;
	struct row *row = &entry->row;

	*entry = (struct entry){.kind = (enum entry_kind)bytes_get((*next)++, 1),
				.segment = summary->segment->first};
	row->entry.key = take_string(next, end);
	if (entry->kind != ENTRY_SET)
		return row->entry.key && entry->kind < ENTRY_LOST;
	if (end - *next < NUMBERS_SIZE)
		return false;
	row->at = (struct position){*summary->segment, bytes_get(*next + AT_OFFSET, 6), 0};
	row->length = bytes_get(*next + AT_LENGTH, 3);
	row->entry.size = bytes_get(*next + AT_SIZE, 3);
	row->entry.modified = (int64_t)bytes_get(*next + AT_MODIFIED, 8);
	row_set_flags(row, (unsigned)bytes_get(*next + AT_FLAGS, 2));
	row->pending = bytes_get(*next + AT_PENDING, 3);
	row->entry.version.order = bytes_get(*next + AT_ORDER, 8);
	*next += NUMBERS_SIZE;
	row->entry.etag = take_string(next, end);
	const char *type = take_string(next, end);
	const char *owner = take_string(next, end);

	row->entry.content_type = type && *type ? type : NULL;
	row->entry.owner = owner && *owner ? owner : NULL;
	return owner != NULL;
}

static bool chunk_is_sound(const struct summary *summary)
{
	const char *next = buffer_text(&summary->chunk);
	const char *end = next + summary->chunk.length;
	struct entry entry;

	while (next < end)
		if (!decode_entry(summary, &next, &entry) || !key_is_sound(entry.row.entry.key) ||
		    (entry.kind == ENTRY_SET && !etag_valid(entry.row.entry.etag)))
			return false;
	return true;
}

/* Opens it at its start, if it is there and all of it is intact and makes sense. */
static bool summary_open(struct summary *summary, struct bucket *bucket)
{
	char name[SEGMENT_NAME_SIZE];
	int more = 1;

	summary->fd =
		sys_open(bucket->log_dir, segment_name(name, summary->segment, SUMMARY_SUFFIX),
			 O_RDONLY | O_NOFOLLOW, 0);
	while (summary->fd >= 0 && more > 0 && chunk_is_sound(summary))
		more = read_chunk(summary);
	summary->offset = 0;
	return more == 0;
}

int tablet_visit(struct bucket *bucket, const struct tablet *tablet, entry_visit *visit,
		 void *context, struct error *err)
{
	SCOPED(summary) summary = {.segment = &tablet->segment, .fd = -1};
	struct entry entry;
	int more = 0;

	if (!summary_open(&summary, bucket))
		return scan(bucket, tablet, visit, context, err);
	while (more >= 0 && (more = read_chunk(&summary)) > 0) {
		const char *next = summary.chunk.data;

		while (more > 0 && next < summary.chunk.data + summary.chunk.length) {
			more = decode_entry(&summary, &next, &entry) ? 1 : -1;
			if (more > 0 && visit(context, &entry, err) < 0)
				return -1;
		}
	}
	if (more < 0)
		return error_set(err, ERR_IO, "bucket %s: cannot read a tablet's summary",
				 bucket->name);
	return 0;
}

static int write_chunk(struct summary *summary, struct error *err)
{
	const struct buffer *chunk = &summary->chunk;
	uint8_t header[CHUNK_HEADER];

	if (buffer_check(chunk, err) < 0)
		return -1;
	bytes_put(header, 4, chunk->length);
	bytes_put(header + 4, 4, chunk_crc(summary));
	if (fs_write(summary->fd, header, CHUNK_HEADER, summary->offset) < 0 ||
	    fs_write(summary->fd, chunk->data, chunk->length, summary->offset + CHUNK_HEADER) < 0)
		return error_errno(err, "cannot write a tablet's summary");
	summary->offset += CHUNK_HEADER + chunk->length;
	buffer_resize(&summary->chunk, 0);
	return 0;
}

static void add_string(struct buffer *out, const char *string)
{
	buffer_add_text(out, string ? string : "");
	buffer_add_char(out, '\0');
}

static int encode_entry(void *context, const struct entry *entry, struct error *err)
{
	struct summary *summary = context;
	const struct row *row = &entry->row;
	bool plain = entry->kind == ENTRY_SET && !row_is_packed(row);
	uint8_t numbers[NUMBERS_SIZE];

	if (entry->kind == ENTRY_LOST)
		return error_set(err, ERR_DAMAGED, "the tablet is damaged");
	buffer_add_char(&summary->chunk, (char)(plain ? ENTRY_REMOVE : entry->kind));
	add_string(&summary->chunk, row->entry.key);
	if (row_is_packed(row)) {
		bytes_put(numbers + AT_OFFSET, 6, row->at.offset);
		bytes_put(numbers + AT_LENGTH, 3, row->length);
		bytes_put(numbers + AT_SIZE, 3, row->entry.size);
		bytes_put(numbers + AT_MODIFIED, 8, (uint64_t)row->entry.modified);
		bytes_put(numbers + AT_FLAGS, 2, row_flags(row));
		bytes_put(numbers + AT_PENDING, 3, row->pending);
		bytes_put(numbers + AT_ORDER, 8, row->entry.version.order);
		buffer_add(&summary->chunk, numbers, sizeof(numbers));
		add_string(&summary->chunk, row->entry.etag);
		add_string(&summary->chunk, row->entry.content_type);
		add_string(&summary->chunk, row->entry.owner);
	}
	return summary->chunk.length < CHUNK_SIZE ? 0 : write_chunk(summary, err);
}

int tablet_summarize(struct bucket *bucket, const struct tablet *tablet, struct error *err)
{
	SCOPED(summary) summary = {.segment = &tablet->segment, .fd = -1};
	SCOPED(staging) staging = {0};
	char temporary[STAGED_NAME_SIZE];
	char name[SEGMENT_NAME_SIZE];

	if (summary_open(&summary, bucket))
		return 0;
	summary_release(&summary);
	staging_init(&staging, bucket);
	summary.fd = space_is_tight(bucket) ? -1 : staging_create(&staging, temporary);
	if (summary.fd < 0)
		return bucket_errno(bucket, err, "write a tablet's summary");
	if (scan(bucket, tablet, encode_entry, &summary, err) < 0)
		return err->code == ERR_DAMAGED ? 0 : -1;
	if ((summary.chunk.length > 0 && write_chunk(&summary, err) < 0) ||
	    write_chunk(&summary, err) < 0)
		return -1;
	if (sys_rename(bucket->tmp_dir, temporary, bucket->log_dir,
		       segment_name(name, &tablet->segment, SUMMARY_SUFFIX)) < 0)
		return bucket_errno(bucket, err, "write a tablet's summary");
	segment_remove_heads(bucket, &tablet->segment);
	return 0;
}
