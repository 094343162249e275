/* The operations that have a source: CopyObject, UploadPartCopy and RenameObject. */
#include "http/condition.h"
#include "s3/acl.h"
#include "s3/checksum.h"
#include "s3/fault.h"
#include "s3/handlers.h"
#include "s3/meta.h"
#include "s3/version.h"
#include "s3/xml_write.h"

#include <objctl/history.h>

#include <inttypes.h>
#include <string.h>

#define CLIENT_TOKEN_MAX 64
/* A rename's token is a hash of the client's, then one of the source: this many bytes each. */
#define TOKEN_HALF ((size_t)16)

static int check_source(const struct s3_call *call, struct error *err)
{
	struct http_conditions conditions;

	http_conditions_read(&conditions, call->request, "x-amz-copy-source-");
	if (http_conditions_judge(&conditions.condition, object_info(call->source.object)) !=
	    VERDICT_PROCEED)
		return s3_fail(err, S3_PRECONDITION_FAILED,
			       "the source %s/%s does not meet the conditions",
			       call->source.bucket_name, call->source.key);
	return 0;
}

static int read_directive(const struct s3_call *call, const char *header, bool *replace,
			  struct error *err)
{
	const char *directive = s3_header(call, header);

	*replace = directive && strcmp(directive, "REPLACE") == 0;
	if (directive && !*replace && strcmp(directive, "COPY") != 0)
		return s3_fail(err, S3_INVALID_ARGUMENT, "%s must be COPY or REPLACE, not \"%s\"",
			       header, directive);
	return 0;
}

static bool changes_nothing(const struct s3_call *call)
{
	return strcmp(call->source.bucket_name, call->target.bucket_name) == 0 &&
	       strcmp(call->source.key, call->target.key) == 0 && !s3_header(call, "x-amz-acl") &&
	       !call->source.version.id && !call->target.version.name &&
	       !s3_header(call, "x-amz-storage-class") &&
	       !s3_header(call, "x-amz-checksum-algorithm");
}

static int choose_tags(const struct s3_call *call, bool replace, struct meta *meta,
		       struct error *err)
{
	const struct pairs *own = &object_info(call->source.object)->meta.tags;
	struct access_request request = s3_request(call, &call->source, ACTION_GET_OBJECT_TAGGING);

	if (replace)
		return s3_read_tags(call, meta, err);
	request.object = &object_info(call->source.object)->meta;
	if (own->count > 0 && access_check(&call->caller, &request, err) < 0)
		return -1;
	return tag_change_apply(&(struct tag_change){.set = own, .replace = true}, &meta->tags,
				err);
}

static void add_source_version(struct s3_call *call)
{
	s3_add_version(call, "x-amz-copy-source-version-id", &call->source,
		       &object_info(call->source.object)->version);
}

/* A copy is public only if asked to be, or by its bucket when the source was not marked private. */
static int choose_meta(struct s3_call *call, struct meta *meta, struct error *err)
{
	const struct meta *source = &object_info(call->source.object)->meta;
	bool replace, replace_tags;

	if (read_directive(call, "x-amz-metadata-directive", &replace, err) < 0 ||
	    read_directive(call, "x-amz-tagging-directive", &replace_tags, err) < 0)
		return -1;
	if (!replace && !replace_tags && changes_nothing(call))
		return s3_fail(
			err, S3_INVALID_REQUEST,
			"copying an object to itself needs x-amz-metadata-directive: REPLACE");
	if ((replace ? s3_read_meta(call, meta, err) : meta_copy(meta, source, err)) < 0 ||
	    choose_tags(call, replace_tags, meta, err) < 0 || s3_read_lock(call, meta, err) < 0)
		return -1;
	meta->access = source->access == ACCESS_PRIVATE ? ACCESS_PRIVATE : ACCESS_INHERIT;
	return s3_label(call, meta, err);
}

int s3_copy_object(struct s3_call *call, struct error *err)
{
	const char *algorithm = s3_header(call, "x-amz-checksum-algorithm");
	SCOPED(meta) meta = {0};
	SCOPED(object_info) result = {0};
	struct http_conditions conditions;
	struct copy_request copy = {
		.source = call->source.object,
		.key = call->target.key,
		.meta = &meta,
		.only_if = *http_conditions_read(&conditions, call->request, ""),
		.version_name = call->target.version.name,
	};
	struct buffer *out;

	if (check_source(call, err) < 0 || choose_meta(call, &meta, err) < 0 ||
	    (algorithm && checksum_parse_algorithm(algorithm, &copy.checksum, err) < 0))
		return -1;
	copy.only_if.guard = call->write_guard;
	if (object_copy(call->target.bucket, &copy, &result, err) < 0)
		return -1;
	add_source_version(call);
	s3_add_lifetime(call, &result);
	out = xml_begin(call->response, "CopyObjectResult");
	xml_time(out, "LastModified", result.modified);
	xml_etag(out, result.content.etag);
	checksum_add_xml(out, &result.content.checksum);
	xml_close(out, "CopyObjectResult");
	return 0;
}

