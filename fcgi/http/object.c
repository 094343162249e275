#include "http/object.h"

#include <objctl/clock.h>

#include <inttypes.h>
#include <string.h>

/* The response headers that a writer may set. No other stored name is ever sent. */
static const struct stored_header {
	const char *name;
	const char *spelling;
	bool guides_caches; /* so a 304 repeats it */
} stored_headers[] = {
	{"cache-control", "Cache-Control", true},
	{"content-disposition", "Content-Disposition", false},
	{"content-encoding", "Content-Encoding", false},
	{"content-language", "Content-Language", false},
	{"expires", "Expires", true},
};

/* Where in `spellings` the header `name` is, with or without underscores; else `name`. */
static const char *find_spelling(const char *spellings, const char *name)
{
	for (const char *next = spellings; next && *next; next += *next == ';') {
		size_t length = strcspn(next, ";");
		size_t same = 0;

		while (same < length && name[same] == (next[same] == '_' ? '-' : next[same]))
			same++;
		if (same == length && name[same] == '\0')
			return next;
		next += length;
	}
	return name;
}

static int collect_user(const struct field *header, const char *spellings, struct meta *meta,
			struct error *err)
{
	SCOPED(buffer) name = {0};
	size_t skip = strlen(USER_META_PREFIX);

	buffer_add(&name, find_spelling(spellings, header->name) + skip,
		   strlen(header->name) - skip);
	if (buffer_check(&name, err) < 0)
		return -1;
	return pairs_set(&meta->user, buffer_text(&name), header->value, err);
}

static int collect_header(const struct field *header, const char *spellings, struct meta *meta,
			  struct error *err)
{
	if (text_starts_with(header->name, USER_META_PREFIX))
		return collect_user(header, spellings, meta, err);
	if (!*header->value)
		return 0;
	if (strcmp(header->name, "content-type") == 0)
		return meta_set_content_type(meta, header->value, err);
	for (size_t i = 0; i < COUNT_OF(stored_headers); i++)
		if (strcmp(header->name, stored_headers[i].name) == 0)
			return pairs_set(&meta->headers, header->name, header->value, err);
	return 0;
}

int http_collect_meta(const struct request *request, const char *spellings, struct meta *meta,
		      struct error *err)
{
	for (size_t i = 0; i < request->header_count; i++)
		if (collect_header(&request->headers[i], spellings, meta, err) < 0)
			return -1;
	return meta_check(meta, err);
}

int http_content_md5(const struct request *request, struct digest *out, struct error *err)
{
	const char *text = request_header(request, "content-md5");

	if (text && !digest_from_base64(out, DIGEST_MD5, text))
		return error_set(err, ERR_INVALID, "Content-MD5 is not the base64 of 16 bytes");
	return 0;
}

char *http_quote_etag(char out[QUOTED_ETAG_SIZE], const char *etag)
{
	size_t length = strnlen(etag, ETAG_SIZE - 1);

	out[0] = '"';
	memcpy(out + 1, etag, length);
	out[length + 1] = '"';
	out[length + 2] = '\0';
	return out;
}

void http_add_etag(struct response *response, const char *etag)
{
	char quoted[QUOTED_ETAG_SIZE];

	response_header(response, "ETag", http_quote_etag(quoted, etag));
}

void http_add_append_state(struct response *response, const struct object_info *info)
{
	response_header_number(response, "x-object-sealed-length", info->sealed.size);
	response_header_number(response, "x-object-epoch", info->epoch);
}

static const char *overridden(const struct send_options *options, const char *name,
			      const char *stored)
{
	const char *value = options->overrides ? pairs_get(options->overrides, name) : NULL;

	return value ? value : stored;
}

static void add_stored_headers(struct response *response, const struct meta *meta,
			       const struct send_options *options, bool guides_caches)
{
	for (size_t i = 0; i < COUNT_OF(stored_headers); i++) {
		const struct stored_header *header = &stored_headers[i];
		const char *value =
			overridden(options, header->name, pairs_get(&meta->headers, header->name));

		if (value && header->guides_caches == guides_caches)
			response_header(response, header->spelling, value);
	}
}

static void add_cache_headers(struct response *response, const struct object_info *info,
			      const struct send_options *options)
{
	char modified[TIME_TEXT_SIZE];

	http_add_etag(response, info->content.etag);
	response_header(response, "Last-Modified",
			time_format(modified, TIME_HTTP, info->modified));
	add_stored_headers(response, &info->meta, options, true);
}

static void add_content_headers(struct response *response, const struct meta *meta,
				const struct send_options *options)
{
	const char *type = overridden(options, "content-type", meta->content_type);

	response_header(response, "Content-Type", type ? type : CONTENT_TYPE_DEFAULT);
	response_header(response, "Accept-Ranges", "bytes");
	add_stored_headers(response, meta, options, false);
	for (size_t i = 0; i < meta->user.count; i++) {
		buffer_add_text(&response->headers, USER_META_PREFIX);
		response_header(response, meta->user.items[i].name, meta->user.items[i].value);
	}
}

static int send_content(const struct request *request, struct response *response,
			struct object *object, const struct send_options *options,
			struct error *err)
{
	const struct object_info *info = object_info(object);
	struct byte_range range;

	if (options->range)
		range = *options->range;
	else if (http_range(request, info, &range, err) < 0)
		return -1;
	add_content_headers(response, &info->meta, options);
	if (range.partial && range.length > 0) {
		response->status = 206;
		response_header_printf(response, "Content-Range",
				       "bytes %" PRIu64 "-%" PRIu64 "/%" PRIu64, range.offset,
				       range.offset + range.length - 1, info->content.size);
	}
	return response_stream(response, object_read(object, range.offset, range.length),
			       range.length, err);
}

int http_send_object(const struct request *request, struct response *response,
		     struct object *object, const struct send_options *options, struct error *err)
{
	static const struct send_options plain;
	const struct object_info *info = object_info(object);
	struct http_conditions conditions;
	enum verdict verdict =
		http_conditions_judge(http_conditions_read(&conditions, request, ""), info);

	if (verdict == VERDICT_FAILED)
		return error_set(err, ERR_ETAG_MISMATCH,
				 "the object does not meet If-Match or If-Unmodified-Since");
	if (!options)
		options = &plain;
	add_cache_headers(response, info, options);
	if (verdict == VERDICT_PROCEED)
		return send_content(request, response, object, options, err);
	response->status = 304;
	return 0;
}

int http_no_wait(const struct request *request, bool *out, struct error *err)
{
	const char *value = request_header(request, "x-object-no-wait");

	*out = false;
	if (value && !boolean_parse(value, out))
		return error_set(err, ERR_INVALID, "X-Object-No-Wait must be true or false");
	return 0;
}
