/* Keeping a file that is about to be replaced. */
#pragma once

#include "shared/target.h"

/*
 * Durably gives the file that `target` replaces a name with the next number, such as
 * "backup.000001.tar.gz". Those sort in order, and before the plain name if it has an extension.
 */
MUST_CHECK int numbered_keep(const struct target *target, struct buffer *name, struct error *err);
