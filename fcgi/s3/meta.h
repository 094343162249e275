/* What a request's headers say about the object that it makes. */
#pragma once

#include "s3/call.h"

/* Replace the tags, and the lock, of `meta` with those that the headers ask for. */
MUST_CHECK int s3_read_tags(const struct s3_call *call, struct meta *meta, struct error *err);
MUST_CHECK int s3_read_lock(const struct s3_call *call, struct meta *meta, struct error *err);
/* Adds the tags of a Tagging document, as a form upload brings them. */
MUST_CHECK int s3_parse_tagging(const char *xml, struct pairs *tags, struct error *err);
/* Fills an empty `meta` with all but its access, tags and lock included. s3_label must follow. */
MUST_CHECK int s3_read_meta(const struct s3_call *call, struct meta *meta, struct error *err);
