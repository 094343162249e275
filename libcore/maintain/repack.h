#pragma once

#include <objctl/maintain.h>

/* Packs or unpacks each object as the bucket's `pack_below` now asks. */
MUST_CHECK int repack_objects(struct bucket *bucket, const struct gc_options *options,
			      struct gc_report *report, struct error *err);