/* Stricter than Range: both ends must be given, and lie within the source. */
static int read_source_range(const struct s3_call *call, struct byte_range *out, struct error *err)
{
	const char *header = s3_header(call, "x-amz-copy-source-range");
	uint64_t size = object_info(call->source.object)->content.size;
	char text[64], *rest = text + strlen("bytes=");
	uint64_t first, last;

	*out = (struct byte_range){.length = size};
	if (!header)
		return 0;
	if (!text_copy(text, sizeof(text), header) || !text_starts_with(text, "bytes=") ||
	    !number_parse(strsep(&rest, "-"), &first) || !rest || !number_parse(rest, &last) ||
	    first > last)
		return s3_fail(err, S3_INVALID_ARGUMENT,
			       "x-amz-copy-source-range must be bytes=FIRST-LAST, not \"%s\"",
			       header);
	if (last >= size) {
		s3_fail(err, S3_INVALID_RANGE, "%s is outside the source's %" PRIu64 " bytes",
			header, size);
		err->size = size;
		return -1;
	}
	*out = (struct byte_range){.offset = first, .length = last - first + 1};
	return 0;
}

int s3_upload_part_copy(struct s3_call *call, struct error *err)
{
	struct upload_ref upload = s3_upload(call);
	struct byte_range range;
	struct part_info part;
	struct buffer *out;
	uint32_t number;

	if (s3_part_number(call, &number, err) < 0 || check_source(call, err) < 0 ||
	    read_source_range(call, &range, err) < 0 ||
	    multipart_put(&upload, number,
			  object_read(call->source.object, range.offset, range.length), NULL, &part,
			  err) < 0)
		return -1;
	add_source_version(call);
	out = xml_begin(call->response, "CopyPartResult");
	xml_time(out, "LastModified", part.modified);
	xml_etag(out, part.etag);
	checksum_add_part_xml(out, &part.checksum);
	xml_close(out, "CopyPartResult");
	return 0;
}

static void add_token_half(char *out, const char *text)
{
	struct digest digest = digest_of(DIGEST_SHA256, text, strlen(text));

	hex_encode(out, digest.bytes, TOKEN_HALF);
}

/* The source is a part of the token, so that another rename is never taken for a retry. */
static int make_token(const struct s3_call *call, const char *client_token, char *out,
		      struct error *err)
{
	SCOPED(object_info) present = {0};

	if (strlen(client_token) > CLIENT_TOKEN_MAX)
		return s3_fail(err, S3_INVALID_ARGUMENT, "x-amz-client-token is over %d characters",
			       CLIENT_TOKEN_MAX);
	add_token_half(out, client_token);
	add_token_half(out + 2 * TOKEN_HALF, call->source.key);
	if (object_stat(call->target.bucket, call->target.key, &present, err) == 0 &&
	    present.token && strncmp(present.token, out, 2 * TOKEN_HALF) == 0 &&
	    strcmp(present.token, out) != 0)
		return s3_fail(err, S3_TOKEN_REUSED,
			       "this x-amz-client-token has already renamed another object");
	return 0;
}

int s3_rename_object(struct s3_call *call, struct error *err)
{
	const char *client_token = s3_header(call, "x-amz-client-token");
	struct bucket *bucket = call->target.bucket;
	struct http_conditions source_if, only_if;
	struct move_request move = {.key = call->source.key, .to = call->target.key};
	struct access_request request = s3_request(call, &call->target, ACTION_MODIFY_OBJECT);
	char token[HEX_SIZE(2 * TOKEN_HALF)];

	move.source_if = *http_conditions_read(&source_if, call->request, "x-amz-rename-source-");
	move.only_if = *http_conditions_read(&only_if, call->request, "");
	move.only_if.guard = access_guard_init_move(&call->guard, &call->caller, &request);
	if (s3_admit_rename(call, &move.access, err) < 0)
		return -1;
	if (client_token && *client_token) {
		if (make_token(call, client_token, token, err) < 0)
			return -1;
		move.token = token;
	}
	return object_move(bucket, bucket, &move, NULL, err);
}
