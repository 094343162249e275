#pragma once

#include <objctl/bucket.h>

/* Whether bucket_configure would take these changes. */
MUST_CHECK int bucket_settings_check(const struct pairs *changes, struct error *err);
