/* The parts of an upload, and the list of them that the finished object keeps. */
#include "base/bytes.h"
#include "object/txn.h"
#include "object/upload.h"
#include "store/handle.h"
#include "store/info.h"
#include "store/space.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

/* The part's info as lines, NULs, and a CRC-32C of those. */
#define TRAILER_SIZE 256
#define TRAILER_TEXT (TRAILER_SIZE - 4)
#define PART_NAME_SIZE 12

static char *part_name(char out[PART_NAME_SIZE], uint32_t number)
{
	(void)snprintf(out, PART_NAME_SIZE, "%" PRIu32, number);
	return out;
}

static void describe(struct part_info *out, uint32_t number, const struct object_info *info)
{
	*out = (struct part_info){.number = number,
				  .size = info->content.size,
				  .modified = info->modified,
				  .checksum = info->content.checksum.digest};
	text_copy(out->etag, ETAG_SIZE, info->content.etag);
}

static int write_trailer(const struct staged *staged, const struct object_info *info)
{
	SCOPED(buffer) text = {0};
	char trailer[TRAILER_SIZE] = "";

	fields_add_info(&text, info, FIELDS_ALL);
	errno = ENOMEM;
	if (text.failed || !text_copy(trailer, TRAILER_TEXT, text.data))
		return -1;
	bytes_put(trailer + TRAILER_TEXT, 4, crc32c_add(0, trailer, TRAILER_TEXT));
	return fs_write(staged->fd, trailer, sizeof(trailer), info->content.size);
}

/* Returns 1, or 0 if it is damaged. */
static int read_trailer(int fd, struct object_info *info, struct error *err)
{
	char trailer[TRAILER_SIZE];
	struct stat status;

	if (sys_stat(fd, "", &status) < 0)
		return -1;
	if (status.st_size < TRAILER_SIZE)
		return 0;
	uint64_t size = (uint64_t)status.st_size - TRAILER_SIZE;
	ssize_t count = fs_read(fd, trailer, sizeof(trailer), size);

	if (count < 0)
		return -1;
	return count == TRAILER_SIZE &&
	       bytes_get(trailer + TRAILER_TEXT, 4) == crc32c_add(0, trailer, TRAILER_TEXT) &&
	       fields_parse(trailer, strnlen(trailer, TRAILER_TEXT), info, NULL, err) == 0 &&
	       info->content.size == size;
}

int part_open(const struct upload *upload, uint32_t number, struct part *out, struct error *err)
{
	SCOPED(object_info) info = {0};
	const char *bucket = upload->bucket->name;
	char name[PART_NAME_SIZE];
	SCOPED_FD fd = sys_open(upload->dir, part_name(name, number), O_RDONLY | O_NOFOLLOW, 0);

	if (fd < 0 && errno == ENOENT)
		return error_set(err, ERR_INVALID_PART, "the upload of %s/%s has no part %s",
				 bucket, upload->info.key, name);
	int intact = fd < 0 ? -1 : read_trailer(fd, &info, err);

	if (intact < 0)
		return object_errno(upload->bucket, upload->info.key, err, "read a part of");
	if (!intact) {
		error_set(err, ERR_DAMAGED, "part %s of the upload of %s/%s is damaged", name,
			  bucket, upload->info.key);
		return error_hint(err, "upload that part again");
	}
	describe(&out->info, number, &info);
	out->crc = info.content.crc;
	return fd_take(&fd);
}

int part_set_init(struct part_set *set, const struct upload *upload, struct error *err)
{
	SCOPED(directory) files = DIRECTORY_INIT;
	int more = directory_init(&files, upload->dir, ".");
	uint64_t number = 0;

	memset(set, 0, sizeof(*set));
	while (more >= 0 && (more = directory_next(&files)) > 0)
		if (number_parse(files.name, &number) && number >= 1 && number <= PART_NUMBER_MAX)
			set->has[number] = true;
	return more < 0 ? object_errno(upload->bucket, upload->info.key, err, "list the parts of")
			: 0;
}

/* Adds the upload's checksum to what is expected, while the caller's reader can still fill that in.
 */
struct expecting_reader {
	struct reader reader;
	struct reader *source;
	const struct digests *given;
	struct digests expect;
};

static ssize_t read_expecting(struct reader *reader, void *out, size_t size, struct error *err)
{
	struct expecting_reader *self = CONTAINER_OF(reader, struct expecting_reader, reader);
	ssize_t count = reader_read(self->source, out, size, err);

	if (count == 0 && self->given) {
		self->expect.md5 = self->given->md5;
		self->expect.checksum = self->given->checksum;
	}
	return count;
}

static int receive(const struct upload *upload, struct staged *staged, struct reader *body,
		   const struct digests *given, struct error *err)
{
	struct expecting_reader reader = {{read_expecting}, body, given, {.keep = DIGEST_NONE}};
	enum digest_kind wanted = upload->info.checksum.kind;
	enum digest_kind offered = DIGEST_NONE;

	if (given)
		offered = given->keep ? given->keep : given->checksum.kind;
	if (wanted && offered && wanted != offered)
		return error_set(err, ERR_INVALID,
				 "the upload was started with %s checksums, not %s",
				 digest_name(wanted), digest_name(offered));
	reader.expect.keep = wanted ? wanted : offered;
	return staged_receive(staged, &reader.reader, &reader.expect, err);
}

