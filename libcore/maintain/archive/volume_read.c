#include "maintain/archive/volume.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#define INDEX_MAX (64 * MIB)
#define SUM_LINE_LENGTH (sizeof("sum crc=12345678\n") - 1)

static int damaged(const struct volume_reader *reader, const char *what, struct error *err)
{
	error_set(err, ERR_INVALID, "the archive is damaged: index %" PRIu64 " %s",
		  reader->indexes - 1, what);
	return error_hint(err, "use another copy; failing that, `tar -x` still gives its files");
}

static int too_new(struct error *err)
{
	return error_set(err, ERR_FORMAT, "the archive was written by a later release");
}

static bool id_of(const struct member *first, char id[VOLUME_ID_SIZE])
{
	char expected[INDEX_NAME_SIZE];

	if (first->kind != MEMBER_FILE || !text_starts_with(first->name, VOLUME_DIR "/"))
		return false;
	text_copy(id, VOLUME_ID_SIZE, first->name + strlen(VOLUME_DIR "/"));
	return strcmp(first->name, volume_index_name(expected, id, 0)) == 0;
}

bool volume_starts_with(const struct member *first)
{
	char id[VOLUME_ID_SIZE];

	return id_of(first, id);
}

static int next_member(struct volume_reader *reader, const char *name, struct member *out,
		       struct error *err)
{
	int more = unpack_next(reader->unpack, out, err);

	if (more == 0)
		return error_set(err, ERR_INCOMPLETE, "the archive is cut short: it ends before %s",
				 name);
	if (more > 0 && strcmp(out->name, name) != 0)
		return error_set(err, ERR_INVALID,
				 "the archive was altered: it has %s in place of %s", out->name,
				 name);
	return more < 0 ? -1 : 0;
}

static int parse_line(struct volume_reader *reader, struct error *err)
{
	char *text = strsep(&reader->next_line, "\n");

	if (!text || !reader->next_line || !line_parse(&reader->line, text))
		return damaged(reader, "has a malformed line", err);
	return 0;
}

/* Drops the line of the sum, if that is right. */
static bool sum_holds(struct buffer *index)
{
	char expected[SUM_LINE_LENGTH + 1];

	if (index->length <= SUM_LINE_LENGTH || strlen(index->data) != index->length)
		return false;
	size_t length = index->length - SUM_LINE_LENGTH;

	(void)snprintf(expected, sizeof(expected), "sum crc=%08" PRIx32 "\n",
		       crc32c_add(0, index->data, length));
	bool holds = strcmp(index->data + length, expected) == 0;

	buffer_resize(index, length);
	return holds;
}

static int load_index(struct volume_reader *reader, const struct member *member, struct error *err)
{
	int64_t format = 0;
	int64_t number = 0;

	reader->indexes++;
	buffer_resize(&reader->index, 0);
	if (reader_collect(member->body, &reader->index, INDEX_MAX, err) < 0)
		return err->code == ERR_TOO_LARGE ? damaged(reader, "is too large", err) : -1;
	if (!sum_holds(&reader->index))
		return damaged(reader, "fails its checksum", err);
	reader->next_line = reader->index.data;
	if (parse_line(reader, err) < 0)
		return -1;
	const char *id = line_get(&reader->line, "id");

	if (line_get_number(&reader->line, "format", &format) && format > VOLUME_FORMAT)
		return too_new(err);
	if (!line_is(&reader->line, VOLUME_MAGIC) || !id || strcmp(id, reader->id) != 0 ||
	    !line_get_number(&reader->line, "index", &number) ||
	    (uint64_t)number != reader->indexes - 1)
		return damaged(reader, "is out of place", err);
	return 0;
}

static int next_line(struct volume_reader *reader, struct error *err)
{
	while (!*reader->next_line) {
		char name[INDEX_NAME_SIZE];
		struct member member;

		volume_index_name(name, reader->id, reader->indexes);
		if (next_member(reader, name, &member, err) < 0 ||
		    load_index(reader, &member, err) < 0)
			return -1;
	}
	return parse_line(reader, err);
}

