#include "serve/journal.h"

#include "frame/output.h"

#include <objctl/clock.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool is_wanted(const struct settings *settings, const char *level)
{
	static const char order[] = "error warn info debug";

	return strstr(order, level) <= strstr(order, settings->log_level);
}

static void write_json(const char *now, const char *level, const char *message)
{
	json_t *entry =
		json_pack("{ssssso}", "time", now, "level", level, "message", json_text(message));
	char *line = json_dumps(entry, JSON_COMPACT);

	if (line)
		dprintf(STDERR_FILENO, "%s\n", line);
	free(line);
	json_decref(entry);
}

static void write_text(const char *now, const char *level, char *message)
{
	for (char *next = message; *next; next++)
		if ((unsigned char)*next < ' ' || *next == 0x7f)
			*next = ' ';
	dprintf(STDERR_FILENO, "%s %-5s %s\n", now, level, message);
}

void journal(const struct settings *settings, const char *level, const char *format, ...)
{
	SCOPED(buffer) message = {0};
	char now[TIME_TEXT_SIZE];
	va_list arguments;

	va_start(arguments, format);
	buffer_vprintf(&message, format, arguments);
	va_end(arguments);
	if (message.failed || !is_wanted(settings, level))
		return;
	time_format(now, TIME_RFC3339, clock_now());
	if (settings->log_format ? strcmp(settings->log_format, "json") == 0
				 : !isatty(STDERR_FILENO))
		write_json(now, level, message.data);
	else
		write_text(now, level, message.data);
}
