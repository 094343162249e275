/* Bytes that are written once and then read: in memory while they are few, else in a file. */
#pragma once

#include "store/staged.h"

struct spool {
	struct staging *staging; /* NULL: the file is in the system's /var/tmp */
	int fd;
	uint64_t in_file;
	struct buffer tail;
};

#define SPOOL_INIT(staging_) ((struct spool){.staging = (staging_), .fd = -1})

void spool_release(struct spool *spool);
uint64_t spool_size(const struct spool *spool);
/* Whether this many more bytes would stay in memory. */
bool spool_has_room(const struct spool *spool, size_t size);
/* Adds all the bytes or none. */
MUST_CHECK int spool_add(struct spool *spool, const void *bytes, size_t size, struct error *err);
/* Forgets what was added after the first `size` bytes. */
void spool_truncate(struct spool *spool, uint64_t size);

struct spool_reader {
	struct reader reader;
	const struct spool *spool;
	uint64_t offset;
};

struct reader *spool_reader_init(struct spool_reader *reader, const struct spool *spool);
