/* An archive on its way in, from a FILE operand. */
#pragma once

#include "shared/source.h"

#include <objctl/unpack.h>

/* `{0}` is one that is not open. */
struct archive_file {
	struct source file;
	struct unpack_source source;
};

/* NULL and "-" are standard input, which must not be a terminal. */
MUST_CHECK int archive_file_open(struct archive_file *archive, struct cli *cli, const char *path,
				 struct error *err);
void archive_file_release(struct archive_file *archive);
