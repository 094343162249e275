/* What the listings of objects, versions and uploads have in common. */
#pragma once

#include "s3/call.h"

/* `{0}` is an empty one. Entries are kept apart until it is known what must precede them. */
struct page {
	const char *prefix;    /* never NULL */
	const char *delimiter; /* NULL, not "", for none */
	bool url_encoded;
	uint64_t asked; /* the client's limit, which is echoed */
	uint64_t limit; /* 0: nothing is to be listed */

	struct buffer entries;
	struct buffer prefixes;
	uint64_t count;
	char last[KEY_MAX + 1];
	bool truncated;
};

void page_release(struct page *page);

/* Reads prefix, delimiter, encoding-type and the parameter `limit_name`. */
MUST_CHECK int page_read_query(struct page *page, const struct s3_call *call,
			       const char *limit_name, struct error *err);

/* Counts an entry, opens its element and adds the key. Returns where the rest goes. */
struct buffer *page_begin_entry(struct page *page, const char *element, const char *key);
void page_add_prefix(struct page *page, const char *prefix);

/* Adds a marker, which is encoded as keys are. NULL adds nothing. */
void page_add_marker(const struct page *page, struct buffer *out, const char *name,
		     const char *key);
/* Adds the query as it was understood, and the entries. Fails if memory ran out on the way. */
MUST_CHECK int page_finish(const struct page *page, struct buffer *out, const char *limit_element,
			   struct error *err);
