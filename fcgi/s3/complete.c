/* CompleteMultipartUpload. */
#include "http/condition.h"
#include "s3/checksum.h"
#include "s3/fault.h"
#include "s3/handlers.h"
#include "s3/payload.h"
#include "s3/version.h"
#include "s3/xml_write.h"

#include <objctl/clock.h>

#include <string.h>
#include <strings.h>

#define PART_SIZE_MIN (5 * MIB)
/* From this size the 200 goes out at once. Below it a failure keeps its status, unless slow. */
#define SLOW_SIZE (64 * MIB)
#define KEEP_ALIVE_INTERVAL NANOSECONDS
/* A version id is a header, so it is worth waiting for; clients and proxies allow twice this. */
#define VERSION_PATIENCE (15 * NANOSECONDS)

struct completion {
	struct s3_call *call;
	struct buffer parts; /* of struct part_choice */
	struct part_choice next;
	bool next_has_number;
	struct http_conditions conditions;
	uint64_t size;
	int64_t last_sign_of_life;
	int64_t silent_until;
};

static void completion_release(struct completion *completion)
{
	buffer_release(&completion->parts);
}

static size_t part_count(const struct completion *completion)
{
	return completion->parts.length / sizeof(struct part_choice);
}

static int take_part(struct completion *completion, struct error *err)
{
	if (!completion->next_has_number || !*completion->next.etag)
		return s3_fail(err, S3_MALFORMED_XML, "every Part needs a PartNumber and an ETag");
	if (part_count(completion) == PART_NUMBER_MAX)
		return s3_fail(err, S3_INVALID_PART, "an upload has at most %d parts",
			       PART_NUMBER_MAX);
	buffer_add(&completion->parts, &completion->next, sizeof(completion->next));
	completion->next = (struct part_choice){0};
	completion->next_has_number = false;
	return buffer_check(&completion->parts, err);
}

static int take_number(struct completion *completion, const char *text, struct error *err)
{
	uint64_t number;

	if (!number_parse(text, &number))
		return xml_unexpected("Part/PartNumber", err);
	if (number > PART_NUMBER_MAX)
		return s3_fail(err, S3_INVALID_PART, "there is no part %s", text);
	completion->next.number = (uint32_t)number;
	completion->next_has_number = true;
	return 0;
}

static int take_etag(struct part_choice *part, char *text, struct error *err)
{
	text += strspn(text, "\"");
	text[strcspn(text, "\"")] = '\0';
	if (!*text || !text_copy(part->etag, sizeof(part->etag), text))
		return s3_fail(err, S3_INVALID_PART, "no part has the ETag \"%s\"", text);
	return 0;
}

static int take_checksum(struct part_choice *part, const char *algorithm, const char *text,
			 struct error *err)
{
	enum digest_kind kind;

	if (!*text)
		return 0;
	if (checksum_parse_algorithm(algorithm, &kind, err) < 0)
		return -1;
	if (part->checksum.kind != DIGEST_NONE || !digest_from_base64(&part->checksum, kind, text))
		return s3_fail(err, S3_INVALID_PART, "no part has the %s \"%s\"", algorithm, text);
	return 0;
}

static int visit_part(void *context, const char *path, char *text, struct error *err)
{
	struct completion *completion = context;

	text = text_trim(text);
	if (strcmp(path, "Part") == 0)
		return take_part(completion, err);
	if (strcmp(path, "Part/PartNumber") == 0)
		return take_number(completion, text, err);
	if (strcmp(path, "Part/ETag") == 0)
		return take_etag(&completion->next, text, err);
	if (text_starts_with(path, "Part/Checksum"))
		return take_checksum(&completion->next, path + strlen("Part/Checksum"), text, err);
	/* Clients that resume an upload send back what ListParts told them. */
	return s3_list_has("Part/Size Part/LastModified", " ", path) ? 0
								     : xml_unexpected(path, err);
}

static int read_parts(struct completion *completion, struct complete_request *request,
		      struct error *err)
{
	struct document document = {"CompleteMultipartUpload", visit_part, completion, true};

	if (payload_read_document(completion->call, &document, err) < 0)
		return -1;
	request->parts = (const struct part_choice *)(const void *)completion->parts.data;
	request->part_count = part_count(completion);
	if (request->part_count == 0)
		return s3_fail(err, S3_MALFORMED_XML, "the request names no Part");
	return 0;
}

