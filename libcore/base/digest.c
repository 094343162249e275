/* OpenSSL's older calls need no allocation, and spare a process the start-up of its providers. */
#define OPENSSL_API_COMPAT 0x10101000L

#include <objctl/digest.h>

#include "base/ascii.h"
#include "base/crc.h"

#include <assert.h>
#include <errno.h>
#include <openssl/md5.h>
#include <openssl/sha.h>
#include <string.h>
#include <sys/random.h>

#define HMAC_BLOCK 64

static_assert(sizeof(SHA256_CTX) <= sizeof(((struct hasher *)NULL)->state) &&
		      sizeof(SHA_CTX) <= sizeof(SHA256_CTX) &&
		      sizeof(MD5_CTX) <= sizeof(SHA256_CTX),
	      "every context fits a hasher");

static const struct {
	const char *name;
	size_t size;
} kinds[] = {
	[DIGEST_NONE] = {"", 0},
	[DIGEST_CRC32] = {"CRC32", 4},
	[DIGEST_CRC32C] = {"CRC32C", 4},
	[DIGEST_CRC64NVME] = {"CRC64NVME", 8},
	[DIGEST_SHA1] = {"SHA1", SHA_DIGEST_LENGTH},
	[DIGEST_SHA256] = {"SHA256", SHA256_DIGEST_LENGTH},
	[DIGEST_MD5] = {"MD5", MD5_DIGEST_LENGTH},
};

size_t digest_size(enum digest_kind kind)
{
	return (size_t)kind < COUNT_OF(kinds) ? kinds[kind].size : 0;
}

const char *digest_name(enum digest_kind kind)
{
	return (size_t)kind < COUNT_OF(kinds) ? kinds[kind].name : "";
}

enum digest_kind digest_kind_parse(const char *name)
{
	for (size_t kind = 0; kind < COUNT_OF(kinds); kind++)
		if (ascii_same(name, kinds[kind].name))
			return (enum digest_kind)kind;
	return DIGEST_NONE;
}

bool digest_is_crc(enum digest_kind kind)
{
	return kind == DIGEST_CRC32 || kind == DIGEST_CRC32C || kind == DIGEST_CRC64NVME;
}

/* Takes the same time wherever the first difference is. */
static bool bytes_equal(const void *a, const void *b, size_t length)
{
	const volatile uint8_t *left = a;
	const volatile uint8_t *right = b;
	unsigned difference = 0;

	for (size_t i = 0; i < length; i++)
		difference |= (unsigned)(left[i] ^ right[i]);
	return difference == 0;
}

bool digest_equal(const struct digest *a, const struct digest *b)
{
	return a->kind == b->kind && bytes_equal(a->bytes, b->bytes, digest_size(a->kind));
}

bool secret_equal(const char *a, const char *b)
{
	size_t length = strlen(a);

	return length == strlen(b) && bytes_equal(a, b, length);
}

char *digest_hex(char out[HEX_SIZE(DIGEST_MAX)], const struct digest *digest)
{
	hex_encode(out, digest->bytes, digest_size(digest->kind));
	return out;
}

char *digest_base64(char out[BASE64_SIZE(DIGEST_MAX)], const struct digest *digest)
{
	base64_encode(out, digest->bytes, digest_size(digest->kind));
	return out;
}

static bool digest_decode(struct digest *digest, enum digest_kind kind, const char *text,
			  ssize_t (*decode)(void *out, size_t size, const char *text))
{
	struct digest decoded = {.kind = kind};
	size_t size = digest_size(kind);

	if (size == 0 || decode(decoded.bytes, size, text) != (ssize_t)size)
		return false;
	*digest = decoded;
	return true;
}

bool digest_from_hex(struct digest *digest, enum digest_kind kind, const char *text)
{
	return digest_decode(digest, kind, text, hex_decode);
}

bool digest_from_base64(struct digest *digest, enum digest_kind kind, const char *text)
{
	return digest_decode(digest, kind, text, base64_decode);
}

