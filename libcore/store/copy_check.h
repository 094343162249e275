/*
 * A copy of a bucket that was in use may have files from before its log's end, or after. They
 * would pass for edits by hand, so they are looked for once, when the copy is first opened.
 */
#pragma once

#include <objctl/bucket.h>

/* If the state says that the bucket is such a copy: puts each key that disagrees in doubt. */
MUST_CHECK int copy_check(struct bucket *bucket, struct error *err);
