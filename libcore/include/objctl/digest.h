/* Hashes, checksums and the primitives that credentials are made of. */
#pragma once

#include <objctl/text.h>

enum digest_kind {
	DIGEST_NONE,
	DIGEST_CRC32,
	DIGEST_CRC32C,
	DIGEST_CRC64NVME,
	DIGEST_SHA1,
	DIGEST_SHA256,
	DIGEST_MD5,
};

#define DIGEST_MAX 32

/* CRCs are big-endian, as S3 sends them. Unused bytes are zero. */
struct digest {
	enum digest_kind kind;
	uint8_t bytes[DIGEST_MAX];
};

size_t digest_size(enum digest_kind kind);
/* "CRC32", "CRC32C", "CRC64NVME", "SHA1", "SHA256", "MD5"; "" for none. */
const char *digest_name(enum digest_kind kind);
/* In either case. DIGEST_NONE for an unknown name. */
enum digest_kind digest_kind_parse(const char *name);
bool digest_is_crc(enum digest_kind kind);
bool digest_equal(const struct digest *a, const struct digest *b);

/* Both return `out`. */
char *digest_hex(char out[HEX_SIZE(DIGEST_MAX)], const struct digest *digest);
char *digest_base64(char out[BASE64_SIZE(DIGEST_MAX)], const struct digest *digest);
/* False unless the text holds exactly one digest of that kind. */
bool digest_from_hex(struct digest *digest, enum digest_kind kind, const char *text);
bool digest_from_base64(struct digest *digest, enum digest_kind kind, const char *text);

/* A digest in progress. It owns no memory and cannot fail; DIGEST_NONE does nothing. */
struct hasher {
	enum digest_kind kind;
	uint64_t state[16];
};

void hasher_init(struct hasher *hasher, enum digest_kind kind);
void hasher_add(struct hasher *hasher, const void *bytes, size_t length);
struct digest hasher_finish(struct hasher *hasher);

struct digest digest_of(enum digest_kind kind, const void *bytes, size_t length);
/* `kind` is DIGEST_SHA1 or DIGEST_SHA256. */
struct digest digest_hmac(enum digest_kind kind, const void *key, size_t key_length,
			  const void *bytes, size_t length);
/* Turns the CRC of A into that of A then B, from the CRC and the length of B. */
void digest_combine(struct digest *first, const struct digest *second, uint64_t second_length);

/* CRC-32C as a number. Start from 0, and pass the result back in to continue. */
uint32_t crc32c_add(uint32_t crc, const void *bytes, size_t length);
uint32_t crc32c_combine(uint32_t first, uint32_t second, uint64_t second_length);

/* Compares in a time that depends only on the lengths. */
bool secret_equal(const char *a, const char *b);
/* From the kernel's generator. */
MUST_CHECK int random_bytes(void *out, size_t length, struct error *err);
