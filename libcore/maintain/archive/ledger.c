#include "maintain/archive/ledger.h"

#include <inttypes.h>
#include <objctl/clock.h>
#include <string.h>

#define MAGIC "objctl-state"
#define FORMAT 1
#define LINE_LIMIT (16 * KIB)
#define BLOCK_SIZE (64 * KIB)

static int unusable(struct error *err)
{
	if (err->code == ERR_TOO_LARGE)
		err->code = ERR_INVALID;
	error_prefix(err, "the state file");
	return error_hint(err, "check its name; without one, the next export is a full one");
}

static int damaged(const struct ledger_reader *reader, const char *what, struct error *err)
{
	error_set(err, ERR_INVALID, "line %" PRIu64 ": %s", text_reader_line_number(reader->text),
		  what);
	return unusable(err);
}

/* Returns 1, or 0 at the end. What an editor adds, spaces and blank lines, does not count. */
static int read_line(struct ledger_reader *reader, struct line *line, struct error *err)
{
	char *text = NULL;

	while (!text || !*text) {
		int more = text_reader_line(reader->text, &reader->storage, LINE_LIMIT, err);

		if (more <= 0)
			return more < 0 ? unusable(err) : 0;
		text = reader->storage.data ? text_trim(reader->storage.data) : NULL;
	}
	reader->crc = crc32c_add(crc32c_add(reader->crc, text, strlen(text)), "\n", 1);
	if (!line_parse(line, text))
		line->type = "";
	return 1;
}

static int check_end(struct ledger_reader *reader, struct line *line, uint32_t crc,
		     struct error *err)
{
	int64_t recorded = 0;

	if (!line_get_number(line, "crc", &recorded) || recorded != crc)
		return damaged(reader, "the file fails its checksum", err);
	int more = read_line(reader, line, err);

	return more <= 0 ? more : damaged(reader, "the file goes on after its end", err);
}

int ledger_advance(struct ledger_reader *reader, struct error *err)
{
	uint32_t crc = reader->crc;
	struct line line;
	int more = read_line(reader, &line, err);

	reader->bucket = reader->entry.key = NULL;
	if (more <= 0)
		return more < 0 ? -1 : damaged(reader, "the file is cut short", err);
	if (line_is(&line, "end"))
		return check_end(reader, &line, crc, err);
	if (line_is(&line, "bucket") && line_get_number(&line, "created", &reader->created))
		reader->bucket = line_get(&line, "name");
	reader->is_mount = line_get(&line, "mount") != NULL;
	if (reader->bucket && bucket_name_check(reader->bucket, err) == 0)
		return 0;
	reader->print = line_get(&line, "print");
	if (line_is(&line, "entry") && line_get_entry(&line, &reader->entry) && reader->print)
		return 0;
	return damaged(reader, "it is malformed", err);
}

/* As an instant, or 0. */
static int64_t whole_seconds(const char *time)
{
	int64_t seconds = 0;

	if (!time || !time_parse(time, TIME_RFC3339, &seconds) || seconds < 0 ||
	    seconds > INT64_MAX / NANOSECONDS)
		return 0;
	return seconds * NANOSECONDS;
}

int ledger_reader_init(struct ledger_reader *reader, struct reader *source, struct error *err)
{
	struct line line;
	int64_t format = 0;
	int more = text_reader_new(&reader->text, source, err) < 0 ? -1
								   : read_line(reader, &line, err);

	/* An empty file, as mktemp or touch makes one, is a state that holds nothing. */
	if (more <= 0)
		return more;
	if (!line_is(&line, MAGIC) || !line_get_number(&line, "format", &format) ||
	    !line_get(&line, "id") || !line_get(&line, "chain"))
		return damaged(reader, "no export wrote this file", err);
	if (!line_get_number(&line, "began", &reader->time) || reader->time < 0)
		reader->time = whole_seconds(line_get(&line, "time"));
	if (format > FORMAT)
		return error_set(err, ERR_FORMAT, "the state file was written by a later release");
	if (line_get_pairs(&line, "", &reader->about, err) < 0 || ledger_advance(reader, err) < 0)
		return -1;
	return reader->entry.key ? damaged(reader, "the entry has no bucket", err) : 0;
}

void ledger_reader_release(struct ledger_reader *reader)
{
	pairs_release(&reader->about);
	text_reader_free(reader->text);
	buffer_release(&reader->storage);
}

static int send_lines(struct ledger_writer *writer, struct error *err)
{
	struct buffer *lines = &writer->lines;

	writer->crc = crc32c_add(writer->crc, buffer_text(lines), lines->length);
	if (buffer_check(lines, err) < 0 ||
	    (writer->sink &&
	     writer->sink->write(writer->sink, buffer_text(lines), lines->length, err) < 0))
		return -1;
	buffer_resize(lines, 0);
	return 0;
}

static int end_line(struct ledger_writer *writer, struct error *err)
{
	line_end(&writer->lines);
	return writer->lines.length < BLOCK_SIZE ? 0 : send_lines(writer, err);
}

int ledger_begin(struct ledger_writer *writer, const struct pairs *about, int64_t time,
		 struct error *err)
{
	line_begin(&writer->lines, MAGIC);
	line_add_number(&writer->lines, "format", FORMAT);
	line_add_pairs(&writer->lines, "", about);
	line_add_number(&writer->lines, "began", time);
	return end_line(writer, err);
}

int ledger_add_bucket(struct ledger_writer *writer, const char *name, int64_t created,
		      bool is_mount, struct error *err)
{
	line_begin(&writer->lines, "bucket");
	line_add(&writer->lines, "name", name);
	line_add_number(&writer->lines, "created", created);
	line_add(&writer->lines, "mount", is_mount ? "1" : NULL);
	return end_line(writer, err);
}

int ledger_add_entry(struct ledger_writer *writer, const struct snapshot_entry *entry,
		     const char *print, struct error *err)
{
	if (!writer->sink)
		return 0;
	line_begin(&writer->lines, "entry");
	line_add_entry(&writer->lines, entry);
	line_add(&writer->lines, "print", print);
	return end_line(writer, err);
}

int ledger_finish(struct ledger_writer *writer, struct error *err)
{
	if (send_lines(writer, err) < 0)
		return -1;
	line_begin(&writer->lines, "end");
	line_add_number(&writer->lines, "crc", writer->crc);
	line_end(&writer->lines);
	return send_lines(writer, err);
}

void ledger_writer_release(struct ledger_writer *writer)
{
	buffer_release(&writer->lines);
}
