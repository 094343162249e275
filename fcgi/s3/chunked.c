#include "s3/chunked.h"

#include "s3/checksum.h"
#include "s3/fault.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define EMPTY_SHA256 "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"
#define SIGNATURE_MARK ";chunk-signature="
#define SIZE_DIGITS_MAX 15
#define TRAILER_LINES_MAX 8

static int broken(struct error *err, const char *cause)
{
	return s3_fail(err, S3_INCOMPLETE_BODY, "the aws-chunked body %s", cause);
}

/* Returns how many bytes were added behind the unread ones, or -1. */
static ssize_t refill(struct chunked_reader *chunked, struct error *err)
{
	ssize_t length;

	chunked->end -= chunked->next;
	memmove(chunked->buffer, chunked->buffer + chunked->next, chunked->end);
	chunked->next = 0;
	if (chunked->end == sizeof(chunked->buffer))
		return s3_fail(err, S3_INCOMPLETE_BODY,
			       "the aws-chunked body has a line of over %d bytes",
			       CHUNKED_BUFFER_SIZE);
	length = reader_read(chunked->source, chunked->buffer + chunked->end,
			     sizeof(chunked->buffer) - chunked->end, err);
	if (length > 0)
		chunked->end += (size_t)length;
	return length;
}

/* Sets `line`, without its end and good until the next read, or NULL at the source's end. */
static int read_line(struct chunked_reader *chunked, char **line, struct error *err)
{
	char *end;

	*line = NULL;
	while (!(end = memchr(chunked->buffer + chunked->next, '\n',
			      chunked->end - chunked->next))) {
		ssize_t length = refill(chunked, err);

		if (length < 0)
			return -1;
		if (length == 0)
			return chunked->end > 0 ? broken(err, "ends inside a line") : 0;
	}
	*line = chunked->buffer + chunked->next;
	chunked->next = (size_t)(end - chunked->buffer) + 1;
	if (end > *line && end[-1] == '\r')
		end--;
	*end = '\0';
	return *line + strlen(*line) == end ? 0 : broken(err, "has a NUL in its framing");
}

/* Checks the next signature of the chain, which covers what the hasher was given. */
static int check_signature(struct chunked_reader *chunked, const char *algorithm,
			   const char *middle, struct error *err)
{
	struct signature_chain *chain = chunked->options.chain;
	char text[3 * SIGV4_SIZE + 1], hex[SIGV4_SIZE];
	struct digest digest;

	if (!chain)
		return 0;
	digest = hasher_finish(&chunked->hasher);
	hasher_init(&chunked->hasher, DIGEST_SHA256);
	(void)snprintf(text, sizeof(text), "%s\n%s%s", chain->previous, middle,
		       digest_hex(hex, &digest));
	sigv4_sign(&chain->key, algorithm, chain->time, text, chain->previous);
	if (!secret_equal(chain->previous, chunked->signature))
		return s3_fail(err, S3_SIGNATURE_DOES_NOT_MATCH,
			       "the signature at byte %" PRIu64 " of the aws-chunked body is wrong",
			       chunked->total);
	return 0;
}

static int check_chunk(struct chunked_reader *chunked, struct error *err)
{
	return check_signature(chunked, SIGV4_ALGORITHM "-PAYLOAD", EMPTY_SHA256 "\n", err);
}

static void note_signature(struct chunked_reader *chunked, const char *signature)
{
	if (!text_copy(chunked->signature, sizeof(chunked->signature), signature))
		chunked->signature[0] = '\0';
}

static int begin_chunk(struct chunked_reader *chunked, struct error *err)
{
	const uint64_t *length = chunked->options.length;
	size_t digits;
	char *line;

	if (read_line(chunked, &line, err) < 0)
		return -1;
	if (!line)
		return broken(err, "ends before its last chunk");
	digits = strspn(line, "0123456789abcdefABCDEF");
	if (digits == 0 || digits > SIZE_DIGITS_MAX || (line[digits] && line[digits] != ';'))
		return broken(err, "has a chunk whose size is not a hexadecimal number");
	chunked->left = strtoull(line, NULL, 16);
	chunked->total += chunked->left;
	line += digits;
	note_signature(chunked,
		       text_starts_with(line, SIGNATURE_MARK) ? line + strlen(SIGNATURE_MARK) : "");
	if (length &&
	    (chunked->total > *length || (chunked->left == 0 && chunked->total < *length)))
		return broken(err, "does not have the length in x-amz-decoded-content-length");
	return 0;
}

