/* What a request's headers say about the object that it makes. */
#pragma once

#include "s3/call.h"

/* Fills an empty `meta`: content type, stored headers and user metadata. s3_label must follow. */
MUST_CHECK int s3_read_meta(const struct s3_call *call, struct meta *meta, struct error *err);
