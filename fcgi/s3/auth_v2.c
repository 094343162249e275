#include "http/object.h"
#include "s3/auth.h"
#include "s3/fault.h"

#include <stdlib.h>
#include <string.h>

/*
 * CGI loses the difference between "-" and "_" in a header's name, and this
 * version lists no names. So both are tried, in this many places of x-amz-meta-*.
 */
#define GUESSED_DASHES_MAX 6

/* The query parameters that are signed, in the order in which they are. */
static const char *const subresources[] = {
	"accelerate",
	"acl",
	"analytics",
	"cors",
	"delete",
	"inventory",
	"lifecycle",
	"location",
	"logging",
	"metrics",
	"notification",
	"object-lock",
	"partNumber",
	"policy",
	"replication",
	"requestPayment",
	"response-cache-control",
	"response-content-disposition",
	"response-content-encoding",
	"response-content-language",
	"response-content-type",
	"response-expires",
	"restore",
	"select",
	"select-type",
	"tagging",
	"torrent",
	"uploadId",
	"uploads",
	"versionId",
	"versioning",
	"versions",
	"website",
};

struct statement {
	char access_key[128];
	const char *signature;
	const char *date;     /* the line that is signed for it */
	int64_t seconds;      /* when, if it says */
	struct pairs headers; /* x-amz-*, with names that are respelled in place */
	char *dashes[GUESSED_DASHES_MAX];
	size_t dash_count;
	struct buffer text;
};

static void statement_release(struct statement *statement)
{
	pairs_release(&statement->headers);
	buffer_release(&statement->text);
}

static int read_header(struct statement *statement, const struct s3_call *call,
		       const char *authorization, struct error *err)
{
	const char *colon = strchr(authorization, ':');

	if (!colon)
		return s3_fail(err, S3_INVALID_ARGUMENT, "Authorization must be AWS KEY:SIGNATURE");
	text_copy(statement->access_key,
		  smaller(sizeof(statement->access_key), (size_t)(colon - authorization) + 1),
		  authorization);
	statement->signature = colon + 1;
	statement->date = s3_header(call, "x-amz-date") ? "" : s3_header(call, "date");
	return auth_request_time(call, &statement->seconds, err);
}

static int read_url(struct statement *statement, const struct s3_call *call, struct error *err)
{
	uint64_t expires;

	text_copy(statement->access_key, sizeof(statement->access_key),
		  s3_query(call, "AWSAccessKeyId"));
	statement->signature = s3_query(call, "Signature");
	statement->date = s3_query(call, "Expires");
	if (!statement->signature || !statement->date || !number_parse(statement->date, &expires))
		return s3_fail(err, S3_ACCESS_DENIED,
			       "a presigned URL needs Signature, and Expires in Unix seconds");
	return auth_check_expiry((int64_t)smaller(expires, INT64_MAX), err);
}

static void note_dashes(struct statement *statement, char *name)
{
	if (!text_starts_with(name, USER_META_PREFIX))
		return;
	for (name += strlen(USER_META_PREFIX); *name; name++)
		if (*name == '-' && statement->dash_count < GUESSED_DASHES_MAX)
			statement->dashes[statement->dash_count++] = name;
}

static int collect_headers(struct statement *statement, const struct request *request,
			   struct error *err)
{
	for (size_t i = 0; i < request->header_count; i++) {
		const struct field *header = &request->headers[i];

		if (text_starts_with(header->name, "x-amz-") &&
		    pairs_set(&statement->headers, header->name, header->value, err) < 0)
			return -1;
	}
	for (size_t i = 0; i < statement->headers.count; i++)
		note_dashes(statement, statement->headers.items[i].name);
	return 0;
}

static int compare_names(const void *a, const void *b)
{
	return strcmp(((const struct pair *)a)->name, ((const struct pair *)b)->name);
}

static void add_headers(struct statement *statement, const struct s3_call *call)
{
	const char *md5 = s3_header(call, "content-md5");
	const char *type = s3_header(call, "content-type");
	struct pairs *headers = &statement->headers;

	buffer_printf(&statement->text, "%s\n%s\n%s\n%s\n", call->request->method_name,
		      md5 ? md5 : "", type ? type : "", statement->date);
	if (headers->count > 1)
		qsort(headers->items, headers->count, sizeof(*headers->items), compare_names);
	for (size_t i = 0; i < headers->count; i++)
		buffer_printf(&statement->text, "%s:%s\n", headers->items[i].name,
			      text_trim(headers->items[i].value));
}

