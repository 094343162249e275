#include "maintain/pages.h"

#include "store/catalog.h"

#include <string.h>

#define PAGE_ROWS 1024

static int read_page(struct bucket *bucket, struct index *index, void *context, struct error *err)
{
	struct pages *pages = context;
	struct row row;
	/* With its NUL, the last key is the least that sorts after it. */
	int more = index_seek(index, pages->after, strlen(pages->after) + 1, err);

	(void)bucket;
	for (int count = 0; more >= 0 && count < PAGE_ROWS; count++) {
		more = index_step(index, &row, err);
		if (more <= 0)
			break;
		text_copy(pages->after, sizeof(pages->after), row.entry.key);
		if (pages->row(pages, &row, err) < 0)
			return -1;
	}
	pages->more = more > 0;
	return more;
}

int pages_visit(struct pages *pages, struct error *err)
{
	pages->after[0] = '\0';
	do {
		if (catalog_read(pages->bucket, CATALOG_AS_IS, read_page, pages, err) < 0 ||
		    pages->turn(pages, err) < 0)
			return -1;
	} while (pages->more);
	return 0;
}
