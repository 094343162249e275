/* The one check of a certificate and its key that nginx leaves out. */
#pragma once

#include <objctl/error.h>

/*
 * nginx takes a key of another type than the certificate's, and then fails every handshake. This
 * fails if both files can be read and do not belong together. Any other fault is for nginx to name.
 */
MUST_CHECK int key_pair_check(const char *certificate, const char *key, struct error *err);
