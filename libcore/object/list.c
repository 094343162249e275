#include "store/catalog.h"
#include "store/handle.h"

#include <string.h>

/* No key has this byte, so a prefix followed by it sorts after every key with that prefix. */
#define PAST_ALL '\xff'

struct listing {
	const struct list_query *query;
	const char *prefix;
	list_visit *visit;
	void *context;
	struct buffer from; /* where the scan starts, or starts again */
	uint64_t count;
	bool truncated;
};

static void listing_release(struct listing *listing)
{
	buffer_release(&listing->from);
}

/* The length of the common prefix that the key falls under, or 0 if it stands alone. */
static size_t common_length(const struct listing *listing, const char *key)
{
	const char *delimiter = listing->query->delimiter;

	if (!delimiter || !*delimiter || !text_starts_with(key, listing->prefix))
		return 0;
	const char *match = strstr(key + strlen(listing->prefix), delimiter);

	return match ? (size_t)(match - key) + strlen(delimiter) : 0;
}

static void start_after(struct listing *listing, const char *key, size_t common)
{
	buffer_resize(&listing->from, 0);
	buffer_add(&listing->from, key, common ? common : strlen(key));
	buffer_add_char(&listing->from, common ? PAST_ALL : '\0');
}

static int seek(struct listing *listing, struct index *index, struct error *err)
{
	if (buffer_check(&listing->from, err) < 0)
		return -1;
	return index_seek(index, buffer_text(&listing->from), listing->from.length, err);
}

static int visit_common(struct listing *listing, struct index *index, const char *key,
			size_t length, struct error *err)
{
	char common[KEY_SIZE];

	text_copy(common, length + 1, key);
	if (listing->visit(listing->context, &(struct list_entry){.key = common, .is_prefix = true},
			   err) < 0)
		return -1;
	return seek(listing, index, err);
}

static int scan(struct bucket *bucket, struct index *index, void *context, struct error *err)
{
	struct listing *listing = context;
	struct row row;
	int more = seek(listing, index, err);

	(void)bucket;
	while (more >= 0 && (more = index_step(index, &row, err)) > 0 &&
	       text_starts_with(row.entry.key, listing->prefix)) {
		size_t common = common_length(listing, row.entry.key);

		listing->truncated =
			listing->query->limit && listing->count == listing->query->limit;
		if (listing->truncated)
			break;
		listing->count++;
		start_after(listing, row.entry.key, common);
		more = common ? visit_common(listing, index, row.entry.key, common, err)
			      : listing->visit(listing->context, &row.entry, err);
	}
	return more < 0 ? -1 : 0;
}

int object_list(struct bucket *bucket, const struct list_query *query, list_visit *visit,
		void *context, bool *truncated, struct error *err)
{
	SCOPED(listing)
	listing = {.query = query,
		   .prefix = query->prefix ? query->prefix : "",
		   .visit = visit,
		   .context = context};

	if (query->after && *query->after && strcmp(query->after, listing.prefix) >= 0)
		start_after(&listing, query->after, common_length(&listing, query->after));
	else
		buffer_add_text(&listing.from, listing.prefix);
	if (bucket->dir >= 0 && catalog_read(bucket, CATALOG_SETTLED, scan, &listing, err) < 0)
		return -1;
	if (truncated)
		*truncated = listing.truncated;
	return 0;
}
