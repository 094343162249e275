/* CRC-64/NVME: polynomial 0xad93d23594c93659, reflected, inverted before and after. */
#include "base/crc.h"

/* A CRC is linear, so the entry for a byte is the sum of the entries for its bits. */
#define TERM(byte, bit, entry) (((byte) >> (bit)) % 2 * (uint64_t)(entry))
#define ENTRY(byte)                                                              \
	(TERM(byte, 0, 0x7f6ef0c830358979) ^ TERM(byte, 1, 0xfedde190606b12f2) ^ \
	 TERM(byte, 2, 0xc962e5739841b68f) ^ TERM(byte, 3, 0xa61cecb46814fe75) ^ \
	 TERM(byte, 4, 0x78e0ff3b88be6f81) ^ TERM(byte, 5, 0xf1c1fe77117cdf02) ^ \
	 TERM(byte, 6, 0xd75adabd7a6e2d6f) ^ TERM(byte, 7, 0x9a6c9329ac4bc9b5))
#define ENTRIES_4(at) ENTRY(at), ENTRY((at) + 1), ENTRY((at) + 2), ENTRY((at) + 3)
#define ENTRIES_16(at) ENTRIES_4(at), ENTRIES_4((at) + 4), ENTRIES_4((at) + 8), ENTRIES_4((at) + 12)
#define ENTRIES_64(at) \
	ENTRIES_16(at), ENTRIES_16((at) + 16), ENTRIES_16((at) + 32), ENTRIES_16((at) + 48)

static const uint64_t table[256] = {ENTRIES_64(0), ENTRIES_64(64), ENTRIES_64(128),
				    ENTRIES_64(192)};

static uint64_t add_by_table(uint64_t state, const uint8_t *bytes, size_t length)
{
	for (size_t i = 0; i < length; i++)
		state = table[(state ^ bytes[i]) & 0xff] ^ state >> 8;
	return state;
}

#ifdef __x86_64__
#include <wmmintrin.h>

#define WITH_PCLMUL __attribute__((target("pclmul")))
#define LANES 4
#define STRIDE (LANES * sizeof(__m128i))

/* x^(n+63) and x^(n-1) modulo the polynomial, which carry a lane's halves n bits forward. */
static const uint64_t forward_128[2] = {0xeadc41fd2ba3d420, 0x21e9761e252621ac};
static const uint64_t forward_512[2] = {0x0c32cdb31e18a84a, 0x62242240ace5045a};

static __m128i load(const void *bytes)
{
	return _mm_loadu_si128(bytes);
}

WITH_PCLMUL static __m128i fold(__m128i lane, const uint64_t forward[2], __m128i onto)
{
	__m128i early = _mm_clmulepi64_si128(lane, load(forward), 0x00);
	__m128i late = _mm_clmulepi64_si128(lane, load(forward), 0x11);

	return _mm_xor_si128(_mm_xor_si128(early, late), onto);
}

/* Folds one or more whole strides into sixteen bytes that leave the same remainder. */
WITH_PCLMUL static uint64_t add_by_folding(uint64_t state, const uint8_t *bytes, size_t length)
{
	__m128i lanes[LANES];
	uint8_t rest[sizeof(__m128i)];

	for (size_t i = 0; i < LANES; i++)
		lanes[i] = load(bytes + i * sizeof(__m128i));
	lanes[0] = _mm_xor_si128(lanes[0], _mm_cvtsi64_si128((long long)state));
	for (size_t at = STRIDE; at < length; at += STRIDE) {
#pragma GCC unroll 4
		for (size_t i = 0; i < LANES; i++)
			lanes[i] =
				fold(lanes[i], forward_512, load(bytes + at + i * sizeof(__m128i)));
	}
	for (size_t i = 1; i < LANES; i++)
		lanes[0] = fold(lanes[0], forward_128, lanes[i]);
	_mm_storeu_si128((void *)rest, lanes[0]);
	return add_by_table(0, rest, sizeof(rest));
}
#endif

uint64_t crc64_add(uint64_t crc, const void *bytes, size_t length)
{
	const uint8_t *next = bytes;
	uint64_t state = ~crc;

#ifdef __x86_64__
	if (length >= STRIDE && __builtin_cpu_supports("pclmul")) {
		size_t folded = length - length % STRIDE;

		state = add_by_folding(state, next, folded);
		next += folded;
		length -= folded;
	}
#endif
	return ~add_by_table(state, next, length);
}
