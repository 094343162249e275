#include "log.h"

#include "http/escape.h"
#include "http/json.h"

#include <objctl/clock.h>

#include <stdio.h>
#include <string.h>
#include <unistd.h>

static const char *const level_names[] = {
	[LOG_ERROR] = "error", [LOG_WARN] = "warn", [LOG_INFO] = "info", [LOG_DEBUG] = "debug"};

struct entry {
	enum log_level level;
	const char *message;
	const char *request_id; /* may be NULL */
	const char *path;	/* may be NULL */
};

void log_init(struct log *log, const struct settings *settings)
{
	log->level = LOG_INFO;
	for (size_t level = 0; level < COUNT_OF(level_names); level++)
		if (strcmp(settings->log_level, level_names[level]) == 0)
			log->level = (enum log_level)level;
	log->json = settings->log_format ? strcmp(settings->log_format, "json") == 0
					 : !isatty(STDERR_FILENO);
}

static void format_json(struct buffer *line, const struct entry *entry)
{
	emit_open(line, NULL, '{');
	emit_time(line, "time", clock_now());
	emit_text(line, "level", level_names[entry->level]);
	emit_text(line, "message", entry->message);
	if (entry->path)
		emit_text(line, "path", entry->path);
	if (entry->request_id)
		emit_text(line, "request_id", entry->request_id);
	emit_close(line, '}');
}

static void format_text(struct buffer *line, const struct entry *entry)
{
	char now[TIME_TEXT_SIZE];

	buffer_printf(line, "%s %-5s ", time_format(now, TIME_RFC3339, clock_now()),
		      level_names[entry->level]);
	escape_log(line, entry->message);
	if (entry->path) {
		buffer_add_text(line, " path=");
		escape_log(line, entry->path);
	}
	if (entry->request_id)
		buffer_printf(line, " request_id=%s", entry->request_id);
}

static void write_entry(const struct log *log, const struct entry *entry)
{
	SCOPED(buffer) line = {0};

	if (log->json)
		format_json(&line, entry);
	else
		format_text(&line, entry);
	buffer_add_char(&line, '\n');
	/* A log that cannot be written has nowhere to say so. */
	if (!line.failed)
		(void)fwrite(line.data, 1, line.length, stderr);
}

void log_printf(const struct log *log, enum log_level level, const char *format, ...)
{
	SCOPED(buffer) message = {0};
	va_list arguments;

	if (level > log->level)
		return;
	va_start(arguments, format);
	buffer_vprintf(&message, format, arguments);
	va_end(arguments);
	write_entry(log, &(struct entry){.level = level, .message = buffer_text(&message)});
}

void log_failure(const struct log *log, enum log_level level, const char *request_id,
		 const struct error *failure)
{
	const char *path = *failure->path ? failure->path : NULL;

	if (level <= log->level)
		write_entry(log, &(struct entry){level, failure->message, request_id, path});
}
