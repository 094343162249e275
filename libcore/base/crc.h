/* The three CRCs as numbers. Each starts from 0, and takes its own result back to continue. */
#pragma once

#include <objctl/digest.h>

uint64_t crc_add(enum digest_kind kind, uint64_t crc, const void *bytes, size_t length);
uint64_t crc_combine(enum digest_kind kind, uint64_t first, uint64_t second,
		     uint64_t second_length);

/* CRC-64/NVME, with the processor's carry-less multiplication where it has one. */
uint64_t crc64_add(uint64_t crc, const void *bytes, size_t length);
