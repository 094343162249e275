/* What a request's headers say about the object that it makes. */
#pragma once

#include "s3/call.h"

/* The level that a canned x-amz-acl means. Leaves `out` alone without that header. */
MUST_CHECK int s3_read_access(const struct s3_call *call, enum access_level *out,
			      struct error *err);
/* Fills an empty `meta`: content type, stored headers, user metadata and access level. */
MUST_CHECK int s3_read_meta(const struct s3_call *call, struct meta *meta, struct error *err);
