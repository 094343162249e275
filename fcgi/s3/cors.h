/* What a bucket's CORS rules tell a browser. Neither needs the caller to be known. */
#pragma once

#include "s3/call.h"

/* Answers an OPTIONS request. */
MUST_CHECK int s3_answer_preflight(struct s3_call *call, struct error *err);
/* For any other response, a failure too: adds headers if a rule allows the request's Origin. */
void s3_add_cors(struct s3_call *call);
