/* Multipart uploads, but for their completion. */
#include "http/object.h"
#include "s3/acl.h"
#include "s3/checksum.h"
#include "s3/fault.h"
#include "s3/handlers.h"
#include "s3/meta.h"
#include "s3/page.h"
#include "s3/payload.h"
#include "s3/version.h"
#include "s3/xml_write.h"

#include <objctl/clock.h>

#include <strings.h>

/* Only CRCs can be combined into one of the whole body, and CRC64NVME is always that. */
static int read_checksum_choice(const struct s3_call *call, struct upload_checksum *out,
				struct error *err)
{
	const char *algorithm = s3_header(call, "x-amz-checksum-algorithm");
	const char *type = s3_header(call, "x-amz-checksum-type");

	if (algorithm && checksum_parse_algorithm(algorithm, &out->kind, err) < 0)
		return -1;
	out->full_object = out->kind == DIGEST_CRC64NVME;
	if (!type)
		return 0;
	if (!algorithm)
		return s3_fail(err, S3_INVALID_REQUEST,
			       "x-amz-checksum-type needs x-amz-checksum-algorithm");
	if (strcasecmp(type, checksum_type_name(false)) == 0 && digest_is_crc(out->kind))
		out->full_object = true;
	else if (strcasecmp(type, checksum_type_name(true)) != 0 || out->full_object)
		return s3_fail(err, S3_INVALID_REQUEST, "a %s checksum cannot be of type \"%s\"",
			       digest_name(out->kind), type);
	return 0;
}

static void add_upload_name(struct buffer *out, const struct s3_call *call, const char *id)
{
	xml_text(out, "Bucket", call->target.bucket_name);
	xml_label(out, "Key", call->target.key);
	xml_text(out, "UploadId", id);
}

static void add_upload_facts(struct buffer *out, const struct upload_info *upload,
			     const char *bucket_owner)
{
	const char *owner = *upload->owner ? upload->owner : bucket_owner;

	xml_user(out, "Initiator", owner);
	xml_user(out, "Owner", owner);
	xml_text(out, "StorageClass", "STANDARD");
	checksum_add_kind_xml(out, upload->checksum.kind, !upload->checksum.full_object);
}

int s3_create_upload(struct s3_call *call, struct error *err)
{
	struct response *response = call->response;
	SCOPED(meta) meta = {0};
	struct upload_checksum checksum = {0};
	struct upload_info upload;

	if (s3_read_meta(call, &meta, err) < 0 || s3_label(call, &meta, err) < 0 ||
	    read_checksum_choice(call, &checksum, err) < 0 ||
	    multipart_create(call->target.bucket, call->target.key, &meta, &checksum, &upload,
			     err) < 0)
		return -1;
	if (checksum.kind != DIGEST_NONE) {
		response_header(response, "x-amz-checksum-algorithm", digest_name(checksum.kind));
		response_header(response, "x-amz-checksum-type",
				checksum_type_name(!checksum.full_object));
	}
	s3_add_abort_date(call, upload.created);
	add_upload_name(xml_begin(response, "InitiateMultipartUploadResult"), call, upload.id);
	xml_close(&response->body, "InitiateMultipartUploadResult");
	return 0;
}

int s3_upload_part(struct s3_call *call, struct error *err)
{
	struct upload_ref upload = s3_upload(call);
	struct payload payload;
	struct part_info part;
	uint32_t number;

	if (s3_part_number(call, &number, err) < 0 || payload_open(&payload, call, err) < 0)
		return -1;
	if (multipart_put(&upload, number, payload.reader, &payload.expect, &part, err) < 0)
		return s3_refine(err, ERR_INVALID, S3_INVALID_REQUEST);
	http_add_etag(call->response, part.etag);
	checksum_add_part_header(call->response, &part.checksum);
	return 0;
}

/* An upload's time never changes, so this need not be atomic with the abort. */
static int check_initiated(const struct upload_ref *upload, const char *date, struct error *err)
{
	struct upload_info info;
	int64_t seconds = 0;

	if (s3_parse_date("x-amz-if-match-initiated-time", date, &seconds, err) < 0 ||
	    multipart_stat(upload, &info, err) < 0)
		return -1;
	if (time_seconds(info.created) != seconds)
		return s3_fail(err, S3_PRECONDITION_FAILED, "the upload was not initiated at %s",
			       date);
	return 0;
}

int s3_abort_upload(struct s3_call *call, struct error *err)
{
	const char *initiated = s3_header(call, "x-amz-if-match-initiated-time");
	struct upload_ref upload = s3_upload(call);

	call->response->status = 204;
	if (initiated && check_initiated(&upload, initiated, err) < 0)
		return err->code == ERR_NO_UPLOAD ? 0 : -1;
	return multipart_abort(&upload, err);
}

