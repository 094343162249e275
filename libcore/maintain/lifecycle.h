/* gc's part in lifecycle rules. */
#pragma once

#include <objctl/maintain.h>

/* Ends the objects, versions and uploads that are due, but none that is locked. */
MUST_CHECK int lifecycle_run(struct bucket *bucket, const struct gc_options *options,
			     struct gc_report *report, struct error *err);
