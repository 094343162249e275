#include <objctl/config.h>

#include "base/ascii.h"

#include <inttypes.h>
#include <string.h>

#define LINE_LIMIT (64 * KIB)
#define NAMES_MAX 1000

/* As in a shell, a comment starts at a # that follows white space. */
static bool is_comment_or_end(const char *text)
{
	size_t space = strspn(text, " \t");

	return !text[space] || (space > 0 && text[space] == '#');
}

/* The value without quotes or a comment, in place; NULL if its quote is never closed. */
static char *bare_value(char *text, bool *is_literal)
{
	char *start = text + strspn(text, " \t");

	*is_literal = *start == '\'';
	if (*start != '"' && *start != '\'') {
		char *end = text;

		while (!is_comment_or_end(end))
			end++;
		*end = '\0';
		return text_trim(text);
	}
	for (char *end = strchr(start + 1, *start); end; end = strchr(end + 1, *start)) {
		if (is_comment_or_end(end + 1)) {
			*end = '\0';
			return start + 1;
		}
	}
	return NULL;
}

/* Messages never quote a value, which may be a secret. */
static int parse_line(char *line, uint64_t number, struct pairs *out, struct pairs *literals,
		      struct error *err)
{
	line = text_trim(line);
	if (!*line || *line == '#')
		return 0;

	char *equals = strchr(line, '=');

	if (equals)
		*equals = '\0';

	char *name = text_trim(line);

	if (text_starts_with(name, "export") && ascii_is_space(name[strlen("export")]))
		name = text_trim(name + strlen("export"));
	if (!equals || !*name || !ascii_only(name, "_.-"))
		return error_set(err, ERR_USAGE, "line %" PRIu64 ": expected NAME=value", number);

	bool is_literal = false;
	const char *value = bare_value(equals + 1, &is_literal);

	if (!value)
		return error_set(err, ERR_USAGE,
				 "line %" PRIu64
				 ": the value of %s does not end with its closing quote",
				 number, name);
	if (out->count >= NAMES_MAX && !pairs_get(out, name))
		return error_set(err, ERR_USAGE, "line %" PRIu64 ": there are over %d settings",
				 number, NAMES_MAX);
	if (literals && pairs_set(literals, name, is_literal ? value : "", err) < 0)
		return -1;
	return pairs_set(out, name, value, err);
}

int config_parse(struct reader *source, struct pairs *out, struct error *err)
{
	return config_parse_quoted(source, out, NULL, err);
}

int config_parse_quoted(struct reader *source, struct pairs *out, struct pairs *literals,
			struct error *err)
{
	OWNED(text_reader) text = NULL;
	SCOPED(buffer) line = {0};
	int more;

	if (text_reader_new(&text, source, err) < 0)
		return -1;
	while ((more = text_reader_line(text, &line, LINE_LIMIT, err)) > 0)
		if (parse_line(line.data, text_reader_line_number(text), out, literals, err) < 0)
			return -1;
	if (more < 0 && (err->code == ERR_INVALID || err->code == ERR_TOO_LARGE))
		err->code = ERR_USAGE;
	return more;
}
