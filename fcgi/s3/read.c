#include "http/labels.h"
#include "http/object.h"
#include "s3/checksum.h"
#include "s3/fault.h"
#include "s3/handlers.h"
#include "s3/version.h"
#include "s3/xml_write.h"

#include <objctl/clock.h>

#include <string.h>
#include <strings.h>

#define OVERRIDE_PREFIX "response-"

/* A stranger could otherwise make any public object a web page of this site. */
static int read_overrides(const struct s3_call *call, struct pairs *out, struct error *err)
{
	for (size_t i = 0; i < call->request->query_count; i++) {
		const struct field *parameter = &call->request->query[i];
		const char *name = parameter->name;

		if (!text_starts_with(name, OVERRIDE_PREFIX))
			continue;
		name += strlen(OVERRIDE_PREFIX);
		if (!s3_list_has("cache-control content-disposition content-encoding "
				 "content-language content-type expires",
				 " ", name))
			continue;
		if (call->caller.kind == CALLER_NOBODY)
			return s3_fail(err, S3_INVALID_REQUEST, "%s needs a signed request",
				       parameter->name);
		/* Signature V2 covers only the first of a name. */
		if (!pairs_get(out, name) && pairs_set(out, name, parameter->value, err) < 0)
			return -1;
	}
	return 0;
}

struct part_search {
	uint32_t wanted;
	uint32_t count;
	struct byte_range range;
	struct digest checksum;
};

static int search_part(void *context, const struct part_info *part, struct error *err)
{
	struct part_search *search = context;

	(void)err;
	if (++search->count < search->wanted)
		search->range.offset += part->size;
	if (search->count == search->wanted) {
		search->range.length = part->size;
		search->checksum = part->checksum;
	}
	return 0;
}

/* An object that no multipart upload made is its own first part. */
static int find_part(const struct s3_call *call, const struct object_info *info,
		     struct part_search *search, struct error *err)
{
	if (s3_header(call, "range"))
		return s3_fail(err, S3_INVALID_REQUEST, "Range and partNumber exclude each other");
	if (s3_part_number(call, &search->wanted, err) < 0 ||
	    object_parts(info, search_part, search, err) < 0)
		return -1;
	if (search->wanted > larger(search->count, 1))
		return s3_fail(err, S3_INVALID_PART, "%s has no part %u", call->target.key,
			       search->wanted);
	if (search->count == 0)
		search->range.length = info->content.size;
	search->range.partial = search->range.length > 0;
	return 0;
}

static enum verdict judge(const struct s3_call *call, const struct object_info *info)
{
	struct http_conditions conditions;

	return http_conditions_judge(http_conditions_read(&conditions, call->request, ""), info);
}

/* A client checks what it receives against the checksum, so a range or a 304 gets none. */
static void add_checksum(struct s3_call *call, const struct object_info *info,
			 const struct part_search *part)
{
	const struct checksum *whole = &info->content.checksum;
	const char *mode = s3_header(call, "x-amz-checksum-mode");

	if (!mode || strcasecmp(mode, "ENABLED") != 0 || s3_header(call, "range") ||
	    judge(call, info) != VERDICT_PROCEED)
		return;
	if (part->count == 0) {
		checksum_add_headers(call->response, whole);
	} else if (part->checksum.kind != DIGEST_NONE) {
		checksum_add_part_header(call->response, &part->checksum);
		response_header(call->response, "x-amz-checksum-type",
				checksum_type_name(whole->parts > 0));
	}
}

static bool may_see(const struct s3_call *call, enum action action)
{
	struct access_request request = s3_request(call, &call->target, action);
	struct error refusal;

	request.object = &object_info(call->target.object)->meta;
	return access_check(&call->caller, &request, &refusal) == 0;
}

static void add_labels(struct s3_call *call, const struct meta *meta)
{
	struct response *response = call->response;
	char until[TIME_TEXT_SIZE];

	if (meta->tags.count > 0 && may_see(call, ACTION_GET_OBJECT_TAGGING))
		response_header_number(response, "x-amz-tagging-count", meta->tags.count);
	if (meta->lock.legal_hold && may_see(call, ACTION_GET_OBJECT_LEGAL_HOLD))
		response_header(response, "x-amz-object-lock-legal-hold", "ON");
	if (meta->lock.mode == RETENTION_NONE || !may_see(call, ACTION_GET_OBJECT_RETENTION))
		return;
	response_header(response, "x-amz-object-lock-mode", http_retention_mode(meta->lock.mode));
	response_header(response, "x-amz-object-lock-retain-until-date",
			time_format_seconds(until, TIME_RFC3339, meta->lock.until));
}

