/* The wildcards of a policy: "*" is any run of characters, and "?" any one. */
#pragma once

#include <objctl/compiler.h>
#include <stdint.h>

/* Makes the next byte of a pattern stand for itself. No UTF-8 text has it. */
#define PATTERN_ESCAPE '\xff'

enum pattern_case {
	PATTERN_EXACT,
	PATTERN_FOLD, /* ASCII letters match in either case */
};

/* Takes at most the product of the lengths in steps. */
bool pattern_matches(const char *pattern, const char *text, enum pattern_case casing);
/* Likewise, but counts them in `*steps`, and gives up with false once that is over `limit`. */
bool pattern_matches_within(const char *pattern, const char *text, enum pattern_case casing,
			    uint64_t *steps, uint64_t limit);
