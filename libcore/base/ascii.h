/* Classes of characters that, unlike <ctype.h>, never depend on the locale. */
#pragma once

#include <objctl/compiler.h>

static inline bool ascii_is_digit(char c)
{
	return c >= '0' && c <= '9';
}

static inline char ascii_lower(char c)
{
	return (char)(c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c);
}

static inline bool ascii_is_letter(char c)
{
	return ascii_lower(c) >= 'a' && ascii_lower(c) <= 'z';
}

static inline bool ascii_is_space(char c)
{
	return c == ' ' || (c >= '\t' && c <= '\r');
}

/* Whether every character is a letter, a digit or one of `others`. */
bool ascii_only(const char *text, const char *others);
/* Whether two strings differ in nothing but the case of their letters. */
bool ascii_same(const char *a, const char *b);
