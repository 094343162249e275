#include <objctl/text.h>

#include "base/ascii.h"

#include <string.h>

bool ascii_only(const char *text, const char *others)
{
	for (; *text; text++)
		if (!ascii_is_letter(*text) && !ascii_is_digit(*text) && !strchr(others, *text))
			return false;
	return true;
}

bool ascii_same(const char *a, const char *b)
{
	for (; ascii_lower(*a) == ascii_lower(*b); a++, b++)
		if (!*a)
			return true;
	return false;
}

bool text_starts_with(const char *text, const char *prefix)
{
	return strncmp(text, prefix, strlen(prefix)) == 0;
}

bool text_ends_with(const char *text, const char *suffix)
{
	size_t length = strlen(text);
	size_t suffix_length = strlen(suffix);

	return length >= suffix_length && strcmp(text + length - suffix_length, suffix) == 0;
}

bool text_copy(char *out, size_t size, const char *text)
{
	if (size == 0)
		return false;

	size_t length = strnlen(text, size - 1);
	bool whole = text[length] == '\0';

	memmove(out, text, length);
	out[length] = '\0';
	return whole;
}

char *text_trim(char *text)
{
	const char *start = text;

	while (ascii_is_space(*start))
		start++;

	size_t length = strlen(start);

	while (length > 0 && ascii_is_space(start[length - 1]))
		length--;
	memmove(text, start, length);
	text[length] = '\0';
	return text;
}

void text_lower(char *text)
{
	for (; *text; text++)
		*text = ascii_lower(*text);
}

/* How many bytes the character that starts with `lead` has; 0 if none starts so. */
static size_t utf8_length(uint8_t lead)
{
	if (lead < 0x80)
		return 1;
	if (lead < 0xc2 || lead > 0xf4)
		return 0;
	return 2 + (size_t)(lead >= 0xe0) + (size_t)(lead >= 0xf0);
}

size_t utf8_next(const char *text, size_t length, uint32_t *code_point)
{
	static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
	const uint8_t *bytes = (const uint8_t *)text;
	size_t count = length ? utf8_length(bytes[0]) : 0;

	if (count == 0 || count > length)
		return 0;

	uint32_t value = bytes[0] & (0xffU >> count);

	for (size_t i = 1; i < count; i++) {
		if ((bytes[i] & 0xc0) != 0x80)
			return 0;
		value = value << 6 | (bytes[i] & 0x3fU);
	}
	if (value < least[count] || value > 0x10ffff || (value >= 0xd800 && value <= 0xdfff))
		return 0;
	if (code_point)
		*code_point = value;
	return count;
}

bool text_is_ascii(const char *text)
{
	while (*text && (unsigned char)*text < 0x80)
		text++;
	return !*text;
}

bool text_is_printable(const char *text)
{
	for (const unsigned char *byte = (const unsigned char *)text; *byte; byte++)
		if (*byte < ' ' || *byte == 0x7f)
			return false;
	return utf8_valid(text, strlen(text));
}

size_t utf8_write(char out[UTF8_MAX], uint32_t code_point)
{
	static const uint8_t leads[] = {0x00, 0xc0, 0xe0, 0xf0};
	int following = (code_point >= 0x80) + (code_point >= 0x800) + (code_point >= 0x10000);
	size_t length = 0;

	out[length++] = (char)(leads[following] | code_point >> 6 * following);
	while (following-- > 0)
		out[length++] = (char)(0x80 | (code_point >> 6 * following & 0x3f));
	return length;
}

bool utf8_valid(const char *text, size_t length)
{
	for (size_t at = 0; at < length;) {
		size_t step =
			(uint8_t)text[at] < 0x80 ? 1 : utf8_next(text + at, length - at, NULL);

		if (step == 0)
			return false;
		at += step;
	}
	return true;
}

const char *environment_value(char *const *environment, const char *name)
{
	size_t length = strlen(name);

	for (; environment && *environment; environment++)
		if (strncmp(*environment, name, length) == 0 && (*environment)[length] == '=')
			return *environment + length + 1;
	return "";
}
