/* Which bucket and key a request is about. */
#include "s3/auth.h"
#include "s3/fault.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define HOST_NAME_SIZE 256

static bool stands_for_header(const char *parameter)
{
	return strncasecmp(parameter, "x-amz-", strlen("x-amz-")) == 0 &&
	       !s3_is_signature_parameter(parameter);
}

static void widen_by(struct s3_call *call, const struct field *parameter)
{
	struct buffer *names = &call->widened_names;
	char *name = names->data + names->length;

	buffer_add(names, parameter->name, strlen(parameter->name) + 1);
	text_lower(name);
	buffer_printf(&call->spellings, "%s;", name);
	for (char *mark = name; (mark = strchr(mark, '_'));)
		*mark = '-';
	if (!request_header(&call->widened, name))
		call->widened.headers[call->widened.header_count++] =
			(struct field){name, parameter->value};
}

/* A presigned URL carries its x-amz-* headers in the query. */
static int widen(struct s3_call *call, struct error *err)
{
	const struct request *request = call->request;
	size_t room = 0;

	for (size_t i = 0; i < request->query_count; i++)
		if (stands_for_header(request->query[i].name))
			room += strlen(request->query[i].name) + 1;
	if (room == 0)
		return 0;
	call->widened = *request;
	call->widened.headers =
		calloc(request->header_count + request->query_count, sizeof(struct field));
	/* With all the room there at once, the names never move. */
	if (!call->widened.headers || !buffer_reserve(&call->widened_names, room))
		return error_no_memory(err);
	for (size_t i = 0; i < request->header_count; i++)
		call->widened.headers[i] = request->headers[i];
	for (size_t i = 0; i < request->query_count; i++)
		if (stands_for_header(request->query[i].name))
			widen_by(call, &request->query[i]);
	call->request = &call->widened;
	return buffer_check(&call->spellings, err);
}

static int name_target(struct place *target, const char *bucket, size_t length, const char *key,
		       struct error *err)
{
	buffer_add(&target->text, bucket, length);
	if (buffer_check(&target->text, err) < 0)
		return -1;
	target->bucket_name = buffer_text(&target->text);
	target->key = *key ? key : NULL;
	if (bucket_name_check(target->bucket_name, err) < 0)
		return -1;
	if (target->key && key_check(key, err) < 0)
		return s3_refine(err, ERR_INVALID_KEY, S3_INVALID_URI);
	return 0;
}

int s3_locate_target(struct s3_call *call, struct error *err)
{
	const char *path = call->request->path;
	char host[HOST_NAME_SIZE];
	size_t length;

	if (call->request->malformed || *path++ != '/')
		return s3_fail(err, S3_INVALID_URI, "the URL has a bad percent escape");
	if (widen(call, err) < 0)
		return -1;
	call->virtual_host = server_virtual_bucket(call->server, call->request, host, sizeof(host));
	if (call->virtual_host)
		return name_target(&call->target, host, strlen(host), path, err);
	if (!*path)
		return 0;
	length = strcspn(path, "/");
	return name_target(&call->target, path, length, path + length + (path[length] == '/'), err);
}

/* Decodes the first `length` bytes of a header, less one leading slash, into the source's text. */
static int decode_source(struct s3_call *call, const char *value, size_t length, struct error *err)
{
	struct buffer *text = &call->source.text;
	size_t skip = length > 0 && *value == '/';

	if (length == skip)
		return s3_fail(err, S3_INVALID_ARGUMENT, "the source is empty");
	buffer_add(text, value + skip, length - skip);
	if (buffer_check(text, err) < 0)
		return -1;
	if (!percent_decode(text->data))
		return s3_fail(err, S3_INVALID_ARGUMENT, "the source \"%s\" is not URL-encoded",
			       value);
	return 0;
}

int s3_locate_copy_source(struct s3_call *call, struct error *err)
{
	const char *value = s3_header(call, "x-amz-copy-source");
	const char *version = strstr(value, "?versionId=");
	struct place *source = &call->source;
	char *slash;

	if (decode_source(call, value, version ? (size_t)(version - value) : strlen(value), err) <
	    0)
		return -1;
	slash = strchr(source->text.data, '/');
	if (!slash || !slash[1])
		return s3_fail(err, S3_INVALID_ARGUMENT,
			       "x-amz-copy-source must be BUCKET/KEY, not \"%s\"", value);
	*slash = '\0';
	source->bucket_name = source->text.data;
	source->key = slash + 1;
	source->version.id = version ? version + strlen("?versionId=") : NULL;
	return bucket_name_check(source->bucket_name, err) < 0 ? -1 : key_check(source->key, err);
}

int s3_locate_rename_source(struct s3_call *call, struct error *err)
{
	const char *value = s3_header(call, "x-amz-rename-source");
	struct place *source = &call->source;
	size_t length = strlen(call->target.bucket_name);

	if (!value)
		return s3_fail(err, S3_INVALID_REQUEST, "a rename needs x-amz-rename-source");
	if (decode_source(call, value, strlen(value), err) < 0)
		return -1;
	source->bucket_name = call->target.bucket_name;
	source->key = source->text.data;
	if (text_starts_with(source->key, source->bucket_name) && source->key[length] == '/')
		source->key += length + 1;
	return key_check(source->key, err);
}
