/* JSON that a user wrote, before it is parsed. */
#pragma once

#include <objctl/error.h>

/*
 * A tree takes up to a hundred times the memory of its text. Fails with ERR_INVALID,
 * naming the limit, if this one would be too deep or too large. Syntax is left to the parser.
 */
MUST_CHECK int json_text_check(const char *text, size_t length, struct error *err);
