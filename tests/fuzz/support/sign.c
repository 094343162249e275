#include "fuzz/support/sign.h"

#include "base/ascii.h"
#include "rest/rest.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define FAR_OFF "4000000000"

void signer_init(struct signer *signer, const char *access_key)
{
	char scope[SIGV4_SCOPE_SIZE];

	signer->access_key = access_key;
	CHECK_OK(caller_from_access_key(store, access_key, signer->secret, &signer->caller, ERR));
	time_format(signer->time, TIME_COMPACT, clock_now());
	(void)snprintf(scope, sizeof(scope), "%.8s/here/s3/aws4_request", signer->time);
	CHECK(sigv4_key_init(&signer->key, signer->secret, scope));
}

static int compare_fields(const void *a, const void *b)
{
	return strcmp(((const struct field *)a)->name, ((const struct field *)b)->name);
}

static void add_squeezed(struct buffer *out, const char *value)
{
	char *words = input_copy(value, strlen(value));
	const char *gap = "";

	for (const char *word; (word = strsep(&words, " \t"));) {
		if (*word)
			buffer_printf(out, "%s%s", gap, word);
		gap = *word ? " " : gap;
	}
}

void add_canonical_headers(struct buffer *out, const struct request *request, const char *prefix)
{
	size_t count = request->header_count;
	struct field *sorted = (void *)input_copy(request->headers, count * sizeof(*sorted));

	qsort(sorted, count, sizeof(*sorted), compare_fields);
	for (const struct field *header = sorted; header < sorted + count; header++) {
		if (!text_starts_with(header->name, prefix) || !*header->name || !*header->value ||
		    !ascii_only(header->name, "-."))
			continue;
		buffer_printf(out, "%s:", header->name);
		add_squeezed(out, header->value);
		buffer_add_char(out, '\n');
	}
}

void add_canonical_query(struct buffer *out, const struct request *request)
{
	struct sigv4_parameter *kept = calloc(request->query_count + 1, sizeof(*kept));
	size_t count = 0;

	CHECK(kept);
	for (size_t i = 0; i < request->query_count; i++)
		if (strcmp(request->query[i].name, "X-Amz-Signature") != 0)
			kept[count++] = (struct sigv4_parameter){request->query[i].name,
								 request->query[i].value};
	sigv4_add_query(out, kept, count);
	free(kept);
}

/* Adds the lines and the names of the headers to sign. */
static void choose_headers(const struct buffer *text, struct buffer *lines, struct buffer *names)
{
	SCOPED(message) message;

	message_init(&message, text);
	add_canonical_headers(lines, &message.request, "");
	for (struct input rest = input_of(lines); rest.left > 0; input_section(&rest, "\n"))
		buffer_printf(names, "%s%s", names->length ? ";" : "", input_until(&rest, ":"));
}

static void sign_v4(const struct signer *signer, const struct buffer *text,
		    struct sigv4_request canonical, char out[SIGV4_SIZE])
{
	SCOPED(message) message;
	SCOPED(buffer) path = {0};
	SCOPED(buffer) query = {0};

	message_init(&message, text);
	const char *hash = request_header(&message.request, "x-amz-content-sha256");

	percent_encode(&path, message.request.path, "/");
	add_canonical_query(&query, &message.request);
	canonical.method = message.request.method_name;
	canonical.path = buffer_text(&path);
	canonical.query = buffer_text(&query);
	canonical.payload_hash = hash ? hash : SIGV4_UNSIGNED_PAYLOAD;
	canonical.time = signer->time;
	sigv4_sign_request(&signer->key, &canonical, out);
}

static void supply_header(struct buffer *text, const char *name, const char *value)
{
	SCOPED(buffer) start = {0};

	buffer_printf(&start, "\n%s:", name);
	if (!strcasestr(buffer_text(text), start.data))
		message_add_header(text, name, value);
}

void sign_v4_header(const struct signer *signer, struct buffer *text)
{
	SCOPED(buffer) lines = {0};
	SCOPED(buffer) names = {0};
	SCOPED(buffer) header = {0};
	char signature[SIGV4_SIZE];

	supply_header(text, "host", SITE_DOMAIN);
	supply_header(text, "x-amz-content-sha256", SIGV4_UNSIGNED_PAYLOAD);
	message_add_header(text, "x-amz-date", signer->time);
	choose_headers(text, &lines, &names);
	sign_v4(signer, text,
		(struct sigv4_request){.headers = lines.data, .signed_headers = names.data},
		signature);
	buffer_printf(&header, SIGV4_ALGORITHM " Credential=%s/%s, SignedHeaders=%s, Signature=%s",
		      signer->access_key, signer->key.scope, names.data, signature);
	message_add_header(text, "authorization", header.data);
}

