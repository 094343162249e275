/* Access control lists in a request's headers. */
#pragma once

#include "s3/call.h"

#include <objctl/acl.h>

/* From x-amz-acl or x-amz-grant-*. Returns 1, or 0 if the request has neither. */
MUST_CHECK int s3_read_acl(const struct s3_call *call, struct acl *out, struct error *err);
/* The last step before any object is made: acl_label, with the request's list. Sets `write_guard`.
 */
MUST_CHECK int s3_label(struct s3_call *call, struct meta *meta, struct error *err);
/* Decides a rename, and sets `level` if the request asks for one. */
MUST_CHECK int s3_admit_rename(const struct s3_call *call, enum access_level *level,
			       struct error *err);