static int end_chunk(struct chunked_reader *chunked, struct error *err)
{
	char *line;

	if (read_line(chunked, &line, err) < 0)
		return -1;
	if (!line || *line)
		return broken(err, "has a chunk that does not end where its size says");
	return check_chunk(chunked, err);
}

static int take_trailer(struct chunked_reader *chunked, char *line, struct error *err)
{
	const struct chunked_options *options = &chunked->options;
	char *name = strsep(&line, ":");
	const char *value = line ? text_trim(line) : NULL;
	enum digest_kind kind;

	text_lower(name);
	if (value && strcmp(name, "x-amz-trailer-signature") == 0) {
		note_signature(chunked, value);
		return 0;
	}
	if (!value || checksum_parse_header_name(name, &kind, err) < 0 ||
	    kind != options->trailer || options->checksum->kind != DIGEST_NONE)
		return s3_fail(err, S3_MALFORMED_TRAILER,
			       "the trailer \"%s\" is not the one that x-amz-trailer names", name);
	if (!digest_from_base64(options->checksum, kind, value))
		return s3_fail(err, S3_BAD_DIGEST, "the trailer %s is not a checksum in base64",
			       name);
	hasher_add(&chunked->hasher, name, strlen(name));
	hasher_add(&chunked->hasher, ":", 1);
	hasher_add(&chunked->hasher, value, strlen(value));
	hasher_add(&chunked->hasher, "\n", 1);
	return 0;
}

/* Reads the source to its end. SDKs differ in where they put blank lines, so any will do. */
static int read_trailers(struct chunked_reader *chunked, struct error *err)
{
	chunked->signature[0] = '\0';
	for (int count = 0; count <= TRAILER_LINES_MAX; count++) {
		char *line;

		if (read_line(chunked, &line, err) < 0)
			return -1;
		if (!line)
			return 0;
		if (*line && take_trailer(chunked, line, err) < 0)
			return -1;
	}
	return s3_fail(err, S3_INCOMPLETE_BODY,
		       "the aws-chunked body goes on for over %d lines after its last chunk",
		       TRAILER_LINES_MAX);
}

static int end_body(struct chunked_reader *chunked, struct error *err)
{
	const struct chunked_options *options = &chunked->options;

	if (check_chunk(chunked, err) < 0 || read_trailers(chunked, err) < 0)
		return -1;
	if (options->trailer != DIGEST_NONE) {
		if (options->checksum->kind == DIGEST_NONE)
			return s3_fail(err, S3_MALFORMED_TRAILER,
				       "the trailer that x-amz-trailer names is missing");
		if (check_signature(chunked, SIGV4_ALGORITHM "-TRAILER", "", err) < 0)
			return -1;
	}
	chunked->ended = true;
	return 0;
}

static ssize_t read_data(struct chunked_reader *chunked, void *out, size_t size, struct error *err)
{
	ssize_t length;

	if (chunked->next == chunked->end) {
		length = reader_read(chunked->source, out, size, err);
		return length != 0 ? length : broken(err, "ends inside a chunk");
	}
	size = smaller(size, chunked->end - chunked->next);
	memcpy(out, chunked->buffer + chunked->next, size);
	chunked->next += size;
	return (ssize_t)size;
}

static ssize_t read_on(struct chunked_reader *chunked, void *out, size_t size, struct error *err)
{
	ssize_t length;

	if (chunked->left == 0 && begin_chunk(chunked, err) < 0)
		return -1;
	if (chunked->left == 0)
		return end_body(chunked, err);
	length = read_data(chunked, out, smaller(size, chunked->left), err);
	if (length < 0)
		return -1;
	hasher_add(&chunked->hasher, out, (size_t)length);
	chunked->left -= (uint64_t)length;
	if (chunked->left == 0 && end_chunk(chunked, err) < 0)
		return -1;
	return length;
}

static ssize_t chunked_read(struct reader *reader, void *out, size_t size, struct error *err)
{
	struct chunked_reader *chunked = CONTAINER_OF(reader, struct chunked_reader, reader);
	ssize_t length;

	if (chunked->failed)
		return broken(err, "has already failed a check");
	length = chunked->ended ? 0 : read_on(chunked, out, size, err);
	chunked->failed = length < 0;
	return length;
}

struct reader *chunked_reader_init(struct chunked_reader *chunked, struct reader *source,
				   const struct chunked_options *options)
{
	*chunked = (struct chunked_reader){
		.reader = {chunked_read},
		.source = source,
		.options = *options,
	};
	hasher_init(&chunked->hasher, options->chain ? DIGEST_SHA256 : DIGEST_NONE);
	return &chunked->reader;
}
