/* PostObject: an upload from a browser's form. */
#include "http/object.h"
#include "s3/acl.h"
#include "s3/checksum.h"
#include "s3/fault.h"
#include "s3/form.h"
#include "s3/form_policy.h"
#include "s3/meta.h"
#include "s3/payload.h"
#include "s3/routes.h"
#include "s3/version.h"
#include "s3/xml_write.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define FILE_NAME_MARK "${filename}"

struct post {
	struct payload payload;
	struct form form;
	struct reader body; /* the file, held to `allowed` */
	struct size_range allowed;
	uint64_t size;
	struct request as_put; /* with the fields as its headers */
	struct meta meta;
	struct digests expect;
	struct object_info result;
};

static void post_release(struct post *post)
{
	form_release(&post->form);
	free(post->as_put.headers);
	meta_release(&post->meta);
	object_info_release(&post->result);
}

static ssize_t read_body(struct reader *reader, void *out, size_t size, struct error *err)
{
	struct post *post = CONTAINER_OF(reader, struct post, body);
	ssize_t got = reader_read(&post->form.file, out, size, err);

	post->size += got > 0 ? (uint64_t)got : 0;
	if (post->size > post->allowed.most)
		return s3_fail(err, S3_ENTITY_TOO_LARGE,
			       "the file is over the %" PRIu64 " bytes that the policy allows",
			       post->allowed.most);
	if (got == 0 && post->size < post->allowed.least)
		return s3_fail(err, S3_ENTITY_TOO_SMALL,
			       "the file is under the %" PRIu64 " bytes that the policy asks for",
			       post->allowed.least);
	return got;
}

/* Some browsers send the file's whole path. */
static const char *base_name(const char *path)
{
	for (const char *next; (next = strpbrk(path, "/\\"));)
		path = next + 1;
	return path;
}

/* The policy is about the key that results, and the bucket that the form was sent to. */
static int settle_fields(struct form *form, const char *bucket, struct error *err)
{
	const char *pattern = pairs_get(&form->fields, "key");
	SCOPED(buffer) key = {0};

	if (!pattern)
		return s3_fail(err, S3_INVALID_ARGUMENT,
			       "the form needs the field key, before file");
	for (const char *mark; key.length <= KEY_MAX && (mark = strstr(pattern, FILE_NAME_MARK));
	     pattern = mark + strlen(FILE_NAME_MARK)) {
		buffer_add(&key, pattern, (size_t)(mark - pattern));
		buffer_add_text(&key, base_name(buffer_text(&form->file_name)));
	}
	buffer_add_text(&key, pattern);
	if (buffer_check(&key, err) < 0 || key_check(buffer_text(&key), err) < 0 ||
	    pairs_set(&form->fields, "key", key.data, err) < 0)
		return -1;
	return pairs_set(&form->fields, "bucket", bucket, err);
}

static bool stands_for_header(const char *field)
{
	return text_starts_with(field, "x-amz-") || http_is_condition(field, "") ||
	       s3_list_has("cache-control content-disposition content-encoding content-language "
			   "content-md5 content-type expires",
			   " ", field);
}

static int make_put(struct post *post, const struct request *sent, struct error *err)
{
	static const char *const kept[] = {"referer", "user-agent"};
	const struct pairs *fields = &post->form.fields;
	struct field *headers = calloc(fields->count + COUNT_OF(kept), sizeof(*headers));
	size_t count = 0;

	if (!headers)
		return error_no_memory(err);
	if (pairs_get(fields, "acl"))
		headers[count++] = (struct field){"x-amz-acl", pairs_get(fields, "acl")};
	for (const struct pair *field = fields->items; field < fields->items + fields->count;
	     field++)
		if (stands_for_header(field->name))
			headers[count++] = (struct field){field->name, field->value};
	for (size_t i = 0; i < COUNT_OF(kept); i++)
		if (request_header(sent, kept[i]))
			headers[count++] = (struct field){kept[i], request_header(sent, kept[i])};
	post->as_put = *sent;
	post->as_put.headers = headers;
	post->as_put.header_count = count;
	return 0;
}

static int read_digests(const struct s3_call *call, struct digests *out, struct error *err)
{
	const char *algorithm = s3_header(call, "x-amz-checksum-algorithm");
	struct checksum stated = {0};

	if (http_content_md5(call->request, &out->md5, err) < 0)
		return s3_refine(err, ERR_INVALID, S3_INVALID_DIGEST);
	if ((algorithm && checksum_parse_algorithm(algorithm, &out->keep, err) < 0) ||
	    checksum_from_headers(call, &stated, err) < 0)
		return -1;
	out->checksum = stated.digest;
	if (stated.digest.kind != DIGEST_NONE)
		out->keep = stated.digest.kind;
	return 0;
}

