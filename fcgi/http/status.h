/* The one table from the library's errors to HTTP. */
#pragma once

#include <objctl/error.h>

int http_status(enum error_code code);
/* The native API's name for it: "object_not_found". */
const char *http_error_name(enum error_code code);
/* "Not Found". */
const char *http_reason(int status);