int s3_get_object(struct s3_call *call, struct error *err)
{
	const struct object_info *info = object_info(call->target.object);
	SCOPED(pairs) overrides = {0};
	struct part_search part = {0};
	struct send_options options = {.overrides = &overrides};

	if (read_overrides(call, &overrides, err) < 0)
		return -1;
	if (s3_query(call, "partNumber")) {
		if (find_part(call, info, &part, err) < 0)
			return -1;
		options.range = &part.range;
	}
	if (part.count > 0)
		response_header_number(call->response, "x-amz-mp-parts-count", part.count);
	add_checksum(call, info, &part);
	add_labels(call, &info->meta);
	s3_add_lifetime(call, info);
	if (call->target.version.name)
		response_header(call->response, "Vary", VERSION_NAME_HEADER);
	if (info->epoch > 0 || call->request->method == HTTP_HEAD)
		http_add_append_state(call->response, info);
	return http_send_object(call->request, call->response, call->target.object, &options, err);
}

struct part_page {
	struct buffer *out;
	uint64_t after;
	uint64_t limit;
	uint64_t total;
};

static int add_part(void *context, const struct part_info *part, struct error *err)
{
	struct part_page *page = context;

	if (++page->total <= page->after || page->total - page->after > page->limit)
		return 0;
	xml_open(page->out, "Part");
	xml_number(page->out, "PartNumber", part->number);
	xml_number(page->out, "Size", part->size);
	checksum_add_part_xml(page->out, &part->checksum);
	xml_close(page->out, "Part");
	return buffer_check(page->out, err);
}

static int add_parts(const struct s3_call *call, const struct object_info *info, struct error *err)
{
	static const char limit[] = "x-amz-max-parts", marker[] = "x-amz-part-number-marker";
	struct buffer *out = &call->response->body;
	struct part_page page = {.out = out, .limit = S3_PAGE_MAX};
	uint64_t last;

	if (s3_parse_number(limit, s3_header(call, limit), &page.limit, err) < 0 ||
	    s3_parse_number(marker, s3_header(call, marker), &page.after, err) < 0)
		return -1;
	page.limit = smaller(page.limit, S3_PAGE_MAX);
	xml_open(out, "ObjectParts");
	if (object_parts(info, add_part, &page, err) < 0)
		return -1;
	last = smaller(smaller(page.after, page.total) + page.limit, page.total);
	xml_number(out, "PartsCount", page.total);
	xml_number(out, "PartNumberMarker", page.after);
	xml_number(out, "NextPartNumberMarker", last);
	xml_number(out, "MaxParts", page.limit);
	xml_boolean(out, "IsTruncated", last < page.total);
	xml_close(out, "ObjectParts");
	return 0;
}

static bool wants(const struct s3_call *call, const char *attribute)
{
	return s3_list_has(s3_header(call, "x-amz-object-attributes"), ", ", attribute);
}

static int check_attributes(const struct s3_call *call, struct error *err)
{
	const char *next = s3_header(call, "x-amz-object-attributes");
	char name[sizeof("StorageClass") + 1];

	do {
		size_t length = next ? strcspn(next, ", ") : 0;

		text_copy(name, smaller(length + 1, sizeof(name)), next ? next : "");
		if (!next ||
		    !s3_list_has("ETag Checksum ObjectParts StorageClass ObjectSize", " ", name))
			return s3_fail(err, S3_INVALID_ARGUMENT,
				       "x-amz-object-attributes must list some of ETag, Checksum, "
				       "ObjectParts, StorageClass and ObjectSize");
		next += length + strspn(next + length, ", ");
	} while (*next);
	return 0;
}

static int add_attributes(struct s3_call *call, const struct object_info *info, struct error *err)
{
	struct buffer *out = xml_begin(call->response, "GetObjectAttributesResponse");

	if (wants(call, "ETag"))
		xml_text(out, "ETag", info->content.etag);
	if (wants(call, "Checksum") && info->content.checksum.digest.kind != DIGEST_NONE) {
		xml_open(out, "Checksum");
		checksum_add_xml(out, &info->content.checksum);
		xml_close(out, "Checksum");
	}
	if (wants(call, "ObjectParts") && info->parts && add_parts(call, info, err) < 0)
		return -1;
	if (wants(call, "StorageClass"))
		xml_text(out, "StorageClass", "STANDARD");
	if (wants(call, "ObjectSize"))
		xml_number(out, "ObjectSize", info->content.size);
	xml_close(out, "GetObjectAttributesResponse");
	return 0;
}

int s3_get_object_attributes(struct s3_call *call, struct error *err)
{
	const struct object_info *info = object_info(call->target.object);
	enum verdict verdict = judge(call, info);
	char modified[TIME_TEXT_SIZE];

	if (check_attributes(call, err) < 0)
		return -1;
	if (verdict == VERDICT_FAILED)
		return s3_fail(err, S3_PRECONDITION_FAILED, "%s does not meet the conditions",
			       call->target.key);
	if (verdict == VERDICT_NOT_MODIFIED)
		call->response->status = 304;
	response_header(call->response, "Last-Modified",
			time_format(modified, TIME_HTTP, info->modified));
	s3_add_version(call, "x-amz-version-id", &call->target, &info->version);
	return add_attributes(call, info, err);
}
