/*
 * Reads xz, lzma or lzip data. Unlike libarchive's filter, it bounds the dictionary,
 * for which the data may ask 4 GiB. liblzma is loaded on first use, as libarchive is.
 */
#pragma once

#include <objctl/reader.h>

struct unxz;

bool unxz_recognises(const char *start, size_t length);

MUST_CHECK int unxz_new(struct unxz **out, struct reader *source, uint64_t dictionary_max,
			struct error *err);
void unxz_free(struct unxz *unxz);

/* Fails with ERR_INVALID, ERR_INCOMPLETE or ERR_TOO_LARGE. */
struct reader *unxz_stream(struct unxz *unxz);
