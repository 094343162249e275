/*
 * How much an archive may ask of whoever unpacks it. A few bytes can stand for any
 * number, as a sparse file's holes or by compression. Past a bound comes ERR_TOO_LARGE.
 */
#pragma once

#include <objctl/reader.h>

/* For a confined archive. It is the most that libzstd allows, and twice that of `xz -9`. */
#define DICTIONARY_MAX (128 * MIB)

struct allowance {
	const struct bounds *bounds;
	struct reader input;
	struct reader *archive;
	uint64_t taken;
	struct reader output;
	struct reader *decompressed;
	uint64_t given;
};

/* Returns the archive's bytes, counted. `is_confined` is as in struct unpack_source. */
struct reader *allowance_init(struct allowance *allowance, struct reader *archive,
			      bool is_confined);

/* Counts bytes that came of decompressing, and weighs them against those of the archive. */
MUST_CHECK int allowance_spend(struct allowance *allowance, size_t count, struct error *err);
/* Returns a reader that does so for a whole stream. */
struct reader *allowance_meter(struct allowance *allowance, struct reader *decompressed);

/* Of compression, one inside another. */
MUST_CHECK int allowance_check_layers(const struct allowance *allowance, int layers,
				      struct error *err);
/* All of the archive's, so far. */
MUST_CHECK int allowance_check_holes(const struct allowance *allowance, uint64_t bytes,
				     struct error *err);
/* Of a zip member in LZMA or xz, so far. libarchive lets its dictionary grow as large. */
MUST_CHECK int allowance_check_lzma(const struct allowance *allowance, uint64_t bytes,
				    struct error *err);
/* Of one member of a tar archive. libarchive keeps them in memory. */
MUST_CHECK int allowance_check_headers(const struct allowance *allowance, uint64_t bytes,
				       struct error *err);
/* Likewise the directory of the zip archive in `fd`. */
MUST_CHECK int allowance_check_directory(const struct allowance *allowance, int fd,
					 struct error *err);
