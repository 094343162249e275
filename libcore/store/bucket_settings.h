#pragma once

#include <objctl/bucket.h>

/* Whether a new bucket can have these settings. */
MUST_CHECK int bucket_settings_check(const struct pairs *changes, struct error *err);
