#include "s3/page.h"

#include "s3/fault.h"
#include "s3/xml_write.h"

#include <string.h>

void page_release(struct page *page)
{
	buffer_release(&page->entries);
	buffer_release(&page->prefixes);
}

int page_read_query(struct page *page, const struct s3_call *call, const char *limit_name,
		    struct error *err)
{
	const char *prefix = s3_query(call, "prefix");
	const char *delimiter = s3_query(call, "delimiter");
	const char *encoding = s3_query(call, "encoding-type");

	page->prefix = prefix ? prefix : "";
	page->delimiter = delimiter && *delimiter ? delimiter : NULL;
	page->url_encoded = encoding && *encoding;
	if (page->url_encoded && strcmp(encoding, "url") != 0)
		return s3_fail(err, S3_INVALID_ARGUMENT, "encoding-type must be url, not \"%s\"",
			       encoding);
	page->asked = S3_PAGE_MAX;
	if (s3_parse_number(limit_name, s3_query(call, limit_name), &page->asked, err) < 0)
		return -1;
	page->limit = smaller(page->asked, S3_PAGE_MAX);
	return 0;
}

static void count(struct page *page, const char *key)
{
	page->count++;
	text_copy(page->last, sizeof(page->last), key);
}

struct buffer *page_begin_entry(struct page *page, const char *element, const char *key)
{
	count(page, key);
	xml_open(&page->entries, element);
	xml_key(&page->entries, "Key", key, page->url_encoded);
	return &page->entries;
}

void page_add_prefix(struct page *page, const char *prefix)
{
	count(page, prefix);
	xml_open(&page->prefixes, "CommonPrefixes");
	xml_key(&page->prefixes, "Prefix", prefix, page->url_encoded);
	xml_close(&page->prefixes, "CommonPrefixes");
}

void page_add_marker(const struct page *page, struct buffer *out, const char *name, const char *key)
{
	xml_key(out, name, key, page->url_encoded);
}

int page_finish(const struct page *page, struct buffer *out, const char *limit_element,
		struct error *err)
{
	if (buffer_check(&page->entries, err) < 0 || buffer_check(&page->prefixes, err) < 0)
		return -1;
	page_add_marker(page, out, "Prefix", page->prefix);
	page_add_marker(page, out, "Delimiter", page->delimiter);
	xml_number(out, limit_element, page->asked);
	xml_text(out, "EncodingType", page->url_encoded ? "url" : NULL);
	xml_boolean(out, "IsTruncated", page->truncated);
	buffer_add(out, buffer_text(&page->entries), page->entries.length);
	buffer_add(out, buffer_text(&page->prefixes), page->prefixes.length);
	return 0;
}
