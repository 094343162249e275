/* Numbers, sizes, durations and booleans as people write them. */
#include <objctl/text.h>

#include "base/ascii.h"

#include <stdio.h>
#include <string.h>

/* Takes one or more digits. Returns what follows them, or NULL. */
static const char *take_number(const char *text, uint64_t *number)
{
	if (!ascii_is_digit(*text))
		return NULL;
	for (*number = 0; ascii_is_digit(*text); text++)
		if (__builtin_mul_overflow(*number, 10, number) ||
		    __builtin_add_overflow(*number, (uint64_t)(*text - '0'), number))
			return NULL;
	return text;
}

bool number_parse(const char *text, uint64_t *number)
{
	uint64_t value;

	text = take_number(text, &value);
	if (!text || *text)
		return false;
	*number = value;
	return true;
}

/* The bytes that "", "B", "K", "KB", "Ki", "KiB", "M" and so on stand for, or 0. */
static uint64_t size_unit(const char *text)
{
	static const char prefixes[] = "kmgtpe";

	if (!*text || ascii_same(text, "b"))
		return 1;

	const char *prefix = strchr(prefixes, ascii_lower(*text++));

	if (ascii_lower(*text) == 'i')
		text++;
	if (!prefix || (*text && !ascii_same(text, "b")))
		return 0;
	return KIB << 10 * (prefix - prefixes);
}

bool size_parse(const char *text, uint64_t *bytes)
{
	uint64_t whole;
	uint64_t part = 0;
	const char *point = take_number(text, &whole);

	if (!point)
		return false;

	size_t decimals = *point == '.' ? strspn(point + 1, "0123456789") : 0;
	const char *end = decimals ? point + 1 + decimals : point;
	uint64_t unit = size_unit(*end == ' ' && end[1] ? end + 1 : end);

	if (unit == 0 || (unit == 1 && decimals) || __builtin_mul_overflow(whole, unit, &whole))
		return false;
	for (; decimals > 0; decimals--)
		part = (part + (uint64_t)(point[decimals] - '0') * unit) / 10;
	*bytes = whole + part;
	return true;
}

bool duration_parse(const char *text, uint64_t *seconds)
{
	static const char letters[] = "smhdw";
	static const uint64_t units[] = {1, 60, 3600, 86400, 604800};
	uint64_t total = 0;

	if (number_parse(text, seconds))
		return true;
	do {
		uint64_t count;

		text = take_number(text, &count);

		const char *letter = text && *text ? strchr(letters, *text++) : NULL;

		if (!letter || __builtin_mul_overflow(count, units[letter - letters], &count) ||
		    __builtin_add_overflow(total, count, &total))
			return false;
	} while (*text);
	*seconds = total;
	return true;
}

bool boolean_parse(const char *text, bool *value)
{
	static const char *const words[] = {"0", "1", "false", "true", "no", "yes", "off", "on"};

	for (size_t i = 0; i < COUNT_OF(words); i++) {
		if (ascii_same(text, words[i])) {
			*value = i % 2 == 1;
			return true;
		}
	}
	return false;
}

char *size_format(char out[SIZE_TEXT_SIZE], uint64_t bytes)
{
	if (bytes < KIB) {
		snprintf(out, SIZE_TEXT_SIZE, "%u B", (unsigned)bytes);
		return out;
	}
	for (const char *prefix = "KMGTPE";; prefix++, bytes /= KIB) {
		uint64_t tenths = bytes / KIB * 10 + (bytes % KIB * 10 + KIB / 2) / KIB;

		if (tenths < 10 * KIB) {
			snprintf(out, SIZE_TEXT_SIZE, "%u.%u %ciB", (unsigned)(tenths / 10),
				 (unsigned)(tenths % 10), *prefix);
			return out;
		}
	}
}
