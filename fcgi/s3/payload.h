/*
 * A request's body, with its framing taken off. A wrong payload hash or chunk
 * signature fails the reader in place of its end, so nothing gets committed.
 */
#pragma once

#include "http/pace.h"
#include "s3/chunked.h"
#include "s3/xml_read.h"

/* Fails at the end of its source unless that hashed to `*expected`. */
struct checked_reader {
	struct reader reader;
	struct digest_reader hashing;
	const struct digest *expected;
	bool is_payload_hash;
	bool ended;
};

/* It points into itself, so it must not be moved. It owns no memory. */
struct payload {
	struct reader *reader;
	struct digests expect;	  /* Content-MD5 and the checksum: for the library to check */
	struct paced_reader pace; /* payload_open lifts it */

	struct digest hash; /* private from here on */
	uint64_t decoded_length;
	struct checked_reader hash_check;
	struct chunked_reader chunked;
};

/* For the bytes of an object or a part. */
MUST_CHECK int payload_open(struct payload *payload, struct s3_call *call, struct error *err);

struct document {
	const char *root;
	xml_visit *visit;
	void *context;
	bool checksum_is_objects; /* an x-amz-checksum-* header is not about this body */
};

/* Reads the body as xml_read does, and checks its Content-MD5 and checksum too. */
MUST_CHECK int payload_read_document(struct s3_call *call, const struct document *document,
				     struct error *err);

/* Likewise, but adds the body to `out`. Fails with ERR_TOO_LARGE past `limit` bytes. */
MUST_CHECK int payload_collect(struct s3_call *call, struct buffer *out, size_t limit,
			       struct error *err);

/* Sets `out` to whether the body has any bytes, for a request that would have no use for them. */
MUST_CHECK int payload_is_present(struct s3_call *call, bool *out, struct error *err);
