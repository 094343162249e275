/*
 * A packed version that cannot be read when a later one takes its place gets only a note, with
 * the place of its record. That may be undone, as when a tablet is put back.
 */
#pragma once

#include <objctl/bucket.h>

/* Stores each such version again whose record can now be read. */
MUST_CHECK int salvage_versions(struct bucket *bucket, struct error *err);
