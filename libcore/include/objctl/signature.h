/* Amazon's Signature Version 4: what the making and the checking of a signature share. */
#pragma once

#include <objctl/access.h>

#define SIGV4_ALGORITHM "AWS4-HMAC-SHA256"
#define SIGV4_UNSIGNED_PAYLOAD "UNSIGNED-PAYLOAD"
#define SIGV4_DEFAULT_REGION "us-east-1"
#define SIGV4_EXPIRES_MAX 604800
#define SIGV4_SCOPE_SIZE 128
#define SIGV4_SIZE HEX_SIZE(32)

/* A secret narrowed to one day and region. It owns no memory, and may be kept and copied. */
struct sigv4_key {
	char scope[SIGV4_SCOPE_SIZE]; /* "20260102/us-east-1/s3/aws4_request" */
	struct digest secret;
};

/* False if `scope` or `secret` is too long. */
bool sigv4_key_init(struct sigv4_key *key, const char *secret, const char *scope);

/*
 * Signs `text`, the lines that follow the scope in a string to sign, at `time`
 * (TIME_COMPACT). `algorithm` is the first line: SIGV4_ALGORITHM, with a suffix
 * for the chunks and the trailer of a body.
 */
void sigv4_sign(const struct sigv4_key *key, const char *algorithm, const char *time,
		const char *text, char out[SIGV4_SIZE]);

/* Signs the policy of a browser's form, as it stands there in base64. */
void sigv4_sign_form(const struct sigv4_key *key, const char *policy, char out[SIGV4_SIZE]);

/* The parts of a canonical request, each already in canonical form. */
struct sigv4_request {
	const char *method;
	const char *path;	    /* percent-encoded, but for the slashes */
	const char *query;	    /* see sigv4_add_query */
	const char *headers;	    /* a "name:value\n" line for each signed header */
	const char *signed_headers; /* their names, between semicolons */
	const char *payload_hash;
	const char *time; /* TIME_COMPACT */
};

void sigv4_sign_request(const struct sigv4_key *key, const struct sigv4_request *request,
			char out[SIGV4_SIZE]);

/* A query parameter, decoded. One without a value has "". */
struct sigv4_parameter {
	const char *name;
	const char *value;
};

/* Adds the canonical query string. Sorts `parameters`. */
void sigv4_add_query(struct buffer *out, struct sigv4_parameter *parameters, size_t count);

struct presign_request {
	/*
	 * The server's address as the URL's user will see it: "http://host:9000".
	 * A path after the host is taken to be one that a proxy strips.
	 */
	const char *base_url;
	const char *method; /* NULL: "GET" */
	const char *bucket;
	const char *key;
	const char *version_id; /* may be NULL */
	const char *access_key; /* NULL: the weakest that opens the bucket */
	uint64_t expires;	/* seconds from now, 1 to SIGV4_EXPIRES_MAX */
};

/*
 * Adds a URL with which anybody can make that one request until it expires.
 * The object need not exist. Fails with ERR_INVALID on a bad base or lifetime.
 */
MUST_CHECK int presign_url(struct store *store, const struct presign_request *request,
			   struct buffer *out, struct error *err);
/*
 * The same for a browser's form: adds the URL to post it to, and its `fields`. A
 * key that ends in "${filename}" allows any with that start.
 */
MUST_CHECK int presign_form(struct store *store, const struct presign_request *request,
			    uint64_t size_max, struct buffer *url, struct pairs *fields,
			    struct error *err);
