#include <objctl/signature.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SECRET_MAX 128
#define HMAC_BLOCK 64

bool sigv4_key_init(struct sigv4_key *key, const char *secret, const char *scope)
{
	char first[sizeof("AWS4") + SECRET_MAX];
	size_t length = strcspn(scope, "/");

	if (strlen(secret) > SECRET_MAX || !text_copy(key->scope, sizeof(key->scope), scope))
		return false;
	(void)snprintf(first, sizeof(first), "AWS4%s", secret);
	key->secret = digest_hmac(DIGEST_SHA256, first, strlen(first), scope, length);
	while (scope[length]) {
		scope += length + 1;
		length = strcspn(scope, "/");
		key->secret = digest_hmac(DIGEST_SHA256, key->secret.bytes,
					  digest_size(DIGEST_SHA256), scope, length);
	}
	return true;
}

static void hash_lines(struct hasher *hasher, const char *const *lines, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		if (i > 0)
			hasher_add(hasher, "\n", 1);
		hasher_add(hasher, lines[i], strlen(lines[i]));
	}
}

/* One half of an HMAC. Spelled out so that the lines are hashed where they lie, with no copy. */
static void hash_padded_key(struct hasher *hasher, const struct sigv4_key *key, uint8_t pad)
{
	uint8_t block[HMAC_BLOCK];

	memset(block, pad, sizeof(block));
	for (size_t i = 0; i < sizeof(key->secret.bytes); i++)
		block[i] ^= key->secret.bytes[i];
	hasher_init(hasher, DIGEST_SHA256);
	hasher_add(hasher, block, sizeof(block));
}

void sigv4_sign(const struct sigv4_key *key, const char *algorithm, const char *time,
		const char *text, char out[SIGV4_SIZE])
{
	const char *const lines[] = {algorithm, time, key->scope, text};
	struct hasher hasher;
	struct digest digest;

	hash_padded_key(&hasher, key, 0x36);
	hash_lines(&hasher, lines, COUNT_OF(lines));
	digest = hasher_finish(&hasher);
	hash_padded_key(&hasher, key, 0x5c);
	hasher_add(&hasher, digest.bytes, digest_size(DIGEST_SHA256));
	digest = hasher_finish(&hasher);
	digest_hex(out, &digest);
}

void sigv4_sign_form(const struct sigv4_key *key, const char *policy, char out[SIGV4_SIZE])
{
	struct digest mac = digest_hmac(DIGEST_SHA256, key->secret.bytes,
					digest_size(DIGEST_SHA256), policy, strlen(policy));

	digest_hex(out, &mac);
}

void sigv4_sign_request(const struct sigv4_key *key, const struct sigv4_request *request,
			char out[SIGV4_SIZE])
{
	const char *const lines[] = {request->method,	      request->path,
				     request->query,	      request->headers,
				     request->signed_headers, request->payload_hash};
	char hex[SIGV4_SIZE];
	struct hasher hasher;
	struct digest digest;

	hasher_init(&hasher, DIGEST_SHA256);
	hash_lines(&hasher, lines, COUNT_OF(lines));
	digest = hasher_finish(&hasher);
	sigv4_sign(key, SIGV4_ALGORITHM, request->time, digest_hex(hex, &digest), out);
}

/* Where a byte sorts once it is percent-encoded: "%" comes before every unreserved character. */
static int encoded_rank(unsigned char byte)
{
	bool is_letter = (byte | 0x20) >= 'a' && (byte | 0x20) <= 'z';
	bool is_kept = is_letter || (byte >= '0' && byte <= '9') || (byte && strchr("-._~", byte));

	return is_kept ? 256 + byte : byte;
}

static int compare_encoded(const char *a, const char *b)
{
	while (*a && *a == *b) {
		a++;
		b++;
	}
	return encoded_rank((unsigned char)*a) - encoded_rank((unsigned char)*b);
}

static int compare_parameters(const void *first, const void *second)
{
	const struct sigv4_parameter *a = first;
	const struct sigv4_parameter *b = second;
	int order = compare_encoded(a->name, b->name);

	return order ? order : compare_encoded(a->value, b->value);
}

void sigv4_add_query(struct buffer *out, struct sigv4_parameter *parameters, size_t count)
{
	if (count > 1)
		qsort(parameters, count, sizeof(*parameters), compare_parameters);
	for (size_t i = 0; i < count; i++) {
		if (i > 0)
			buffer_add_char(out, '&');
		percent_encode(out, parameters[i].name, "");
		buffer_add_char(out, '=');
		percent_encode(out, parameters[i].value, "");
	}
}
