/*
 * Writes JSON straight into a buffer, with no tree in between. Commas are put in
 * as needed. `name` is trusted, and NULL outside an object.
 */
#pragma once

#include <objctl/buffer.h>

/* `bracket` is '{' or '['; close it with emit_close and its partner. */
void emit_open(struct buffer *out, const char *name, char bracket);
void emit_close(struct buffer *out, char bracket);

void emit_text(struct buffer *out, const char *name, const char *value);
void emit_number(struct buffer *out, const char *name, uint64_t value);
void emit_boolean(struct buffer *out, const char *name, bool value);
void emit_null(struct buffer *out, const char *name);
/* As RFC 3339. */
void emit_time(struct buffer *out, const char *name, int64_t instant);
/* JSON that was written elsewhere. */
void emit_fragment(struct buffer *out, const char *name, const struct buffer *fragment);
