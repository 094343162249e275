#pragma once

#include "base/fs.h"

#include <objctl/bucket.h>

#define CONFIG_FILE "config"

/* The settings of a new bucket. Fails as bucket_configure does if it cannot have them. */
MUST_CHECK int bucket_settings_parse(struct bucket_settings *out, const struct pairs *changes,
				     struct error *err);
/* Writes their file into a bucket's own directory. Returns as fs_install. */
MUST_CHECK int bucket_settings_install(int dir, const struct bucket_settings *settings,
				       const struct owner *owner);

/* Whether the file is unreadable, or is not in force since it is not as it was set: 1 or 0. */
MUST_CHECK int bucket_settings_in_doubt(struct bucket *bucket, struct error *err);
/* Writes the file anew with what is in force, or else was last. Needs the writer lock. */
MUST_CHECK int bucket_settings_settle(struct bucket *bucket, struct error *err);
