#include "s3/form.h"

#include "s3/fault.h"

#include <string.h>
#include <strings.h>

#define MEDIA_TYPE "multipart/form-data"
#define DISPOSITION "content-disposition:"
/* Amazon's limit on the fields, and as much again for their framing. */
#define PREFACE_MAX (40 * KIB)

void form_release(struct form *form)
{
	pairs_release(&form->fields);
	buffer_release(&form->file_name);
}

static int malformed(const char *cause, struct error *err)
{
	return s3_fail(err, S3_MALFORMED_POST, "the body is not well-formed " MEDIA_TYPE ": %s",
		       cause);
}

/* Adds a token or a quoted string, and returns what follows it. Browsers escape only quotes. */
static const char *take_value(const char *text, struct buffer *out)
{
	if (*text != '"') {
		buffer_add(out, text, strcspn(text, "; \t"));
		return text + strcspn(text, ";");
	}
	for (text++; *text && *text != '"'; text++) {
		text += text[0] == '\\' && text[1] == '"';
		buffer_add_char(out, *text);
	}
	return text + (*text == '"');
}

/* Replaces `out` with the value of `name` in "text; name=value; ...". False if there is none. */
static bool find_parameter(const char *header, const char *name, struct buffer *out)
{
	while ((header = strchr(header, ';'))) {
		header += 1 + strspn(header + 1, " \t");
		size_t length = strcspn(header, "=;");
		bool wanted = length == strlen(name) && strncasecmp(header, name, length) == 0;

		buffer_resize(out, 0);
		if (header[length] != '=')
			continue;
		header = take_value(header + length + 1, out);
		if (wanted)
			return true;
	}
	buffer_resize(out, 0);
	return false;
}

static int refill(struct form *form, struct error *err)
{
	form->end -= form->start;
	memmove(form->window, form->window + form->start, form->end);
	form->start = 0;
	ssize_t got = reader_read(form->source, form->window + form->end,
				  sizeof(form->window) - form->end, err);

	if (got == 0)
		return malformed("it ends inside a part", err);
	form->end += got > 0 ? (size_t)got : 0;
	return got < 0 ? -1 : 0;
}

/* Sets `clear` to some bytes that come before `mark`, or passes the mark and returns 0. */
static int scan(struct form *form, const char *mark, struct error *err)
{
	size_t length = strlen(mark);

	while (form->clear == 0) {
		const char *start = form->window + form->start;
		size_t size = form->end - form->start;
		const char *found = memmem(start, size, mark, length);

		if (found == start) {
			form->start += length;
			return 0;
		}
		if (found || size >= length)
			form->clear = found ? (size_t)(found - start) : size - length + 1;
		else if (refill(form, err) < 0)
			return -1;
	}
	return 1;
}

/* Replaces `out` with the text up to `mark`, and passes that. */
static int read_until(struct form *form, const char *mark, struct buffer *out, struct error *err)
{
	int more;

	buffer_resize(out, 0);
	buffer_add_text(out, "");
	while ((more = scan(form, mark, err)) > 0 && form->preface <= PREFACE_MAX) {
		buffer_add(out, form->window + form->start, form->clear);
		form->preface += form->clear;
		form->start += form->clear;
		form->clear = 0;
	}
	form->preface += strlen(mark);
	if (more < 0 || buffer_check(out, err) < 0)
		return -1;
	if (form->preface > PREFACE_MAX)
		return s3_fail(err, S3_POST_FIELDS_TOO_LARGE,
			       "the fields before the file are over %d KiB",
			       (int)(PREFACE_MAX / KIB));
	return strlen(out->data) == out->length ? 0 : malformed("a field holds a NUL", err);
}

/* Reads from a delimiter to the start of its part's content. */
static int read_part_head(struct form *form, struct buffer *name, struct error *err)
{
	SCOPED(buffer) line = {0};

	buffer_resize(name, 0);
	while (form->end - form->start < strlen("--"))
		if (refill(form, err) < 0)
			return -1;
	if (memcmp(form->window + form->start, "--", strlen("--")) == 0)
		return s3_fail(err, S3_INVALID_ARGUMENT, "the form has no field named file");
	if (read_until(form, "\r\n", &line, err) < 0)
		return -1;
	do {
		if (read_until(form, "\r\n", &line, err) < 0)
			return -1;
		if (strncasecmp(line.data, DISPOSITION, strlen(DISPOSITION)) == 0 &&
		    find_parameter(line.data, "name", name))
			find_parameter(line.data, "filename", &form->file_name);
	} while (line.length > 0);
	if (buffer_check(name, err) < 0 || buffer_check(&form->file_name, err) < 0)
		return -1;
	if (name->length == 0)
		return malformed("a part has no name", err);
	text_lower(name->data);
	return 0;
}

/* What follows the file means nothing, but a body that breaks off there is still broken. */
static ssize_t drain(struct form *form, struct error *err)
{
	ssize_t got;

	while ((got = reader_read(form->source, form->window, sizeof(form->window), err)) > 0)
		continue;
	form->part_ended = got == 0;
	form->start = form->end = 0;
	return got;
}

static ssize_t read_file(struct reader *reader, void *out, size_t size, struct error *err)
{
	struct form *form = CONTAINER_OF(reader, struct form, file);

	if (form->part_ended)
		return 0;
	int more = scan(form, form->delimiter, err);

	if (more <= 0)
		return more < 0 ? -1 : drain(form, err);
	size = smaller(size, form->clear);
	memcpy(out, form->window + form->start, size);
	form->start += size;
	form->clear -= size;
	return (ssize_t)size;
}

static int read_boundary(struct form *form, const char *content_type, struct error *err)
{
	SCOPED(buffer) boundary = {0};

	if (!content_type || strncasecmp(content_type, MEDIA_TYPE, strlen(MEDIA_TYPE)) != 0)
		return s3_fail(err, S3_PRECONDITION_FAILED,
			       "a POST to a bucket must have the type " MEDIA_TYPE);
	if (!find_parameter(content_type, "boundary", &boundary) || boundary.length == 0)
		return malformed("its type names no usable boundary", err);
	if (boundary.length > FORM_BOUNDARY_MAX)
		return s3_fail(err, S3_MALFORMED_POST, "the form's boundary is over %d bytes",
			       FORM_BOUNDARY_MAX);
	memcpy(stpcpy(form->delimiter, "\r\n--"), boundary.data, boundary.length + 1);
	return 0;
}

int form_open(struct form *form, const char *content_type, struct reader *source, struct error *err)
{
	SCOPED(buffer) name = {0};
	SCOPED(buffer) value = {0};

	form->source = source;
	form->file.read = read_file;
	/* The first delimiter has no line before it to end. */
	form->end = (size_t)(stpcpy(form->window, "\r\n") - form->window);
	if (read_boundary(form, content_type, err) < 0 ||
	    read_until(form, form->delimiter, &value, err) < 0)
		return -1;
	while (read_part_head(form, &name, err) == 0) {
		if (strcmp(name.data, "file") == 0)
			return 0;
		if (pairs_get(&form->fields, name.data))
			return s3_fail(err, S3_INVALID_ARGUMENT,
				       "the form repeats the field %.200s", name.data);
		if (read_until(form, form->delimiter, &value, err) < 0 ||
		    pairs_set(&form->fields, name.data, value.data, err) < 0)
			return -1;
	}
	return -1;
}
