/* Little-endian numbers in the formats on disk. */
#pragma once

#include <objctl/compiler.h>

static inline void bytes_put(void *out, size_t width, uint64_t number)
{
	for (size_t i = 0; i < width; i++)
		((uint8_t *)out)[i] = (uint8_t)(number >> (8 * i));
}

static inline uint64_t bytes_get(const void *bytes, size_t width)
{
	uint64_t number = 0;

	for (size_t i = 0; i < width; i++)
		number |= (uint64_t)((const uint8_t *)bytes)[i] << (8 * i);
	return number;
}