static void add_resource(struct buffer *out, const struct s3_call *call, const char *path_end)
{
	char separator = '?';

	if (call->virtual_host)
		buffer_printf(out, "/%s", call->target.bucket_name);
	buffer_printf(out, "%s%s", call->request->raw_path, path_end);
	for (size_t i = 0; i < COUNT_OF(subresources); i++) {
		const char *value = s3_query(call, subresources[i]);

		if (!value)
			continue;
		buffer_printf(out, "%c%s%s%s", separator, subresources[i], *value ? "=" : "",
			      value);
		separator = '&';
	}
}

static bool is_signed_as(struct statement *statement, const struct s3_call *call,
			 const char *secret, const char *path_end)
{
	struct buffer *text = &statement->text;
	char expected[BASE64_SIZE(DIGEST_MAX)];
	struct digest digest;

	buffer_resize(text, 0);
	add_headers(statement, call);
	add_resource(text, call, path_end);
	digest = digest_hmac(DIGEST_SHA1, secret, strlen(secret), buffer_text(text), text->length);
	return !text->failed &&
	       secret_equal(digest_base64(expected, &digest), statement->signature);
}

/* Leaves the headers spelled as they were signed. */
static bool is_signed(struct statement *statement, const struct s3_call *call, const char *secret)
{
	for (unsigned guess = 0; guess < 1U << statement->dash_count; guess++) {
		for (size_t i = 0; i < statement->dash_count; i++)
			*statement->dashes[i] = guess >> i & 1 ? '_' : '-';
		if (is_signed_as(statement, call, secret, ""))
			return true;
	}
	/* botocore asks for "/bucket" and signs "/bucket/". */
	return !call->target.key && !text_ends_with(call->request->path, "/") &&
	       is_signed_as(statement, call, secret, "/");
}

static bool hides_subresource(const char *value)
{
	for (value = strchr(value, '&'); value; value = strchr(value + 1, '&'))
		for (size_t i = 0; i < COUNT_OF(subresources); i++)
			if (text_starts_with(value + 1, subresources[i]) &&
			    strchr("=&", value[1 + strlen(subresources[i])]))
				return true;
	return false;
}

/* V2 escapes nothing, so such text would sign the same as two headers or parameters. */
static int check_separators(const struct s3_call *call, struct error *err)
{
	const struct request *request = call->request;

	for (size_t i = 0; i < request->header_count; i++)
		if (strpbrk(request->headers[i].name, ":\n") ||
		    strchr(request->headers[i].value, '\n'))
			return auth_mismatch(err);
	for (size_t i = 0; i < COUNT_OF(subresources); i++) {
		const char *value = s3_query(call, subresources[i]);

		if (value && hides_subresource(value))
			return auth_mismatch(err);
	}
	return 0;
}

int auth_v2(struct s3_call *call, const char *authorization, struct error *err)
{
	SCOPED(statement) statement = {0};
	struct claim claim;

	if ((authorization ? read_header(&statement, call, authorization, err)
			   : read_url(&statement, call, err)) < 0 ||
	    auth_look_up(call, statement.access_key, &claim, err) < 0 ||
	    check_separators(call, err) < 0 || collect_headers(&statement, call->request, err) < 0)
		return -1;
	if (!is_signed(&statement, call, claim.secret))
		return statement.text.failed ? error_no_memory(err) : auth_mismatch(err);
	auth_accept(call, &claim, authorization ? AUTH_BY_HEADER : AUTH_BY_URL, SIGV2_NAME,
		    statement.seconds);
	for (size_t i = 0; i < statement.headers.count; i++)
		buffer_printf(&call->spellings, "%s;", statement.headers.items[i].name);
	return buffer_check(&call->spellings, err);
}

/* Else a URL that uploads an object would also set its retention, say. A listing is a listing. */
int auth_v2_check_selector(const struct s3_call *call, const char *parameter, struct error *err)
{
	if (!parameter || !s3_query(call, "AWSAccessKeyId") || strcmp(parameter, "list-type") == 0)
		return 0;
	for (size_t i = 0; i < COUNT_OF(subresources); i++)
		if (strcmp(parameter, subresources[i]) == 0)
			return 0;
	return s3_fail(err, S3_ACCESS_DENIED,
		       "Signature V2 does not cover ?%s, so presign this request with V4",
		       parameter);
}
