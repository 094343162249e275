#include <objctl/clock.h>
#include <objctl/signature.h>

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#define HOST_SIZE 264

struct origin {
	const char *scheme;
	char host[HOST_SIZE]; /* as a client will put it in the Host header */
	const char *path;
	int path_length;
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
	buffer_printf(out, "X-Amz-Algorithm=" SIGV4_ALGORITHM "&X-Amz-Credential=%s%%2F",
		      access_key);
	percent_encode(out, scope, "");
	buffer_printf(out, "&X-Amz-Date=%s&X-Amz-Expires=%" PRIu64 "&X-Amz-SignedHeaders=host",
		      time, expires);
}

static int sign(const struct presign_request *request, const struct origin *origin,
		const char *access_key, const char *secret, struct buffer *out, struct error *err)
{
	SCOPED(buffer) path = {0};
	SCOPED(buffer) query = {0};
	char time[TIME_TEXT_SIZE], scope[SIGV4_SCOPE_SIZE], signature[SIGV4_SIZE];
	char headers[HOST_SIZE + sizeof("host:\n")];
	struct sigv4_key key;

	time_format(time, TIME_COMPACT, clock_now());
	(void)snprintf(scope, sizeof(scope), "%.8s/" SIGV4_DEFAULT_REGION "/s3/aws4_request", time);
	(void)snprintf(headers, sizeof(headers), "host:%s\n", origin->host);
	buffer_printf(&path, "/%s/", request->bucket);
	percent_encode(&path, request->key, "/");
	add_query(&query, access_key, scope, time, request->expires);
	sigv4_key_init(&key, secret, scope);
	if (buffer_check(&path, err) < 0 || buffer_check(&query, err) < 0)
		return -1;
	sigv4_sign_request(&key,
			   &(struct sigv4_request){
				   .method = request->method ? request->method : "GET",
				   .path = buffer_text(&path),
				   .query = buffer_text(&query),
				   .headers = headers,
				   .signed_headers = "host",
				   .payload_hash = SIGV4_UNSIGNED_PAYLOAD,
				   .time = time,
			   },
			   signature);
	add_location(out, origin, request);
	buffer_printf(out, "?%s&X-Amz-Signature=%s", buffer_text(&query), signature);
	return buffer_check(out, err);
}

int presign_url(struct store *store, const struct presign_request *request, struct buffer *out,
		struct error *err)
{
	const char *access_key = request->access_key;
	char secret[TOKEN_SIZE];
	struct origin origin = {0};

	if (request->expires < 1 || request->expires > SIGV4_EXPIRES_MAX)
		return error_set(err, ERR_INVALID,
				 "a presigned URL lasts from 1 second to 7 days, not %" PRIu64
				 " seconds",
				 request->expires);
	if (!access_key)
		access_key = strcmp(request->bucket, BUCKET_DEFAULT) == 0 ? ACCESS_KEY_ROOT
									  : request->bucket;
	if (bucket_name_check(request->bucket, err) < 0 || key_check(request->key, err) < 0 ||
	    parse_origin(&origin, request->base_url, err) < 0 ||
	    token_derive(store, access_key, secret, err) < 0)
		return -1;
	return sign(request, &origin, access_key, secret, out, err);
}
