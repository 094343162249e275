/*
 * Splitting JSON Lines so that a line of any length takes little memory: the
 * text of a top-level "data" or "base64" member is decoded into a spool, and the
 * rest of the line, with that member left empty, is kept for a JSON parser.
 */
#pragma once

#include "object/spool.h"

struct batch_lines {
	struct reader *source;
	char chunk[16 * KIB];
	size_t next;
	size_t size;
	uint64_t number; /* of the line, from 1 */
	struct buffer json;
	struct spool body;
};

/* `source` must give UTF-8 with LF line ends. */
void batch_lines_init(struct batch_lines *lines, struct reader *source, struct staging *staging);
void batch_lines_release(struct batch_lines *lines);
/* Replaces `json` and `body`. Returns 1, or 0 after the last line. */
MUST_CHECK int batch_lines_next(struct batch_lines *lines, struct error *err);
