#include "object/list.h"

#include "store/catalog.h"
#include "store/handle.h"

#include <string.h>

/* In a large bucket, each takes a seek that reads a page or two of its own. */
#define COMMON_PREFIXES_MANY 200

bool list_includes(const char *prefix, const char *key)
{
	return !key_is_slot(key) && text_starts_with(key, prefix);
}

size_t list_common_length(const struct list_query *query, const char *key)
{
	const char *delimiter = query->delimiter;

	if (!delimiter || !*delimiter || !text_starts_with(key, list_prefix(query)))
		return 0;
	const char *match = strstr(key + strlen(list_prefix(query)), delimiter);

	return match ? (size_t)(match - key) + strlen(delimiter) : 0;
}

const char *list_after(const struct list_query *query)
{
	return query->after && *query->after && strcmp(query->after, list_prefix(query)) >= 0
		       ? query->after
		       : NULL;
}

void list_start_after(struct buffer *from, const char *key, size_t common)
{
	buffer_resize(from, 0);
	buffer_add(from, key, common ? common : strlen(key));
	buffer_add_char(from, common ? PAST_ALL : '\0');
}

struct listing {
	struct store *store;
	const struct list_query *query;
	list_visit *visit;
	void *context;
	struct buffer from; /* where the scan starts, or starts again */
	uint64_t count;
	uint64_t common_count;
	bool truncated;
};

static void listing_release(struct listing *listing)
{
	buffer_release(&listing->from);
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
	if (++listing->common_count == COMMON_PREFIXES_MANY &&
	    index_enlarge(index, &listing->store->enlarged_indexes, err) < 0)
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
	       list_includes(list_prefix(listing->query), row.entry.key)) {
		size_t common = list_common_length(listing->query, row.entry.key);

		listing->truncated =
			listing->query->limit && listing->count == listing->query->limit;
		if (listing->truncated)
			break;
		listing->count++;
		list_start_after(&listing->from, row.entry.key, common);
		more = common ? visit_common(listing, index, row.entry.key, common, err)
			      : listing->visit(listing->context, &row.entry, err);
	}
	return more < 0 ? -1 : 0;
}

int object_list(struct bucket *bucket, const struct list_query *query, list_visit *visit,
		void *context, bool *truncated, struct error *err)
{
	SCOPED(listing)
	listing = {.store = bucket->store, .query = query, .visit = visit, .context = context};
	const char *after = list_after(query);

	if (after)
		list_start_after(&listing.from, after, list_common_length(query, after));
	else
		buffer_add_text(&listing.from, list_prefix(query));
	if (bucket->dir >= 0 && catalog_read(bucket, CATALOG_SETTLED, scan, &listing, err) < 0)
		return -1;
	if (truncated)
		*truncated = listing.truncated;
	return 0;
}