struct part_page {
	struct buffer entries;
	uint64_t after;
	uint64_t limit;
	uint64_t last;
	bool truncated;
};

static void part_page_release(struct part_page *page)
{
	buffer_release(&page->entries);
}

static int add_part(void *context, const struct part_info *part, struct error *err)
{
	struct part_page *page = context;
	struct buffer *out = &page->entries;

	page->last = part->number;
	xml_open(out, "Part");
	xml_number(out, "PartNumber", part->number);
	xml_time(out, "LastModified", part->modified);
	xml_etag(out, part->etag);
	xml_number(out, "Size", part->size);
	checksum_add_part_xml(out, &part->checksum);
	xml_close(out, "Part");
	return buffer_check(out, err);
}

static int collect_parts(const struct s3_call *call, const struct upload_ref *upload,
			 struct part_page *page, struct error *err)
{
	static const char limit[] = "max-parts", marker[] = "part-number-marker";

	if (s3_parse_number(limit, s3_query(call, limit), &page->limit, err) < 0 ||
	    s3_parse_number(marker, s3_query(call, marker), &page->after, err) < 0)
		return -1;
	page->limit = smaller(page->limit, S3_PAGE_MAX);
	if (page->limit == 0)
		return 0;
	return multipart_parts(upload, (uint32_t)smaller(page->after, PART_NUMBER_MAX),
			       (uint32_t)page->limit, add_part, page, &page->truncated, err);
}

int s3_list_parts(struct s3_call *call, struct error *err)
{
	struct upload_ref upload = s3_upload(call);
	SCOPED(part_page) page = {.limit = S3_PAGE_MAX};
	struct buffer *out = xml_begin(call->response, "ListPartsResult");
	struct upload_info info;

	if (multipart_stat(&upload, &info, err) < 0 || collect_parts(call, &upload, &page, err) < 0)
		return -1;
	s3_add_abort_date(call, info.created);
	add_upload_name(out, call, info.id);
	add_upload_facts(out, &info, call->bucket_owner);
	xml_number(out, "PartNumberMarker", page.after);
	xml_number(out, "NextPartNumberMarker", page.last);
	xml_number(out, "MaxParts", page.limit);
	xml_boolean(out, "IsTruncated", page.truncated);
	buffer_add(out, buffer_text(&page.entries), page.entries.length);
	xml_close(out, "ListPartsResult");
	return 0;
}

struct upload_page {
	struct page page;
	const char *bucket_owner;
	char last_id[UPLOAD_ID_SIZE];
};

static void upload_page_release(struct upload_page *uploads)
{
	page_release(&uploads->page);
}

static int add_upload(void *context, const struct upload_info *upload, bool is_prefix,
		      struct error *err)
{
	struct upload_page *uploads = context;
	struct buffer *out;

	text_copy(uploads->last_id, sizeof(uploads->last_id), is_prefix ? "" : upload->id);
	if (is_prefix) {
		page_add_prefix(&uploads->page, upload->key);
		return 0;
	}
	out = page_begin_entry(&uploads->page, "Upload", upload->key);
	xml_text(out, "UploadId", upload->id);
	add_upload_facts(out, upload, uploads->bucket_owner);
	xml_time(out, "Initiated", upload->created);
	xml_close(out, "Upload");
	return buffer_check(out, err);
}

static int collect_uploads(const struct s3_call *call, struct upload_query *query,
			   struct upload_page *uploads, struct error *err)
{
	struct page *page = &uploads->page;

	if (page_read_query(page, call, "max-uploads", err) < 0)
		return -1;
	if (page->limit == 0)
		return 0;
	query->prefix = page->prefix;
	query->delimiter = page->delimiter;
	query->limit = page->limit;
	return multipart_list(call->target.bucket, query, add_upload, uploads, &page->truncated,
			      err);
}

int s3_list_uploads(struct s3_call *call, struct error *err)
{
	SCOPED(upload_page) uploads = {.bucket_owner = call->bucket_owner};
	const struct page *page = &uploads.page;
	struct upload_query query = {
		.after_key = s3_query(call, "key-marker"),
		.after_id = s3_query(call, "upload-id-marker"),
	};
	struct buffer *out = xml_begin(call->response, "ListMultipartUploadsResult");

	if (collect_uploads(call, &query, &uploads, err) < 0)
		return -1;
	xml_text(out, "Bucket", call->target.bucket_name);
	page_add_marker(page, out, "KeyMarker", query.after_key ? query.after_key : "");
	xml_text(out, "UploadIdMarker", query.after_id ? query.after_id : "");
	page_add_marker(page, out, "NextKeyMarker", page->last);
	xml_text(out, "NextUploadIdMarker", uploads.last_id);
	if (page_finish(page, out, "MaxUploads", err) < 0)
		return -1;
	xml_close(out, "ListMultipartUploadsResult");
	return 0;
}