/* Finding the route again refuses a field that asks for what would not be done. */
static int admit_as_put(struct post *post, struct s3_call *call, struct error *err)
{
	const char *tagging = pairs_get(&post->form.fields, "tagging");
	const struct route *route;

	if (route_find(call, &route, err) < 0 ||
	    s3_open_bucket(call, &call->target, BUCKET_WRITE, err) < 0 ||
	    s3_read_meta(call, &post->meta, err) < 0 ||
	    (tagging && s3_parse_tagging(tagging, &post->meta.tags, err) < 0) ||
	    read_digests(call, &post->expect, err) < 0)
		return -1;
	call->target.key = call->form_key.data;
	return s3_label(call, &post->meta, err);
}

/* The form's fields stand for the headers until the commit, where the write is decided again. */
static int store_file(struct post *post, struct s3_call *call, struct error *err)
{
	const struct request *sent = call->request;
	struct put_request put = {
		.body = &post->body, .meta = &post->meta, .expect = &post->expect};

	buffer_add_text(&call->form_key, pairs_get(&post->form.fields, "key"));
	if (buffer_check(&call->form_key, err) < 0 || make_put(post, sent, err) < 0)
		return -1;
	call->request = &post->as_put;
	int result = admit_as_put(post, call, err);

	put.key = call->target.key;
	put.only_if.guard = call->write_guard;
	if (result == 0)
		result = object_put(call->target.bucket, &put, &post->result, err);
	call->request = sent;
	return result;
}

static bool is_web_address(const char *url)
{
	return url && (text_starts_with(url, "http://") || text_starts_with(url, "https://")) &&
	       text_is_printable(url);
}

static void add_redirection(struct buffer *out, const struct post *post, const char *url)
{
	const struct pairs *fields = &post->form.fields;
	int length = (int)strcspn(url, "#");

	buffer_printf(out, "%.*s%cbucket=%s&key=", length, url,
		      memchr(url, '?', (size_t)length) ? '&' : '?', pairs_get(fields, "bucket"));
	percent_encode(out, pairs_get(fields, "key"), "");
	buffer_printf(out, "&etag=%%22%s%%22%s", post->result.content.etag, url + length);
}

static void add_location(struct buffer *out, const struct s3_call *call, const char *key)
{
	const struct request *request = call->request;

	if (call->server->settings->url && !call->virtual_host)
		buffer_printf(out, "%s/", call->server->settings->url);
	else
		buffer_printf(out, "%s://%s/", request->scheme, request->host);
	if (!call->virtual_host)
		buffer_printf(out, "%s/", call->target.bucket_name);
	percent_encode(out, key, "/");
}

static void add_receipt(struct response *response, const struct post *post, const char *location)
{
	struct buffer *out = &response->body;

	xml_declare(response);
	xml_open(out, "PostResponse");
	xml_label(out, "Location", location);
	xml_text(out, "Bucket", pairs_get(&post->form.fields, "bucket"));
	xml_label(out, "Key", pairs_get(&post->form.fields, "key"));
	xml_etag(out, post->result.content.etag);
	xml_close(out, "PostResponse");
}

static int success_status(const char *asked)
{
	if (asked && strcmp(asked, "200") == 0)
		return 200;
	return asked && strcmp(asked, "201") == 0 ? 201 : 204;
}

/* As at Amazon, a status or an address that makes no sense is passed over. */
static int answer(struct s3_call *call, const struct post *post, struct error *err)
{
	const struct pairs *fields = &post->form.fields;
	const char *url = pairs_get(fields, "success_action_redirect");
	struct response *response = call->response;
	SCOPED(buffer) location = {0};

	url = url ? url : pairs_get(fields, "redirect");
	response->status = success_status(pairs_get(fields, "success_action_status"));
	if (is_web_address(url)) {
		response->status = 303;
		add_redirection(&location, post, url);
	} else {
		add_location(&location, call, pairs_get(fields, "key"));
	}
	response_header(response, "Location", buffer_text(&location));
	http_add_etag(response, post->result.content.etag);
	checksum_add_headers(response, &post->result.content.checksum);
	s3_add_lifetime(call, &post->result);
	if (response->status == 201)
		add_receipt(response, post, buffer_text(&location));
	return buffer_check(&location, err);
}

/* They come before anybody is known, and are no upload yet. */
static int read_fields(struct post *post, const struct s3_call *call, struct error *err)
{
	post->payload.pace.lifted = false;
	int result =
		form_open(&post->form, s3_header(call, "content-type"), post->payload.reader, err);

	post->payload.pace.lifted = true;
	return result;
}

int s3_post_object(struct s3_call *call, struct error *err)
{
	SCOPED(post) post = {.body.read = read_body, .allowed.most = UINT64_MAX};
	struct form *form = &post.form;

	if (payload_open(&post.payload, call, err) < 0 || read_fields(&post, call, err) < 0 ||
	    settle_fields(form, call->target.bucket_name, err) < 0 ||
	    form_authenticate(call, &form->fields, &post.allowed, err) < 0 ||
	    store_file(&post, call, err) < 0)
		return -1;
	return answer(call, &post, err);
}
