#include <objctl/clock.h>
#include <objctl/signature.h>

#include <inttypes.h>
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define HOST_SIZE 264
#define FILE_NAME_MARK "${filename}"

struct origin {
	const char *scheme;
	char host[HOST_SIZE]; /* as a client will put it in the Host header */
	const char *path;
	int path_length;
};

struct signer {
	struct origin origin;
	const char *access_key;
	struct sigv4_key key;
	int64_t now;
	char time[TIME_TEXT_SIZE];
};

static int parse_origin(struct origin *origin, const char *url, struct error *err)
{
	bool secure = strncasecmp(url, "https://", strlen("https://")) == 0;
	const char *default_port = secure ? ":443" : ":80";
	const char *host;
	size_t length;

	origin->scheme = secure ? "https://" : "http://";
	if (strncasecmp(url, origin->scheme, strlen(origin->scheme)) != 0)
		return error_set(err, ERR_INVALID, "%s is not an http:// or https:// URL", url);
	host = url + strlen(origin->scheme);
	length = strcspn(host, "/");
	if (length == 0 || length >= HOST_SIZE || strpbrk(host, "@?# "))
		return error_set(err, ERR_INVALID, "%s is not the address of a server", url);
	text_copy(origin->host, length + 1, host);
	text_lower(origin->host);
	if (text_ends_with(origin->host, default_port))
		origin->host[length - strlen(default_port)] = '\0';
	origin->path = host + length;
	origin->path_length = (int)strlen(origin->path) - text_ends_with(origin->path, "/");
	return 0;
}

static bool has_dot_segment(const char *key)
{
	for (const char *next = key;; next++) {
		size_t length = strcspn(next, "/");

		if (length > 0 && length <= 2 && strspn(next, ".") == length)
			return true;
		next += length;
		if (!*next)
			return false;
	}
}

/* Clients resolve "." and ".." in a URL, so such a key is hidden from them as one segment. */
static void add_location(struct buffer *out, const struct origin *origin,
			 const struct presign_request *request)
{
	bool hide = has_dot_segment(request->key);

	buffer_printf(out, "%s%s%.*s/%s%s", origin->scheme, origin->host, origin->path_length,
		      origin->path, request->bucket,
		      hide && !strchr(request->key, '/') ? "%2F" : "/");
	percent_encode(out, request->key, hide ? "" : "/");
}

static void add_query(struct buffer *out, const char *access_key, const char *scope,
		      const char *time, uint64_t expires)
{
	buffer_add_text(out, "X-Amz-Algorithm=" SIGV4_ALGORITHM "&X-Amz-Credential=");
	percent_encode(out, access_key, "");
	buffer_add_text(out, "%2F");
	percent_encode(out, scope, "");
	buffer_printf(out, "&X-Amz-Date=%s&X-Amz-Expires=%" PRIu64 "&X-Amz-SignedHeaders=host",
		      time, expires);
}

static int signer_init(struct signer *signer, struct store *store,
		       const struct presign_request *request, struct error *err)
{
	const char *weakest =
		strcmp(request->bucket, BUCKET_DEFAULT) == 0 ? ACCESS_KEY_ROOT : request->bucket;
	char secret[TOKEN_SIZE], scope[SIGV4_SCOPE_SIZE];
	struct caller caller;

	*signer = (struct signer){.access_key = request->access_key ? request->access_key : weakest,
				  .now = clock_now()};
	if (request->expires < 1 || request->expires > SIGV4_EXPIRES_MAX)
		return error_set(err, ERR_INVALID,
				 "a presigned URL lasts from 1 second to 7 days, not %" PRIu64
				 " seconds",
				 request->expires);
	if (bucket_name_check(request->bucket, err) < 0 || key_check(request->key, err) < 0 ||
	    parse_origin(&signer->origin, request->base_url, err) < 0 ||
	    caller_from_access_key(store, signer->access_key, secret, &caller, err) < 0)
		return -1;
	time_format(signer->time, TIME_COMPACT, signer->now);
	(void)snprintf(scope, sizeof(scope), "%.8s/" SIGV4_DEFAULT_REGION "/s3/aws4_request",
		       signer->time);
	sigv4_key_init(&signer->key, secret, scope);
	return 0;
}

