/*
 * Writing a large body to a file. MD5 is the slowest step by far, so it gets a
 * thread of its own while the caller's reads, checksums and writes.
 */
#pragma once

#include <objctl/bucket.h>
#include <objctl/reader.h>

/* What is written is synced at such steps, beside the writing. The caller syncs the rest. */
#define INTAKE_FLUSH_STEP (64 * MIB)

struct tally {
	uint64_t size;
	uint32_t crc;
	struct hasher md5;
	struct hasher kept;
};

/* All but the MD5. */
void tally_add(struct tally *tally, const void *bytes, size_t size);

struct intake {
	struct bucket *bucket;
	const char *key; /* for messages */
	int fd;
	uint64_t quota;		   /* or 0 */
	struct memory_reader head; /* what was read before the body proved large */
	struct reader *rest;
	struct tally *tally; /* of nothing yet */
};

MUST_CHECK int intake_run(struct intake *intake, struct error *err);
