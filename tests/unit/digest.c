/* The vectors are those of RFC 1321, FIPS 180, RFC 2202, RFC 4231, RFC 3720 and the NVMe spec. */
#include "support/unit.h"

#include <objctl/digest.h>
#include <string.h>

#define HEX(value) digest_hex((char[HEX_SIZE(DIGEST_MAX)]){0}, (struct digest[]){value})

static const enum digest_kind crcs[] = {DIGEST_CRC32, DIGEST_CRC32C, DIGEST_CRC64NVME};

static void fill_noise(uint8_t *bytes, size_t length)
{
	uint32_t state = 1;

	for (size_t i = 0; i < length; i++) {
		state = state * 1664525 + 1013904223;
		bytes[i] = (uint8_t)(state >> 24);
	}
}

TEST(hashes_match_published_vectors)
{
	CHECK_TEXT(HEX(digest_of(DIGEST_MD5, "", 0)), "d41d8cd98f00b204e9800998ecf8427e");
	CHECK_TEXT(HEX(digest_of(DIGEST_MD5, "abc", 3)), "900150983cd24fb0d6963f7d28e17f72");
	CHECK_TEXT(HEX(digest_of(DIGEST_SHA1, "abc", 3)),
		   "a9993e364706816aba3e25717850c26c9cd0d89d");
	CHECK_TEXT(HEX(digest_of(DIGEST_SHA256, "abc", 3)),
		   "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad");
	CHECK_TEXT(HEX(digest_of(DIGEST_NONE, "abc", 3)), "");
}

TEST(crcs_match_published_vectors)
{
	uint8_t block[4096] = {0};

	CHECK_TEXT(HEX(digest_of(DIGEST_CRC32, "123456789", 9)), "cbf43926");
	CHECK_TEXT(HEX(digest_of(DIGEST_CRC32C, "123456789", 9)), "e3069283");
	CHECK_TEXT(HEX(digest_of(DIGEST_CRC64NVME, "123456789", 9)), "ae8b14860a799888");
	CHECK_NUMBER(crc32c_add(0, block, 32), 0x8a9136aa);
	CHECK_TEXT(HEX(digest_of(DIGEST_CRC64NVME, block, sizeof(block))), "6482d367eb22b64e");
	memset(block, 0xff, sizeof(block));
	CHECK_NUMBER(crc32c_add(0, block, 32), 0x62a8ab43);
	CHECK_TEXT(HEX(digest_of(DIGEST_CRC64NVME, block, sizeof(block))), "c0ddba7302eca3ac");
}

/* Byte by byte, CRC-64 goes by its table; in one piece, by folding. */
TEST(a_digest_does_not_depend_on_how_its_input_is_cut_or_aligned)
{
	uint8_t bytes[700];

	fill_noise(bytes, sizeof(bytes));
	for (enum digest_kind kind = DIGEST_CRC32; kind <= DIGEST_MD5; kind++) {
		for (size_t length = 0; length < 600; length++) {
			const uint8_t *start = bytes + length % 17;
			struct hasher hasher;

			hasher_init(&hasher, kind);
			for (size_t i = 0; i < length; i++)
				hasher_add(&hasher, start + i, 1);
			CHECK_TEXT(HEX(hasher_finish(&hasher)),
				   HEX(digest_of(kind, start, length)));
		}
	}
}

TEST(combined_crcs_equal_the_crc_of_the_whole)
{
	static uint8_t bytes[70000];
	static const size_t cuts[] = {0, 1, 63, 4096, 69999, sizeof(bytes)};

	fill_noise(bytes, sizeof(bytes));
	for (size_t i = 0; i < COUNT_OF(crcs) * COUNT_OF(cuts); i++) {
		enum digest_kind kind = crcs[i / COUNT_OF(cuts)];
		size_t cut = cuts[i % COUNT_OF(cuts)];
		struct digest first = digest_of(kind, bytes, cut);
		struct digest second = digest_of(kind, bytes + cut, sizeof(bytes) - cut);

		digest_combine(&first, &second, sizeof(bytes) - cut);
		CHECK_TEXT(HEX(first), HEX(digest_of(kind, bytes, sizeof(bytes))));
	}
	CHECK_NUMBER(crc32c_combine(crc32c_add(0, "1234", 4), crc32c_add(0, "56789", 5), 5),
		     0xe3069283);
}

TEST(crcs_combine_past_four_gibibytes)
{
	static const uint8_t zeros[MIB];
	struct digest run = digest_of(DIGEST_CRC32, zeros, sizeof(zeros));

	for (uint64_t length = MIB; length < 8 * GIB; length *= 2)
		digest_combine(&run, &run, length);
	/* What zlib gives for 8 GiB of zeros. */
	CHECK_TEXT(HEX(run), "41d912ff");
}

TEST(hmac_matches_published_vectors)
{
	const char *question = "what do ya want for nothing?";
	const char *notice = "Test Using Larger Than Block-Size Key - Hash Key First";
	uint8_t key[131];

	memset(key, 0xaa, sizeof(key));
	CHECK_TEXT(HEX(digest_hmac(DIGEST_SHA1, "Jefe", 4, question, strlen(question))),
		   "effcdf6ae5eb2fa2d27416d5f184df9c259a7c79");
	CHECK_TEXT(HEX(digest_hmac(DIGEST_SHA256, "Jefe", 4, question, strlen(question))),
		   "5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843");
	CHECK_TEXT(HEX(digest_hmac(DIGEST_SHA1, key, 80, notice, strlen(notice))),
		   "aa4ae5e15272d00e95705637ce8a3b55ed402112");
	CHECK_TEXT(HEX(digest_hmac(DIGEST_SHA256, key, 131, notice, strlen(notice))),
		   "60e431591ee0b67f0d8a26aacbf5b77f8e0bc6213728c5140546040f0ee37f54");
}

TEST(text_must_hold_exactly_one_digest)
{
	char text[BASE64_SIZE(DIGEST_MAX)];
	struct digest expected = digest_of(DIGEST_CRC32, "123456789", 9);
	struct digest parsed;

	CHECK_TEXT(digest_base64(text, &expected), "y/Q5Jg==");
	CHECK(digest_from_base64(&parsed, DIGEST_CRC32, text) && digest_equal(&parsed, &expected));
	CHECK(digest_from_hex(&parsed, DIGEST_CRC32, "CBF43926") &&
	      digest_equal(&parsed, &expected));
	CHECK(digest_from_hex(&parsed, DIGEST_CRC32C, "cbf43926") &&
	      !digest_equal(&parsed, &expected));
	CHECK(!digest_from_hex(&parsed, DIGEST_CRC32, "cbf439"));
	CHECK(!digest_from_hex(&parsed, DIGEST_CRC32, "cbf4392600"));
	CHECK(!digest_from_base64(&parsed, DIGEST_MD5, text));
	CHECK(!digest_from_hex(&parsed, DIGEST_NONE, ""));
}

TEST(kinds_are_named_in_either_case)
{
	CHECK_NUMBER(digest_kind_parse("crc64nvme"), DIGEST_CRC64NVME);
	CHECK_NUMBER(digest_kind_parse("CRC32C"), DIGEST_CRC32C);
	CHECK_NUMBER(digest_kind_parse("CRC3"), DIGEST_NONE);
	CHECK_TEXT(digest_name(DIGEST_SHA1), "SHA1");
}

TEST(secrets_are_equal_only_in_full)
{
	CHECK(secret_equal("secret", "secret"));
	CHECK(!secret_equal("secret", "secreT"));
	CHECK(!secret_equal("secret", "secre"));
	CHECK(!secret_equal("", "secret"));
}
