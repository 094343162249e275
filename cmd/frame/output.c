#include "frame/output.h"

#include <errno.h>
#include <objctl/clock.h>
#include <objctl/text.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define PROGRESS_DELAY (NANOSECONDS / 2)
#define PROGRESS_INTERVAL (NANOSECONDS / 10)
#define ERASE_LINE "\r\033[K"

void output_init(struct output *out)
{
	*out = (struct output){
		.terminal = isatty(STDOUT_FILENO),
		.progress = {.possible = isatty(STDERR_FILENO),
			     .due = clock_steady() + PROGRESS_DELAY},
	};
}

static void erase_progress(struct output *out)
{
	if (out->progress.shown)
		(void)fputs(ERASE_LINE, stderr);
	out->progress.shown = false;
}

void output_release(struct output *out)
{
	erase_progress(out);
	buffer_release(&out->scratch);
}

int output_check(const struct output *out, struct error *err)
{
	if (!out->failure)
		return 0;
	errno = out->failure;
	error_errno(err, "cannot write to standard output");
	return error_hint(err, NULL);
}

static void flush(struct output *out)
{
	if (!out->failure && fflush(stdout) != 0)
		out->failure = errno;
}

int output_flush(struct output *out, struct error *err)
{
	flush(out);
	return output_check(out, err);
}

void output_raw(struct output *out, const void *bytes, size_t length)
{
	if (out->terminal)
		erase_progress(out);
	if (!out->failure && length && fwrite(bytes, 1, length, stdout) != length)
		out->failure = errno;
}

/* Controls, and the characters that reorder the text around them. */
static bool steers_terminal(uint32_t character)
{
	return character < 0x20 || (character >= 0x7f && character < 0xa0) ||
	       (character >= 0x2028 && character <= 0x202e) ||
	       (character >= 0x2066 && character <= 0x2069);
}

/* The escapes are those of the shell's $'...'. In JSON text, only \uXXXX can arise. */
static void escape(struct buffer *out, const char *text, size_t length, bool json)
{
	for (size_t at = 0, size; at < length; at += size ? size : 1) {
		uint32_t character = 0;

		size = utf8_next(text + at, length - at, &character);
		if (size && !steers_terminal(character))
			buffer_add(out, text + at, size);
		else if (size > 1 || json)
			buffer_printf(out, "\\u%04x", character);
		else if (text[at] == '\n' || text[at] == '\t')
			buffer_add_text(out, text[at] == '\n' ? "\\n" : "\\t");
		else
			buffer_printf(out, "\\x%02x", (unsigned char)text[at]);
	}
}

/* Prints the scratch buffer as a line, and empties it. */
static void end_line(struct output *out, bool json)
{
	SCOPED(buffer) escaped = {0};
	struct buffer *line = out->terminal ? &escaped : &out->scratch;

	if (out->terminal)
		escape(&escaped, out->scratch.data, out->scratch.length, json);
	buffer_add_char(line, '\n');
	if (out->scratch.failed || line->failed)
		out->failure = ENOMEM;
	output_raw(out, line->data, line->length);
	buffer_resize(&out->scratch, 0);
}

void output_line(struct output *out, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	buffer_vprintf(&out->scratch, format, arguments);
	va_end(arguments);
	end_line(out, false);
}

static int collect_json(const char *bytes, size_t length, void *buffer)
{
	buffer_add(buffer, bytes, length);
	return 0;
}

void output_json(struct output *out, json_t *value)
{
	if (json_dump_callback(value, collect_json, &out->scratch, JSON_COMPACT) < 0)
		out->failure = ENOMEM;
	json_decref(value);
	end_line(out, true);
}

PRINTF_LIKE(3, 0)
static void answer(struct output *out, json_t *value, const char *format, va_list arguments)
{
	if (out->json) {
		output_json(out, value);
		return;
	}
	json_decref(value);
	if (format) {
		buffer_vprintf(&out->scratch, format, arguments);
		end_line(out, false);
	}
}

void output_answer(struct output *out, json_t *value, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	answer(out, value, format, arguments);
	va_end(arguments);
}

void output_report(struct output *out, json_t *value, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	if (out->quiet)
		json_decref(value);
	else
		answer(out, value, format, arguments);
	va_end(arguments);
}

json_t *json_text(const char *text)
{
	SCOPED(buffer) valid = {0};
	size_t length = text ? strlen(text) : 0;

	if (!text)
		return json_null();
	for (size_t at = 0, size; at < length; at += size ? size : 1) {
		uint32_t character;

		size = utf8_next(text + at, length - at, &character);
		if (size)
			buffer_add(&valid, text + at, size);
		else
			buffer_add_text(&valid, "\xef\xbf\xbd");
	}
	return valid.failed ? NULL : json_string(buffer_text(&valid));
}

json_t *json_time(int64_t instant)
{
	char text[TIME_TEXT_SIZE];

	return json_string(time_format(text, TIME_RFC3339, instant));
}

PRINTF_LIKE(2, 0)
static void message(struct output *out, const char *format, va_list arguments)
{
	SCOPED(buffer) text = {0};
	SCOPED(buffer) escaped = {0};

	buffer_vprintf(&text, format, arguments);
	escape(&escaped, text.data, text.length, false);
	erase_progress(out);
	/* Keeps the order of the two streams where they go to one place. */
	flush(out);
	(void)fprintf(stderr, "objctl: %s\n",
		      text.failed || escaped.failed ? "out of memory" : buffer_text(&escaped));
}

void output_warning(struct output *out, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	message(out, format, arguments);
	va_end(arguments);
}

void output_note(struct output *out, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	if (!out->quiet)
		message(out, format, arguments);
	va_end(arguments);
}

void output_error(struct output *out, const struct error *err)
{
	if (*err->path && !strstr(err->message, err->path))
		output_warning(out, "%s (%s)", err->message, err->path);
	else
		output_warning(out, "%s", err->message);
	if (err->hint)
		output_warning(out, "hint: %s", err->hint);
}

void output_progress(struct output *out, const char *format, ...)
{
	char text[80];
	va_list arguments;

	if (!out->progress.possible || out->quiet || clock_steady() < out->progress.due)
		return;
	va_start(arguments, format);
	(void)vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	(void)fprintf(stderr, ERASE_LINE "%s", text);
	out->progress.shown = true;
	out->progress.due = clock_steady() + PROGRESS_INTERVAL;
}
