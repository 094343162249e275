/* Exit statuses. */
#pragma once

#include <objctl/error.h>

enum status {
	STATUS_DONE,
	STATUS_FAILED,
	STATUS_USAGE,
	STATUS_NOT_FOUND,
	STATUS_CONFLICT,
	STATUS_REFUSED,
	STATUS_DAMAGED,
	STATUS_COUNT,
};

enum status status_of(enum error_code code);
/* For help and manuals. */
const char *status_meaning(enum status status);
/* What to do next at the command line, where that differs from the library's hint; else NULL. */
const char *status_hint(enum error_code code);
