#include "s3/payload.h"

#include "http/object.h"
#include "s3/checksum.h"
#include "s3/fault.h"

#include <string.h>

#define STREAMING_SIGNED "STREAMING-" SIGV4_ALGORITHM "-PAYLOAD"
#define STREAMING_UNSIGNED "STREAMING-" SIGV4_UNSIGNED_PAYLOAD

enum framing {
	FRAMING_NONE,
	FRAMING_UNSIGNED,
	FRAMING_SIGNED,
};

static ssize_t checked_read(struct reader *reader, void *out, size_t size, struct error *err)
{
	struct checked_reader *checked = CONTAINER_OF(reader, struct checked_reader, reader);
	ssize_t length = checked->ended ? 0 : reader_read(&checked->hashing.reader, out, size, err);
	struct digest digest;

	if (length != 0 || checked->ended)
		return length;
	digest = hasher_finish(&checked->hashing.hasher);
	checked->ended = digest_equal(&digest, checked->expected);
	if (checked->ended)
		return 0;
	if (checked->is_payload_hash)
		return s3_fail(err, S3_CONTENT_SHA256_MISMATCH,
			       "the body does not match x-amz-content-sha256");
	return s3_fail(err, S3_BAD_DIGEST, "the body does not match its %s",
		       digest_name(digest.kind));
}

/* With nothing to check, gives `source` itself. */
static struct reader *checked_reader_init(struct checked_reader *checked, struct reader *source,
					  enum digest_kind kind, const struct digest *expected)
{
	if (kind == DIGEST_NONE)
		return source;
	*checked = (struct checked_reader){.reader = {checked_read}, .expected = expected};
	digest_reader_init(&checked->hashing, source, kind);
	return &checked->reader;
}

/* Without Signature V4 there is no x-amz-content-sha256 to tell of the framing. */
static bool announces_framing(const struct s3_call *call)
{
	return s3_list_has(s3_header(call, "content-encoding"), ", ", "aws-chunked") &&
	       (s3_header(call, "x-amz-decoded-content-length") ||
		s3_header(call, "x-amz-trailer"));
}

static int read_content_hash(struct payload *payload, const struct s3_call *call,
			     enum framing *framing, struct error *err)
{
	const char *value = s3_header(call, "x-amz-content-sha256");

	*framing = announces_framing(call) ? FRAMING_UNSIGNED : FRAMING_NONE;
	if (!value || strcmp(value, SIGV4_UNSIGNED_PAYLOAD) == 0 ||
	    digest_from_hex(&payload->hash, DIGEST_SHA256, value))
		return 0;
	if (s3_list_has(STREAMING_UNSIGNED " " STREAMING_UNSIGNED "-TRAILER", " ", value))
		*framing = FRAMING_UNSIGNED;
	else if (s3_list_has(STREAMING_SIGNED " " STREAMING_SIGNED "-TRAILER", " ", value))
		*framing = FRAMING_SIGNED;
	else
		return s3_fail(
			err, S3_INVALID_ARGUMENT,
			"x-amz-content-sha256 must be a SHA-256 in hex, " SIGV4_UNSIGNED_PAYLOAD
			", " STREAMING_SIGNED "[-TRAILER] or " STREAMING_UNSIGNED "-TRAILER");
	if (*framing == FRAMING_SIGNED && !call->chain.present)
		return s3_fail(err, S3_INVALID_REQUEST, "signed chunks need Signature V4");
	return 0;
}

static int unframe(struct payload *payload, struct s3_call *call, enum framing framing,
		   struct error *err)
{
	const char *length = s3_header(call, "x-amz-decoded-content-length");
	const char *trailer = s3_header(call, "x-amz-trailer");
	struct chunked_options options = {
		.chain = framing == FRAMING_SIGNED ? &call->chain : NULL,
		.length = length ? &payload->decoded_length : NULL,
		.checksum = &payload->expect.checksum,
	};

	if (framing == FRAMING_NONE)
		return trailer ? s3_fail(err, S3_INVALID_REQUEST,
					 "x-amz-trailer needs an aws-chunked body")
			       : 0;
	if (s3_parse_number("x-amz-decoded-content-length", length, &payload->decoded_length, err) <
		    0 ||
	    (trailer && checksum_parse_header_name(trailer, &options.trailer, err) < 0))
		return -1;
	payload->expect.keep = options.trailer;
	payload->reader = chunked_reader_init(&payload->chunked, payload->reader, &options);
	return 0;
}

