/* Files of NAME=value lines: the store's settings and each bucket's. */
#pragma once

#include <objctl/pairs.h>
#include <objctl/reader.h>

/*
 * Adds the file's pairs to `out`; the last of a repeated name wins. Takes any
 * text that text_reader does, blank lines, lines starting with #, space around
 * names and values, a leading "export ", and quotes around a value. Fails with
 * ERR_USAGE, naming the line.
 */
MUST_CHECK int config_parse(struct reader *source, struct pairs *out, struct error *err);
/* Also sets each name in `literals`: to its value if that is in single quotes, and else to "". */
MUST_CHECK int config_parse_quoted(struct reader *source, struct pairs *out, struct pairs *literals,
				   struct error *err);
