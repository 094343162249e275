/* A body on its way in, from a FILE operand. */
#pragma once

#include "frame/cli.h"

#include <objctl/reader.h>

/* `{0}` is one that is not open. */
struct source {
	struct reader reader; /* shows progress as it is read */
	struct file_reader file;
	struct output *out;
	bool owns_descriptor;
	bool failed; /* tells an error of the file from one of the store */
	uint64_t bytes;
};

/* NULL and "-" are standard input. `path` must outlive the source. */
MUST_CHECK int source_open(struct source *source, struct cli *cli, const char *path,
			   struct error *err);
/* Reads from a descriptor that stays the caller's. */
void source_init(struct source *source, struct cli *cli, int fd, const char *name);
void source_release(struct source *source);

/* Opens any file but a directory for reading. Returns its descriptor, or -1. */
MUST_CHECK int source_open_file(const char *path, struct error *err);
