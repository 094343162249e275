/* The supervisor's lines in the server's log, in the form that the responder's have. */
#pragma once

#include <objctl/settings.h>

/* `level` is one of LOG_LEVEL's values. */
void journal(const struct settings *settings, const char *level, const char *format, ...)
	PRINTF_LIKE(3, 4);
