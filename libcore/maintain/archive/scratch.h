/* A file without a name, for bytes that must be read a second time. */
#pragma once

#include <objctl/reader.h>

struct scratch {
	struct reader reader;
	struct reader *source;
	int fd;
	uint64_t size;
};

#define SCRATCH_INIT ((struct scratch){.fd = -1})

MUST_CHECK int scratch_open(struct scratch *scratch, const char *directory, struct error *err);
void scratch_release(struct scratch *scratch);

/* A reader of `source` that also adds what it gives to the end of the file. */
struct reader *scratch_tee(struct scratch *scratch, struct reader *source);