int presign_url(struct store *store, const struct presign_request *request, struct buffer *out,
		struct error *err)
{
	SCOPED(buffer) path = {0};
	SCOPED(buffer) query = {0};
	char headers[HOST_SIZE + sizeof("host:\n")], signature[SIGV4_SIZE];
	struct signer signer;

	if (signer_init(&signer, store, request, err) < 0)
		return -1;
	(void)snprintf(headers, sizeof(headers), "host:%s\n", signer.origin.host);
	buffer_printf(&path, "/%s/", request->bucket);
	percent_encode(&path, request->key, "/");
	add_query(&query, signer.access_key, signer.key.scope, signer.time, request->expires);
	if (request->version_id) {
		buffer_add_text(&query, "&versionId=");
		percent_encode(&query, request->version_id, "");
	}
	if (buffer_check(&path, err) < 0 || buffer_check(&query, err) < 0)
		return -1;
	sigv4_sign_request(&signer.key,
			   &(struct sigv4_request){
				   .method = request->method ? request->method : "GET",
				   .path = buffer_text(&path),
				   .query = buffer_text(&query),
				   .headers = headers,
				   .signed_headers = "host",
				   .payload_hash = SIGV4_UNSIGNED_PAYLOAD,
				   .time = signer.time,
			   },
			   signature);
	add_location(out, &signer.origin, request);
	buffer_printf(out, "?%s&X-Amz-Signature=%s", buffer_text(&query), signature);
	return buffer_check(out, err);
}

/* NULL when memory runs out. */
static char *make_policy(const struct signer *signer, const struct presign_request *request,
			 const char *credential, uint64_t size_max)
{
	bool is_prefix = text_ends_with(request->key, FILE_NAME_MARK);
	size_t length = strlen(request->key) - (is_prefix ? strlen(FILE_NAME_MARK) : 0);
	char expiration[TIME_TEXT_SIZE];

	time_format(expiration, TIME_RFC3339,
		    signer->now + (int64_t)request->expires * NANOSECONDS);
	json_t *policy = json_pack(
		"{ss s[{ss} [sss%] [siI] {ss} {ss} {ss}]}", "expiration", expiration, "conditions",
		"bucket", request->bucket, is_prefix ? "starts-with" : "eq", "$key", request->key,
		length, "content-length-range", 0, (json_int_t)smaller(size_max, INT64_MAX),
		"x-amz-algorithm", SIGV4_ALGORITHM, "x-amz-credential", credential, "x-amz-date",
		signer->time);
	char *text = policy ? json_dumps(policy, JSON_COMPACT) : NULL;
	char *encoded = text ? malloc(BASE64_SIZE(strlen(text))) : NULL;

	if (encoded)
		base64_encode(encoded, text, strlen(text));
	free(text);
	json_decref(policy);
	return encoded;
}

static int set_fields(struct pairs *fields, const struct signer *signer, const char *credential,
		      const char *policy, struct error *err)
{
	char signature[SIGV4_SIZE];

	sigv4_sign_form(&signer->key, policy, signature);
	if (pairs_set(fields, "x-amz-algorithm", SIGV4_ALGORITHM, err) < 0 ||
	    pairs_set(fields, "x-amz-credential", credential, err) < 0 ||
	    pairs_set(fields, "x-amz-date", signer->time, err) < 0 ||
	    pairs_set(fields, "policy", policy, err) < 0)
		return -1;
	return pairs_set(fields, "x-amz-signature", signature, err);
}

int presign_form(struct store *store, const struct presign_request *request, uint64_t size_max,
		 struct buffer *url, struct pairs *fields, struct error *err)
{
	char credential[ACCESS_KEY_SIZE + SIGV4_SCOPE_SIZE];
	struct signer signer;
	const struct origin *origin = &signer.origin;

	if (signer_init(&signer, store, request, err) < 0 ||
	    pairs_set(fields, "key", request->key, err) < 0)
		return -1;
	(void)snprintf(credential, sizeof(credential), "%s/%s", signer.access_key,
		       signer.key.scope);
	buffer_printf(url, "%s%s%.*s/%s", origin->scheme, origin->host, origin->path_length,
		      origin->path, request->bucket);
	char *policy = make_policy(&signer, request, credential, size_max);
	int result = policy ? set_fields(fields, &signer, credential, policy, err)
			    : error_no_memory(err);

	free(policy);
	return result < 0 ? -1 : buffer_check(url, err);
}
