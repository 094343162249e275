/*
 * The lines of an archive's index and of a state file: a type, then NAME=value
 * fields, with one space before each. Spaces, control characters and % in a value
 * are written as %XX. A reader passes over the fields that it does not know.
 */
#pragma once

#include <objctl/snapshot.h>

#define LINE_FIELDS_MAX 128

void line_begin(struct buffer *out, const char *type);
/* Adds nothing if `value` is NULL. */
void line_add(struct buffer *out, const char *name, const char *value);
void line_add_number(struct buffer *out, const char *name, int64_t value);
/* Each pair as a field PREFIXNAME. */
void line_add_pairs(struct buffer *out, const char *prefix, const struct pairs *pairs);
/* As the fields key, id and name. */
void line_add_entry(struct buffer *out, const struct snapshot_entry *entry);
void line_end(struct buffer *out);

struct line {
	const char *type;
	size_t count;
	struct pair fields[LINE_FIELDS_MAX];
};

/* Takes apart a line without its end, in place. False if it is malformed. */
bool line_parse(struct line *line, char *text);
bool line_is(const struct line *line, const char *type);
/* NULL if the field is not there. */
const char *line_get(const struct line *line, const char *name);
/* False if it is not there, or is no number. */
bool line_get_number(const struct line *line, const char *name, int64_t *out);
MUST_CHECK int line_get_pairs(const struct line *line, const char *prefix, struct pairs *out,
			      struct error *err);
/* False unless the line has a valid key, and at most one of an id and a name. */
bool line_get_entry(const struct line *line, struct snapshot_entry *out);

/* Sets `name` to the base64 of any bytes, and back. `out` is replaced. */
MUST_CHECK int pairs_set_bytes(struct pairs *pairs, const char *name, const struct buffer *bytes,
			       struct error *err);
MUST_CHECK int bytes_from_base64(struct buffer *out, const char *text, struct error *err);
