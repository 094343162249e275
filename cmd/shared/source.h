/* A body on its way in, from a FILE operand or a command. */
#pragma once

#include "frame/cli.h"
#include "shared/producer.h"

/* `{0}` is one that is not open. */
struct source {
	struct reader reader; /* shows progress as it is read */
	struct file_reader file;
	struct producer producer;
	const char *const *command; /* read in place of `file`; may be NULL */
	struct output *out;
	bool owns_descriptor;
	bool failed; /* tells an error of the file from one of the store */
	uint64_t bytes;
};

/* NULL and "-" are standard input. `path` must outlive the source. */
MUST_CHECK int source_open(struct source *source, struct cli *cli, const char *path,
			   struct error *err);
/* The FILE operand after a key: NULL if there is none, as with --from-command. */
const char *source_operand(const struct cli *cli);
/* Opens that, or the command, which starts at the first read. */
MUST_CHECK int source_open_operand(struct source *source, struct cli *cli, struct error *err);
/* Reads from a descriptor that stays the caller's. */
void source_init(struct source *source, struct cli *cli, int fd, const char *name);
void source_release(struct source *source);

/* Opens any file but a directory for reading. Returns its descriptor, or -1. */
MUST_CHECK int source_open_file(const char *path, struct error *err);
