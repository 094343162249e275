#include "store/placeholder.h"

#include "base/ascii.h"

#include <objctl/text.h>
#include <string.h>

#define UPPER "ABCDEFGHIJKLMNOPQRSTUVWXYZ_"
#define LOWER "abcdefghijklmnopqrstuvwxyz_"
#define DIGITS "0123456789"
#define SEPARATORS " -_.,:/="

static size_t name_length(const char *text)
{
	return ascii_is_digit(*text) ? 0 : strspn(text, UPPER LOWER DIGITS);
}

static bool is_usual_name(const char *name, size_t length)
{
	return length > 1 &&
	       (strspn(name, UPPER DIGITS) == length || strspn(name, LOWER) == length);
}

/* What follows the placeholder that starts here, or NULL if none does. */
static const char *skip_placeholder(const char *text, bool may_be_random)
{
	static const char *const brackets[][2] = {{"$(", ")"}, {"`", "`"}, {"{{", "}}"}};
	size_t length = *text == '$' ? name_length(text + 1) : 0;

	if (length > 0)
		return !may_be_random || is_usual_name(text + 1, length) ? text + 1 + length : NULL;
	for (size_t i = 0; i < COUNT_OF(brackets); i++) {
		const char *end = text_starts_with(text, brackets[i][0])
					  ? strstr(text + 1, brackets[i][1])
					  : NULL;

		if (end)
			return end + strlen(brackets[i][1]);
	}
	return NULL;
}

/* Also with a default, as ${NAME:-value}. */
static bool starts_braced_name(const char *text)
{
	size_t length = text_starts_with(text, "${") ? name_length(text + 2) : 0;

	return length > 0 && strchr(text, '}') && strchr("}:-=?+#%/", text[2 + length]);
}

bool placeholder_in(const char *text, bool may_be_random)
{
	for (const char *at = text; *at; at++) {
		const char *end = skip_placeholder(at, may_be_random);
		bool is_word = end && (at == text || strchr(SEPARATORS, at[-1])) &&
			       (!*end || strchr(SEPARATORS, *end));

		if (starts_braced_name(at) || is_word || (end && !may_be_random))
			return true;
	}
	return false;
}