static int install(struct upload *upload, struct staged *staged, uint32_t number,
		   const struct object_info *info, struct error *err)
{
	struct bucket *bucket = upload->bucket;
	char name[PART_NAME_SIZE];

	if (staged_open_file(staged, err) < 0 || staged_name_file(staged, err) < 0)
		return -1;
	if (space_is_short(bucket) || write_trailer(staged, info) < 0 || sys_fsync(staged->fd) < 0)
		return object_errno(bucket, upload->info.key, err, "store a part of");
	if (upload_lock_parts(upload, false, err) < 0 || bucket_admit_write(bucket, err) < 0)
		return -1;
	if (sys_rename(bucket->tmp_dir, staged->name, upload->dir, part_name(name, number)) < 0)
		return object_errno(bucket, upload->info.key, err, "store a part of");
	if (sys_fsync(upload->dir) == 0)
		return 0;
	object_errno(bucket, upload->info.key, err, "store a part of");
	return error_prefix(err, IN_DOUBT);
}

int multipart_put(const struct upload_ref *ref, uint32_t number, struct reader *body,
		  const struct digests *expect, struct part_info *out, struct error *err)
{
	SCOPED(upload) upload = UPLOAD_INIT;
	SCOPED(staging) staging = {0};
	SCOPED(staged) staged = STAGED_INIT;
	SCOPED(object_info) info = {0};

	if (number < 1 || number > PART_NUMBER_MAX)
		return error_set(err, ERR_INVALID, "a part number must be from 1 to %d",
				 PART_NUMBER_MAX);
	staging_init(&staging, ref->bucket);
	if (upload_open(&upload, ref, UPLOAD_WORK, err) < 0 ||
	    staged_init(&staged, &staging, ref->key, err) < 0 ||
	    receive(&upload, &staged, body, expect, err) < 0 ||
	    info_init(&info, &staged.content, NULL, err) < 0 ||
	    install(&upload, &staged, number, &info, err) < 0)
		return -1;
	if (out)
		describe(out, number, &info);
	return 0;
}

int multipart_parts(const struct upload_ref *ref, uint32_t after, uint32_t limit, part_visit *visit,
		    void *context, bool *truncated, struct error *err)
{
	SCOPED(upload) upload = UPLOAD_INIT;
	struct part_set set;
	uint32_t count = 0;
	bool more = false;

	if (upload_open(&upload, ref, UPLOAD_LOOK, err) < 0 ||
	    part_set_init(&set, &upload, err) < 0)
		return -1;
	for (uint64_t number = (uint64_t)after + 1; number <= PART_NUMBER_MAX && !more; number++) {
		struct part part;

		more = set.has[number] && limit && count++ == limit;
		if (!set.has[number] || more)
			continue;
		SCOPED_FD fd = part_open(&upload, (uint32_t)number, &part, err);

		if (fd < 0 && err->code == ERR_INVALID_PART)
			err->code = ERR_NO_UPLOAD;
		if (fd < 0 || visit(context, &part.info, err) < 0)
			return -1;
	}
	if (truncated)
		*truncated = more;
	return 0;
}

/* The text is items between commas: SIZE, SIZE*COUNT for a run, or SIZE:CHECKSUM. */
static void start_item(struct parts_text *parts, uint64_t size)
{
	if (parts->text.length > 0)
		buffer_add_char(&parts->text, ',');
	buffer_add_number(&parts->text, size);
}

void parts_text_finish(struct parts_text *parts)
{
	if (parts->run > 0)
		start_item(parts, parts->run_size);
	if (parts->run > 1)
		buffer_printf(&parts->text, "*%" PRIu32, parts->run);
	parts->run = 0;
}

void parts_text_add(struct parts_text *parts, uint64_t size, const struct digest *checksum)
{
	char text[BASE64_SIZE(DIGEST_MAX)];

	if (checksum->kind != DIGEST_NONE || size != parts->run_size)
		parts_text_finish(parts);
	if (checksum->kind == DIGEST_NONE) {
		parts->run_size = size;
		parts->run++;
		return;
	}
	start_item(parts, size);
	buffer_printf(&parts->text, ":%s", digest_base64(text, checksum));
}

static bool parse_item(char *item, enum digest_kind kind, struct part_info *part, uint64_t *count)
{
	char *rest = item + strcspn(item, "*:");
	char separator = *rest;

	*rest = '\0';
	*count = 1;
	part->checksum = (struct digest){0};
	if (separator == '*' && !number_parse(rest + 1, count))
		return false;
	if (separator == ':' && kind && !digest_from_base64(&part->checksum, kind, rest + 1))
		return false;
	return number_parse(item, &part->size) && *count <= PART_NUMBER_MAX - part->number;
}

int object_parts(const struct object_info *info, part_visit *visit, void *context,
		 struct error *err)
{
	SCOPED(buffer) copy = {0};
	struct part_info part = {.modified = info->modified};
	uint64_t left = info->content.size;

	buffer_add_text(&copy, info->parts ? info->parts : "");
	if (buffer_check(&copy, err) < 0)
		return -1;
	for (char *rest = copy.data; rest && *rest;) {
		uint64_t count = 0;

		if (!parse_item(strsep(&rest, ","), info->content.checksum.digest.kind, &part,
				&count) ||
		    (count && part.size > left / count))
			return error_set(err, ERR_DAMAGED,
					 "the object's list of parts cannot be read");
		for (left -= count * part.size; count > 0; count--) {
			part.number++;
			if (visit && visit(context, &part, err) < 0)
				return -1;
		}
	}
	return 0;
}