static ssize_t read_body(struct reader *body, void *out, size_t size, struct error *err)
{
	struct volume_reader *reader = CONTAINER_OF(body, struct volume_reader, body);
	const struct content *content = &reader->info.content;
	ssize_t count = reader->member ? reader_read(reader->member, out, size, err) : 0;

	if (count < 0)
		return -1;
	reader->seen += (uint64_t)count;
	reader->crc = crc32c_add(reader->crc, out, (size_t)count);
	if (count > 0 ? reader->seen <= content->size
		      : reader->seen == content->size &&
				(!content->has_crc || reader->crc == content->crc))
		return count;
	return error_set(err, ERR_BAD_DIGEST, "its bytes in the archive fail their checksum");
}

int volume_reader_init(struct volume_reader *reader, struct unpack *unpack,
		       const struct member *first, struct error *err)
{
	reader->unpack = unpack;
	reader->body.read = read_body;
	if (!id_of(first, reader->id))
		return error_set(err, ERR_INVALID, "the archive is no export of objctl's");
	if (load_index(reader, first, err) < 0 || next_line(reader, err) < 0)
		return -1;
	if (!line_is(&reader->line, "begin"))
		return damaged(reader, "has no beginning", err);
	return line_get_pairs(&reader->line, "", &reader->about, err);
}

void volume_reader_release(struct volume_reader *reader)
{
	pairs_release(&reader->about);
	buffer_release(&reader->index);
	object_info_release(&reader->info);
}

static int take_object(struct volume_reader *reader, struct item *out, struct error *err)
{
	const char *info = line_get(&reader->line, "info");
	const char *path = line_get(&reader->line, "path");
	struct member member = {0};

	if (!info || object_info_decode(&reader->info, info, strlen(info), err) < 0)
		return damaged(reader, "describes an object wrongly", err);
	if (path && next_member(reader, path, &member, err) < 0)
		return -1;
	reader->member = member.body;
	reader->seen = 0;
	reader->crc = 0;
	out->info = &reader->info;
	out->body = &reader->body;
	return 1;
}

static int take_item(struct volume_reader *reader, struct item *out, struct error *err)
{
	const struct line *line = &reader->line;
	const char *name = line_get(line, "bucket");

	if (out->kind == ITEM_SECRET)
		return 1;
	if (name && bucket_name_check(name, err) < 0)
		return damaged(reader, "names a bucket wrongly", err);
	if (name)
		text_copy(reader->bucket, sizeof(reader->bucket), name);
	if (name && (out->kind == ITEM_BUCKET || out->kind == ITEM_LOST))
		return 1;
	if (name || !*reader->bucket || out->kind == ITEM_BUCKET ||
	    !line_get_entry(line, &out->entry))
		return damaged(reader, "names an object wrongly", err);
	return out->kind == ITEM_OBJECT ? take_object(reader, out, err) : 1;
}

static int check_end(struct volume_reader *reader, struct error *err)
{
	struct member member;
	int more = unpack_next(reader->unpack, &member, err);

	if (more <= 0)
		return more;
	error_set(err, ERR_INVALID, "the archive goes on after the export's end, with %s",
		  member.name);
	return error_hint(err, "import archives one at a time, and add nothing to an export");
}

int volume_next(struct volume_reader *reader, struct item *out, struct error *err)
{
	static const char *const types[] = {[ITEM_SECRET] = "secret",
					    [ITEM_BUCKET] = "bucket",
					    [ITEM_OBJECT] = "object",
					    [ITEM_DELETE] = "delete",
					    [ITEM_LOST] = "lost"};

	if (next_line(reader, err) < 0)
		return -1;
	if (line_is(&reader->line, "end"))
		return check_end(reader, err);
	for (size_t i = 0; i < COUNT_OF(types); i++) {
		if (line_is(&reader->line, types[i])) {
			*out = (struct item){.kind = (enum item_kind)i,
					     .line = &reader->line,
					     .bucket = reader->bucket};
			return take_item(reader, out, err);
		}
	}
	return too_new(err);
}
