/* The part of gc that looks after packed objects. */
#pragma once

#include <objctl/maintain.h>

/* Copies what is still needed out of mostly dead tablets, and removes them. */
MUST_CHECK int compact_tablets(struct bucket *bucket, const struct gc_options *options,
			       struct gc_report *report, struct error *err);
/* Packs or unpacks each object as the bucket's `pack_below` now asks. */
MUST_CHECK int repack_objects(struct bucket *bucket, const struct gc_options *options,
			      struct gc_report *report, struct error *err);
