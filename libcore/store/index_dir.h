/* Where the indexes may be kept. */
#pragma once

#include <objctl/store.h>

/*
 * Fails with ERR_USAGE if `index_dir` is a bucket or lies in one, or would once it is made.
 * Neither it nor the data directory need exist. Creates nothing.
 */
MUST_CHECK int index_dir_check(const struct store_options *options, struct error *err);
