/* The signed policy that a browser's upload carries in its form. */
#pragma once

#include "s3/call.h"

struct size_range {
	uint64_t least;
	uint64_t most;
};

/*
 * Sets the call's caller from the signature, and holds `fields` to the policy.
 * A form with neither is left to be nobody's. `size` is narrowed to what is allowed.
 */
MUST_CHECK int form_authenticate(struct s3_call *call, const struct pairs *fields,
				 struct size_range *size, struct error *err);
