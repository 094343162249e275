#include "base/crc.h"

#include <isa-l/crc.h>

/* A remainder modulo a polynomial, reflected: the highest bit in use stands for x^0. */
struct ring {
	uint64_t polynomial;
	uint64_t one;
};

static const struct ring rings[] = {
	[DIGEST_CRC32] = {0xedb88320, (uint64_t)1 << 31},
	[DIGEST_CRC32C] = {0x82f63b78, (uint64_t)1 << 31},
	[DIGEST_CRC64NVME] = {0x9a6c9329ac4bc9b5, (uint64_t)1 << 63},
};

uint32_t crc32c_add(uint32_t crc, const void *bytes, size_t length)
{
	const uint8_t *next = bytes;

	/* ISA-L takes an int for the length, and leaves the inversions to its caller. */
	while (length > 0) {
		size_t step = smaller(length, GIB);

		crc = ~crc32_iscsi((uint8_t *)next, (int)step, ~crc);
		next += step;
		length -= step;
	}
	return crc;
}

uint64_t crc_add(enum digest_kind kind, uint64_t crc, const void *bytes, size_t length)
{
	if (kind == DIGEST_CRC32)
		return crc32_gzip_refl((uint32_t)crc, bytes, length);
	if (kind == DIGEST_CRC32C)
		return crc32c_add((uint32_t)crc, bytes, length);
	return crc64_add(crc, bytes, length);
}

static uint64_t times_x(const struct ring *ring, uint64_t value)
{
	return value >> 1 ^ (-(value & 1) & ring->polynomial);
}

static uint64_t multiply(const struct ring *ring, uint64_t a, uint64_t b)
{
	uint64_t product = 0;

	for (uint64_t term = ring->one; term; term >>= 1) {
		product ^= -(uint64_t)((a & term) != 0) & b;
		b = times_x(ring, b);
	}
	return product;
}

/* Appending n bytes multiplies a CRC by x^(8n), a power that repeated squaring finds. */
uint64_t crc_combine(enum digest_kind kind, uint64_t first, uint64_t second, uint64_t second_length)
{
	const struct ring *ring = &rings[kind];
	uint64_t power = ring->one >> 8;

	for (; second_length; second_length >>= 1) {
		if (second_length & 1)
			first = multiply(ring, first, power);
		power = multiply(ring, power, power);
	}
	return first ^ second;
}

uint32_t crc32c_combine(uint32_t first, uint32_t second, uint64_t second_length)
{
	return (uint32_t)crc_combine(DIGEST_CRC32C, first, second, second_length);
}
