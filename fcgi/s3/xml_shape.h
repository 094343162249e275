/* S3's XML as the JSON that a `struct shape` describes, and back. */
#pragma once

#include "s3/call.h"

#include <objctl/shape.h>

struct xml_form {
	const char *root;
	const struct shape *members;
};

/* Reads the request's body. Fails with MalformedXML unless it has the shape. */
MUST_CHECK int xml_read_body(struct s3_call *call, const struct xml_form *form, json_t **out,
			     struct error *err);
/* The same for text that is at hand. */
MUST_CHECK int xml_read_text(const char *text, const struct xml_form *form, json_t **out,
			     struct error *err);
/* Makes `record`, which has the shape, the response. NULL is taken as a lack of memory. */
MUST_CHECK int xml_answer(struct s3_call *call, const struct xml_form *form, const json_t *record,
			  struct error *err);
