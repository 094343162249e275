#pragma once

#include <objctl/maintain.h>

/* As bucket_reconcile, but it does not go on to tell what the bucket as a whole has in doubt. */
MUST_CHECK int reconcile_files(struct bucket *bucket, const struct reconcile_options *options,
			       struct reconcile_report *report, struct error *err);