static uint64_t crc_load(const struct digest *digest)
{
	uint64_t crc = 0;

	for (size_t i = 0; i < digest_size(digest->kind); i++)
		crc = crc << 8 | digest->bytes[i];
	return crc;
}

static void crc_store(struct digest *digest, uint64_t crc)
{
	for (size_t i = digest_size(digest->kind); i > 0; i--, crc >>= 8)
		digest->bytes[i - 1] = (uint8_t)crc;
}

void hasher_init(struct hasher *hasher, enum digest_kind kind)
{
	void *context = hasher->state;

	hasher->kind = kind;
	if (kind == DIGEST_SHA1)
		SHA1_Init(context);
	else if (kind == DIGEST_SHA256)
		SHA256_Init(context);
	else if (kind == DIGEST_MD5)
		MD5_Init(context);
	else
		hasher->state[0] = 0;
}

void hasher_add(struct hasher *hasher, const void *bytes, size_t length)
{
	void *context = hasher->state;

	if (hasher->kind == DIGEST_SHA1)
		SHA1_Update(context, bytes, length);
	else if (hasher->kind == DIGEST_SHA256)
		SHA256_Update(context, bytes, length);
	else if (hasher->kind == DIGEST_MD5)
		MD5_Update(context, bytes, length);
	else if (hasher->kind != DIGEST_NONE)
		hasher->state[0] = crc_add(hasher->kind, hasher->state[0], bytes, length);
}

struct digest hasher_finish(struct hasher *hasher)
{
	struct digest digest = {.kind = hasher->kind};
	void *context = hasher->state;

	if (hasher->kind == DIGEST_SHA1)
		SHA1_Final(digest.bytes, context);
	else if (hasher->kind == DIGEST_SHA256)
		SHA256_Final(digest.bytes, context);
	else if (hasher->kind == DIGEST_MD5)
		MD5_Final(digest.bytes, context);
	else
		crc_store(&digest, hasher->state[0]);
	return digest;
}

struct digest digest_of(enum digest_kind kind, const void *bytes, size_t length)
{
	struct hasher hasher;

	hasher_init(&hasher, kind);
	hasher_add(&hasher, bytes, length);
	return hasher_finish(&hasher);
}

/* One of the two passes of RFC 2104. */
static struct digest hash_keyed(enum digest_kind kind, const uint8_t *key, size_t key_length,
				uint8_t pad, const void *bytes, size_t length)
{
	uint8_t block[HMAC_BLOCK];
	struct hasher hasher;

	memset(block, pad, sizeof(block));
	for (size_t i = 0; i < key_length; i++)
		block[i] ^= key[i];
	hasher_init(&hasher, kind);
	hasher_add(&hasher, block, sizeof(block));
	hasher_add(&hasher, bytes, length);
	return hasher_finish(&hasher);
}

struct digest digest_hmac(enum digest_kind kind, const void *key, size_t key_length,
			  const void *bytes, size_t length)
{
	struct digest short_key;

	assert(kind == DIGEST_SHA1 || kind == DIGEST_SHA256);
	if (key_length > HMAC_BLOCK) {
		short_key = digest_of(kind, key, key_length);
		key = short_key.bytes;
		key_length = digest_size(kind);
	}

	struct digest inner = hash_keyed(kind, key, key_length, 0x36, bytes, length);

	return hash_keyed(kind, key, key_length, 0x5c, inner.bytes, digest_size(kind));
}

void digest_combine(struct digest *first, const struct digest *second, uint64_t second_length)
{
	assert(digest_is_crc(first->kind) && first->kind == second->kind);
	crc_store(first,
		  crc_combine(first->kind, crc_load(first), crc_load(second), second_length));
}

int random_bytes(void *out, size_t length, struct error *err)
{
	for (size_t done = 0; done < length;) {
		ssize_t count = getrandom((char *)out + done, length - done, 0);

		if (count < 0 && errno != EINTR)
			return error_errno(err, "cannot get random bytes");
		if (count > 0)
			done += (size_t)count;
	}
	return 0;
}