/* Everything but a checksum in a header. */
static int open_body(struct payload *payload, struct s3_call *call, struct error *err)
{
	enum framing framing;

	payload->expect = (struct digests){0};
	payload->hash = (struct digest){0};
	if (http_content_md5(call->request, &payload->expect.md5, err) < 0)
		return s3_refine(err, ERR_INVALID, S3_INVALID_DIGEST);
	if (read_content_hash(payload, call, &framing, err) < 0)
		return -1;
	payload->reader = checked_reader_init(
		&payload->hash_check, paced_reader_init(&payload->pace, call->request->body),
		payload->hash.kind, &payload->hash);
	payload->hash_check.is_payload_hash = true;
	return unframe(payload, call, framing, err);
}

/*
 * The JavaScript SDK presigns an upload with the checksum of the body that it
 * does not have, which is that of no bytes. The real one is not known.
 */
static bool is_placeholder(const struct s3_call *call, const struct digest *checksum)
{
	struct digest of_nothing;

	if (!s3_query(call, "x-amz-sdk-checksum-algorithm"))
		return false;
	of_nothing = digest_of(checksum->kind, "", 0);
	return digest_equal(checksum, &of_nothing);
}

static int read_checksum(struct digests *expect, const struct s3_call *call, struct error *err)
{
	const char *algorithm = s3_header(call, "x-amz-sdk-checksum-algorithm");
	struct checksum stated = {0};
	enum digest_kind named = DIGEST_NONE;

	if (checksum_from_headers(call, &stated, err) < 0 ||
	    (algorithm && checksum_parse_algorithm(algorithm, &named, err) < 0))
		return -1;
	if (stated.digest.kind == DIGEST_NONE) {
		if (expect->keep == DIGEST_NONE)
			expect->keep = named;
		return 0;
	}
	if (expect->keep != DIGEST_NONE || stated.parts > 0)
		return s3_fail(err, S3_INVALID_REQUEST,
			       "a body has one plain checksum, in a header or in a trailer");
	if (is_placeholder(call, &stated.digest))
		return 0;
	expect->keep = stated.digest.kind;
	expect->checksum = stated.digest;
	return 0;
}

int payload_open(struct payload *payload, struct s3_call *call, struct error *err)
{
	if (!call->request->has_length && !s3_header(call, "transfer-encoding") &&
	    !announces_framing(call))
		return s3_fail(err, S3_MISSING_CONTENT_LENGTH,
			       "the request needs a Content-Length");
	if (open_body(payload, call, err) < 0)
		return -1;
	payload->pace.lifted = true;
	return read_checksum(&payload->expect, call, err);
}

/* A body that is no object's, so that its digests are checked here. It must not be moved. */
struct checked_body {
	struct payload payload;
	struct checked_reader md5, checksum;
};

static struct reader *open_checked(struct checked_body *body, struct s3_call *call,
				   bool checksum_is_objects, struct error *err)
{
	struct digests *expect = &body->payload.expect;
	struct reader *reader;

	if (open_body(&body->payload, call, err) < 0 ||
	    (!checksum_is_objects && read_checksum(expect, call, err) < 0))
		return NULL;
	reader = checked_reader_init(&body->md5, body->payload.reader, expect->md5.kind,
				     &expect->md5);
	return checked_reader_init(&body->checksum, reader,
				   s3_header(call, "x-amz-trailer") ? expect->keep
								    : expect->checksum.kind,
				   &expect->checksum);
}

int payload_read_document(struct s3_call *call, const struct document *document, struct error *err)
{
	struct checked_body body;
	struct reader *reader = open_checked(&body, call, document->checksum_is_objects, err);

	return reader ? xml_read(reader, document->root, document->visit, document->context, err)
		      : -1;
}

int payload_collect(struct s3_call *call, struct buffer *out, size_t limit, struct error *err)
{
	struct checked_body body;
	struct reader *reader = open_checked(&body, call, false, err);

	return reader ? reader_collect(reader, out, limit, err) : -1;
}

int payload_is_present(struct s3_call *call, bool *out, struct error *err)
{
	struct payload payload;
	ssize_t length;
	char byte;

	if (open_body(&payload, call, err) < 0)
		return -1;
	length = reader_read(payload.reader, &byte, 1, err);
	*out = length > 0;
	return length < 0 ? -1 : 0;
}
