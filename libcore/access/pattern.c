#include "access/pattern.h"

static int folded(char byte, enum pattern_case casing)
{
	return casing == PATTERN_FOLD && byte >= 'A' && byte <= 'Z' ? byte - 'A' + 'a' : byte;
}

static const char *next_character(const char *text)
{
	do
		text++;
	while (((unsigned char)*text & 0xc0) == 0x80);
	return text;
}

/* Only the last star is ever returned to, since it can take up whatever an earlier one could. */
bool pattern_matches_within(const char *pattern, const char *text, enum pattern_case casing,
			    uint64_t *steps, uint64_t limit)
{
	const char *after_star = NULL;
	const char *star_end = NULL;

	while (*text) {
		const char *literal = pattern + (*pattern == PATTERN_ESCAPE);

		if (++*steps > limit)
			return false;
		if (*pattern == '*') {
			after_star = ++pattern;
			star_end = text;
		} else if (*pattern == '?') {
			pattern++;
			text = next_character(text);
		} else if (folded(*literal, casing) == folded(*text, casing)) {
			pattern = literal + 1;
			text++;
		} else if (after_star) {
			pattern = after_star;
			text = star_end = next_character(star_end);
		} else {
			return false;
		}
	}
	while (*pattern == '*')
		pattern++;
	return !*pattern;
}

bool pattern_matches(const char *pattern, const char *text, enum pattern_case casing)
{
	return pattern_matches_within(pattern, text, casing, &(uint64_t){0}, UINT64_MAX);
}