/* An upload that is not there is left to the completion, which may be a repetition. */
static int check_checksum_type(const struct s3_call *call, const struct upload_ref *upload,
			       struct error *err)
{
	const char *type = s3_header(call, "x-amz-checksum-type");
	struct upload_info info;

	if (!type || multipart_stat(upload, &info, err) < 0 || info.checksum.kind == DIGEST_NONE ||
	    strcasecmp(type, checksum_type_name(!info.checksum.full_object)) == 0)
		return 0;
	return s3_fail(err, S3_BAD_DIGEST, "the upload's checksum is not of type \"%s\"", type);
}

static int read_expectations(struct completion *completion, struct complete_request *request,
			     struct error *err)
{
	const struct s3_call *call = completion->call;
	const char *size = s3_header(call, "x-amz-mp-object-size");
	struct checksum checksum = {0};

	if (s3_parse_number("x-amz-mp-object-size", size, &completion->size, err) < 0 ||
	    checksum_from_headers(call, &checksum, err) < 0)
		return -1;
	if (checksum.parts > 0 && checksum.parts != request->part_count)
		return s3_fail(err, S3_BAD_DIGEST, "the checksum is of %u parts, not of these %zu",
			       checksum.parts, request->part_count);
	request->size = size ? &completion->size : NULL;
	request->checksum = checksum.digest;
	request->only_if = *http_conditions_read(&completion->conditions, call->request, "");
	return 0;
}

/*
 * White space may follow the declaration, and keeps proxies and clients waiting.
 * The work goes on if the client has left, so that its retry finds it done.
 */
static int keep_alive(void *context, uint64_t done, uint64_t total, struct error *err)
{
	struct completion *completion = context;
	struct s3_call *call = completion->call;
	int64_t now = clock_steady();

	(void)done;
	if (now < completion->silent_until ||
	    (now - completion->last_sign_of_life < KEEP_ALIVE_INTERVAL &&
	     (call->answering_early || total < SLOW_SIZE)))
		return 0;
	completion->last_sign_of_life = now;
	if (!call->answering_early)
		xml_declare(call->response);
	call->answering_early = true;
	buffer_add_char(&call->response->body, ' ');
	if (response_flush(call->response, err) < 0)
		response_log_failure(call->response, err);
	return 0;
}

static void answer(struct s3_call *call, const struct object_info *info)
{
	const struct request *request = call->request;
	struct buffer *out = &call->response->body;
	SCOPED(buffer) location = {0};

	buffer_printf(&location, "%s://%s%s", request->scheme, request->host, request->raw_path);
	if (!call->answering_early) {
		s3_add_lifetime(call, info);
		xml_declare(call->response);
	}
	xml_open_root(out, "CompleteMultipartUploadResult");
	xml_label(out, "Location", buffer_text(&location));
	xml_text(out, "Bucket", call->target.bucket_name);
	xml_label(out, "Key", call->target.key);
	xml_etag(out, info->content.etag);
	checksum_add_xml(out, &info->content.checksum);
	xml_close(out, "CompleteMultipartUploadResult");
}

int s3_complete_upload(struct s3_call *call, struct error *err)
{
	struct upload_ref upload = s3_upload(call);
	SCOPED(completion) completion = {.call = call};
	SCOPED(object_info) result = {0};
	struct complete_request request = {
		.min_part_size = PART_SIZE_MIN,
		.progress = keep_alive,
		.context = &completion,
	};
	struct bucket_settings settings;

	if (bucket_settings(upload.bucket, &settings, err) < 0 ||
	    read_parts(&completion, &request, err) < 0 ||
	    read_expectations(&completion, &request, err) < 0 ||
	    check_checksum_type(call, &upload, err) < 0)
		return -1;
	completion.last_sign_of_life = clock_steady();
	if (settings.versioning == VERSIONING_ENABLED)
		completion.silent_until = completion.last_sign_of_life + VERSION_PATIENCE;
	request.only_if.guard = s3_guard(call, ACTION_MODIFY_OBJECT, NULL);
	if (multipart_complete(&upload, &request, &result, err) < 0)
		return s3_refine(err, ERR_INVALID, S3_INVALID_REQUEST);
	answer(call, &result);
	return 0;
}