void sign_v4_url(const struct signer *signer, struct buffer *text)
{
	SCOPED(buffer) lines = {0};
	SCOPED(buffer) names = {0};
	SCOPED(buffer) query = {0};
	char signature[SIGV4_SIZE];

	supply_header(text, "host", SITE_DOMAIN);
	choose_headers(text, &lines, &names);
	buffer_printf(&query,
		      "X-Amz-Algorithm=" SIGV4_ALGORITHM "&X-Amz-Credential=%s/%s&X-Amz-Date=%s"
		      "&X-Amz-Expires=900&X-Amz-SignedHeaders=%s",
		      signer->access_key, signer->key.scope, signer->time, buffer_text(&names));
	message_add_query(text, query.data);
	sign_v4(signer, text,
		(struct sigv4_request){.headers = buffer_text(&lines),
				       .signed_headers = buffer_text(&names)},
		signature);
	buffer_resize(&query, 0);
	buffer_printf(&query, "X-Amz-Signature=%s", signature);
	message_add_query(text, query.data);
}

void add_subresources(struct buffer *out, const struct request *request)
{
	static const char *const names[] = {"acl", "partNumber", "uploadId", "versionId"};
	char separator = '?';

	for (size_t i = 0; i < COUNT_OF(names); i++) {
		const char *value = request_query(request, names[i]);

		if (!value)
			continue;
		buffer_printf(out, "%c%s%s%s", separator, names[i], *value ? "=" : "", value);
		separator = '&';
	}
}

static void sign_v2(const struct signer *signer, const struct buffer *text, const char *date,
		    char out[BASE64_SIZE(DIGEST_MAX)])
{
	SCOPED(message) message;
	SCOPED(buffer) signed_text = {0};
	const struct request *request = &message.request;
	char bucket[BUCKET_NAME_MAX + 1];

	message_init(&message, text);
	const char *md5 = request_header(request, "content-md5");
	const char *type = request_header(request, "content-type");

	buffer_printf(&signed_text, "%s\n%s\n%s\n%s\n", request->method_name, md5 ? md5 : "",
		      type ? type : "", date);
	add_canonical_headers(&signed_text, request, "x-amz-");
	if (server_virtual_bucket(&site.server, request, bucket, sizeof(bucket)))
		buffer_printf(&signed_text, "/%s", bucket);
	buffer_add_text(&signed_text, request->raw_path);
	add_subresources(&signed_text, request);
	struct digest mac = digest_hmac(DIGEST_SHA1, signer->secret, strlen(signer->secret),
					signed_text.data, signed_text.length);

	digest_base64(out, &mac);
}

void sign_v2_header(const struct signer *signer, struct buffer *text)
{
	SCOPED(buffer) header = {0};
	char date[TIME_TEXT_SIZE], signature[BASE64_SIZE(DIGEST_MAX)];

	message_add_header(text, "date", time_format(date, TIME_HTTP, clock_now()));
	sign_v2(signer, text, date, signature);
	buffer_printf(&header, "AWS %s:%s", signer->access_key, signature);
	message_add_header(text, "authorization", header.data);
}

void sign_v2_url(const struct signer *signer, struct buffer *text)
{
	SCOPED(buffer) query = {0};
	char signature[BASE64_SIZE(DIGEST_MAX)];

	sign_v2(signer, text, FAR_OFF, signature);
	buffer_printf(&query,
		      "AWSAccessKeyId=%s&Expires=" FAR_OFF "&Signature=", signer->access_key);
	percent_encode(&query, signature, "");
	message_add_query(text, query.data);
}

void sign_for_api(const char *access_key, struct buffer *text)
{
	SCOPED(message) message;
	char bearer[sizeof("Bearer ") + ROOT_TOKEN_SIZE] = "Bearer ";
	struct signer signer;

	signer_init(&signer, access_key);
	message_init(&message, text);
	if (!rest_owns(message.request.path)) {
		sign_v4_header(&signer, text);
		return;
	}
	if (signer.caller.kind == CALLER_ROOT)
		CHECK_OK(store_root_token(store, bearer + strlen(bearer), ERR));
	else
		text_copy(bearer + strlen(bearer), TOKEN_SIZE, signer.secret);
	message_add_header(text, "authorization", bearer);
}

void ask(struct reply *reply, const char *request, struct input body)
{
	SCOPED(buffer) text = {0};

	buffer_printf(&text, "%s\n\n", request);
	substitute(&text, "@UPLOAD@", site.upload.id);
	buffer_add(&text, body.next, body.left);
	sign_for_api(ACCESS_KEY_ROOT, &text);
	reply_to(reply, &text);
}

void ask_about(const char *key)
{
	static const char *const requests[] = {
		"GET /box/@KEY@\nx-amz-checksum-mode: ENABLED",
		"GET /box/@KEY@?partNumber=2",
		"GET /box/@KEY@?attributes\nx-amz-object-attributes: ETag,Checksum,ObjectParts",
		"GET /box/@KEY@?acl",
		"GET /box/@KEY@?tagging",
		"GET /v1/box/@KEY@",
		"GET /v1/box/@KEY@?retention",
	};
	SCOPED(buffer) encoded = {0};
	SCOPED(reply) reply = {0};

	percent_encode(&encoded, key, "");
	for (size_t i = 0; i < COUNT_OF(requests); i++) {
		SCOPED(buffer) request = {0};

		buffer_add_text(&request, requests[i]);
		substitute(&request, "@KEY@", buffer_text(&encoded));
		ask(&reply, request.data, NO_BODY);
	}
}
