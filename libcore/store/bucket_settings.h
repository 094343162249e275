#pragma once

#include "base/fs.h"

#include <objctl/bucket.h>

/* The settings of a new bucket. Fails as bucket_configure does if it cannot have them. */
MUST_CHECK int bucket_settings_parse(struct bucket_settings *out, const struct pairs *changes,
				     struct error *err);
/* Writes their file into a bucket's own directory. Returns as fs_install. */
MUST_CHECK int bucket_settings_install(int dir, const struct bucket_settings *settings,
				       const struct owner *owner);
