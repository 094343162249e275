/* The responder's log: one line for each event on standard error, as text or JSON. */
#pragma once

#include <objctl/settings.h>

enum log_level {
	LOG_ERROR,
	LOG_WARN,
	LOG_INFO,
	LOG_DEBUG,
};

struct log {
	enum log_level level;
	bool json;
};

void log_init(struct log *log, const struct settings *settings);

/* Any thread may call these, with any bytes: a line stays one line. Never pass a secret. */
void log_printf(const struct log *log, enum log_level level, const char *format, ...)
	PRINTF_LIKE(3, 4);
/* With the path that a client is not told. `request_id` may be NULL. */
void log_failure(const struct log *log, enum log_level level, const char *request_id,
		 const struct error *failure);
