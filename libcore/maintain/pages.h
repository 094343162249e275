/* The index's rows a page at a time, for long work that must not hold one snapshot. */
#pragma once

#include "store/index.h"
#include "store/key.h"

struct pages {
	struct bucket *bucket;
	/* Told of each row, while the index is lent. Returns 0, or -1 to fail. */
	int (*row)(struct pages *pages, const struct row *row, struct error *err);
	/* Called after each page, with the index given back. */
	int (*turn)(struct pages *pages, struct error *err);

	char after[KEY_SIZE];
	bool more;
};

MUST_CHECK int pages_visit(struct pages *pages, struct error *err);
