/* Unfinished uploads in order, a page of the directory at a time, so that memory stays bounded. */
#include "object/upload.h"

#include <stdlib.h>
#include <string.h>

#define PAGE_MAX 1024

/* A common prefix has no id. */
struct page {
	struct bucket *bucket;
	const struct upload_query *query;
	struct upload_info after;
	bool after_whole_key; /* no upload of `after.key` is wanted, whatever its id */
	struct upload_info *items;
	size_t count;
};

static void page_release(struct page *page)
{
	free(page->items);
}

static int compare(const struct upload_info *a, const struct upload_info *b)
{
	int order = strcmp(a->key, b->key);

	return order ? order : strcmp(a->id, b->id);
}

static void fold_into_prefix(const struct upload_query *query, struct upload_info *item)
{
	const char *delimiter = query->delimiter;
	char *match =
		delimiter && *delimiter
			? strstr(item->key + (query->prefix ? strlen(query->prefix) : 0), delimiter)
			: NULL;

	if (match) {
		match[strlen(delimiter)] = '\0';
		item->id[0] = '\0';
	}
}

static void insert(struct page *page, const struct upload_info *item)
{
	size_t at = page->count;

	while (at > 0 && compare(&page->items[at - 1], item) > 0)
		at--;
	if (at == PAGE_MAX || (at > 0 && compare(&page->items[at - 1], item) == 0))
		return;
	page->count += page->count < PAGE_MAX;
	memmove(&page->items[at + 1], &page->items[at], (page->count - 1 - at) * sizeof(*item));
	page->items[at] = *item;
}

static int consider(void *context, const char *id, struct error *err)
{
	SCOPED(upload) upload = UPLOAD_INIT;
	struct page *page = context;
	struct upload_info *item = &upload.info;

	if (upload_open(&upload, &(struct upload_ref){page->bucket, NULL, id}, UPLOAD_LOOK, err) <
	    0)
		return err->code == ERR_NO_UPLOAD ? 0 : -1;
	if (!item->key[0] ||
	    (page->query->prefix && !text_starts_with(item->key, page->query->prefix)))
		return 0;
	fold_into_prefix(page->query, item);
	if (page->after_whole_key ? strcmp(item->key, page->after.key) > 0
				  : compare(item, &page->after) > 0)
		insert(page, item);
	return 0;
}

int multipart_list(struct bucket *bucket, const struct upload_query *query, upload_visit *visit,
		   void *context, bool *truncated, struct error *err)
{
	SCOPED(page) page = {.bucket = bucket, .query = query};
	uint64_t left = query->limit ? query->limit : UINT64_MAX;
	size_t shown = 0;

	page.items = malloc(PAGE_MAX * sizeof(*page.items));
	if (!page.items)
		return error_no_memory(err);
	text_copy(page.after.key, sizeof(page.after.key), query->after_key ? query->after_key : "");
	text_copy(page.after.id, sizeof(page.after.id), query->after_id ? query->after_id : "");
	page.after_whole_key = !page.after.id[0];
	do {
		page.count = 0;
		if (upload_each(bucket, consider, &page, err) < 0)
			return -1;
		for (shown = 0; shown < page.count && left > 0; shown++, left--) {
			page.after = page.items[shown];
			if (visit(context, &page.after, !page.after.id[0], err) < 0)
				return -1;
		}
		page.after_whole_key = false;
	} while (shown == PAGE_MAX);
	if (truncated)
		*truncated = shown < page.count;
	return 0;
}
