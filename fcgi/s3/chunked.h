/*
 * Takes the aws-chunked framing off a body:
 *
 *   SIZE[;chunk-signature=HEX] CRLF DATA CRLF    for each chunk; SIZE is in hex
 *   0[;chunk-signature=HEX] CRLF
 *   [x-amz-checksum-ALGORITHM:BASE64 CRLF]
 *   [x-amz-trailer-signature:HEX CRLF]
 *   CRLF
 *
 * A chunk's bytes are passed on before its signature is checked, so no chunk is
 * held in memory. The end is reported only when everything has been checked.
 */
#pragma once

#include "s3/call.h"

#define CHUNKED_BUFFER_SIZE 1024

struct chunked_options {
	struct signature_chain *chain; /* NULL: nothing is signed */
	const uint64_t *length;	       /* what the chunks must add up to, or NULL */
	enum digest_kind trailer;      /* the checksum that must follow them, if any */
	struct digest *checksum;       /* where it is put */
};

struct chunked_reader {
	struct reader reader;
	struct reader *source;
	struct chunked_options options;
	uint64_t total; /* of the chunks begun so far */
	uint64_t left;	/* of the current chunk */
	bool ended;
	bool failed; /* for good: reading on must not get past a bad chunk */
	struct hasher hasher;
	char signature[SIGV4_SIZE]; /* stated for the current chunk */
	size_t next, end;	    /* what is unread of `buffer` */
	char buffer[CHUNKED_BUFFER_SIZE];
};

struct reader *chunked_reader_init(struct chunked_reader *chunked, struct reader *source,
				   const struct chunked_options *options);
