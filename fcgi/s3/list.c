#include "s3/checksum.h"
#include "s3/fault.h"
#include "s3/handlers.h"
#include "s3/page.h"
#include "s3/xml_write.h"

#include <objctl/version.h>

#include <string.h>

struct listing {
	struct page page;
	bool with_owner;
	const char *bucket_owner;
	bool as_versions;
	const char *after_id;
	char last_id[VERSION_ID_SIZE]; /* empty after a common prefix */
};

static void listing_release(struct listing *listing)
{
	page_release(&listing->page);
}

static void add_content(struct buffer *out, const struct list_entry *entry)
{
	xml_etag(out, entry->etag);
	checksum_add_kind_xml(out, entry->checksum, entry->composite);
	xml_number(out, "Size", entry->size);
	buffer_add_text(out, "<StorageClass>STANDARD</StorageClass>");
}

static int add_version(void *context, const struct version_entry *version, struct error *err)
{
	struct listing *listing = context;
	const struct list_entry *entry = &version->entry;
	const char *element = entry->version.is_marker ? "DeleteMarker" : "Version";
	struct buffer *out;

	if (entry->is_prefix) {
		*listing->last_id = '\0';
		page_add_prefix(&listing->page, entry->key);
		return 0;
	}
	element = listing->as_versions ? element : "Contents";
	out = page_begin_entry(&listing->page, element, entry->key);
	if (listing->as_versions) {
		xml_text(out, "VersionId", version_id_format(listing->last_id, &entry->version));
		xml_boolean(out, "IsLatest", version->is_latest);
	}
	xml_time(out, "LastModified", entry->modified);
	if (!entry->version.is_marker)
		add_content(out, entry);
	if (listing->with_owner)
		xml_user(out, "Owner", entry->owner ? entry->owner : listing->bucket_owner);
	xml_close(out, element);
	return buffer_check(out, err);
}

static int add_entry(void *context, const struct list_entry *entry, struct error *err)
{
	return add_version(context, &(struct version_entry){.entry = *entry}, err);
}

static int list(const struct s3_call *call, struct listing *listing, const char *after,
		struct error *err)
{
	struct page *page = &listing->page;
	struct list_query query = {.after = after};

	listing->bucket_owner = call->bucket_owner;
	if (page_read_query(page, call, "max-keys", err) < 0)
		return -1;
	if (page->limit == 0)
		return 0;
	query.prefix = page->prefix;
	query.delimiter = page->delimiter;
	query.limit = page->limit;
	if (listing->as_versions)
		return object_list_versions(
			call->target.bucket,
			&(struct version_query){query, listing->after_id, false}, add_version,
			listing, &page->truncated, err);
	return object_list(call->target.bucket, &query, add_entry, listing, &page->truncated, err);
}

static struct buffer *begin(struct s3_call *call, const char *root)
{
	struct buffer *out = xml_begin(call->response, root);

	xml_text(out, "Name", call->target.bucket_name);
	return out;
}

static int finish(const struct page *page, struct buffer *out, const char *root, struct error *err)
{
	if (page_finish(page, out, "MaxKeys", err) < 0)
		return -1;
	xml_close(out, root);
	return 0;
}

int s3_list_objects(struct s3_call *call, struct error *err)
{
	SCOPED(listing) listing = {.with_owner = true};
	const struct page *page = &listing.page;
	const char *marker = s3_query(call, "marker");
	struct buffer *out = begin(call, "ListBucketResult");

	if (list(call, &listing, marker, err) < 0)
		return -1;
	page_add_marker(page, out, "Marker", marker ? marker : "");
	if (page->truncated && page->delimiter)
		page_add_marker(page, out, "NextMarker", page->last);
	return finish(page, out, "ListBucketResult", err);
}

/* A continuation token is the last key of the page before, in base64. */
static int decode_token(char key[KEY_MAX + 1], const char *token, struct error *err)
{
	ssize_t length = base64_decode(key, KEY_MAX, token);

	if (length < 1 || memchr(key, '\0', (size_t)length))
		return s3_fail(err, S3_INVALID_ARGUMENT,
			       "the continuation token is not one that a listing gave");
	key[length] = '\0';
	return 0;
}

static void add_next_token(struct buffer *out, const char *key)
{
	char token[BASE64_SIZE(KEY_MAX)];

	base64_encode(token, key, strlen(key));
	xml_text(out, "NextContinuationToken", token);
}

int s3_list_objects_v2(struct s3_call *call, struct error *err)
{
	SCOPED(listing) listing = {0};
	const struct page *page = &listing.page;
	const char *owner = s3_query(call, "fetch-owner");
	const char *token = s3_query(call, "continuation-token");
	const char *start_after = s3_query(call, "start-after");
	struct buffer *out = begin(call, "ListBucketResult");
	char resumed[KEY_MAX + 1] = "";

	if (strcmp(s3_query(call, "list-type"), "2") != 0)
		return s3_fail(err, S3_INVALID_ARGUMENT, "list-type must be 2");
	if (owner && *owner && !boolean_parse(owner, &listing.with_owner))
		return s3_fail(err, S3_INVALID_ARGUMENT, "fetch-owner must be true or false");
	if ((token && *token && decode_token(resumed, token, err) < 0) ||
	    list(call, &listing, *resumed ? resumed : start_after, err) < 0)
		return -1;
	page_add_marker(page, out, "StartAfter", start_after);
	xml_text(out, "ContinuationToken", token);
	if (page->truncated)
		add_next_token(out, page->last);
	xml_number(out, "KeyCount", page->count);
	return finish(page, out, "ListBucketResult", err);
}

int s3_list_object_versions(struct s3_call *call, struct error *err)
{
	SCOPED(listing) listing = {.with_owner = true, .as_versions = true};
	const struct page *page = &listing.page;
	const char *marker = s3_query(call, "key-marker");
	const char *version = s3_query(call, "version-id-marker");
	struct buffer *out = begin(call, "ListVersionsResult");

	listing.after_id = version && *version ? version : NULL;
	if (listing.after_id && (!marker || !*marker))
		return s3_fail(err, S3_INVALID_ARGUMENT, "version-id-marker needs key-marker");
	if (list(call, &listing, marker, err) < 0)
		return -1;
	page_add_marker(page, out, "KeyMarker", marker ? marker : "");
	xml_text(out, "VersionIdMarker", version ? version : "");
	if (page->truncated) {
		page_add_marker(page, out, "NextKeyMarker", page->last);
		xml_text(out, "NextVersionIdMarker", listing.last_id);
	}
	return finish(page, out, "ListVersionsResult", err);
}
