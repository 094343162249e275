/* Writing a tar or zip archive, member by member. */
#pragma once

#include <objctl/backup.h>

struct pack;

struct pack_header {
	const char *name; /* UTF-8. With a slash at its end, it is a directory's */
	uint64_t size;
	int64_t modified;
	bool is_private; /* to be extracted for its owner alone */
};

/* Gives `sink` large blocks only. `out` is to be freed even after a failure. */
MUST_CHECK int pack_new(struct pack **out, enum archive_format format, struct sink *sink,
			struct error *err);
/* Writes nothing more. */
void pack_free(struct pack *pack);

MUST_CHECK int pack_begin(struct pack *pack, const struct pack_header *header, struct error *err);
MUST_CHECK int pack_write(struct pack *pack, const void *bytes, size_t length, struct error *err);
/* Zeros stand for what is missing of the member's size. */
MUST_CHECK int pack_end(struct pack *pack, struct error *err);
/* Ends the archive. */
MUST_CHECK int pack_finish(struct pack *pack, struct error *err);
