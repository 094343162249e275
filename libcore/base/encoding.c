/* Bytes as text: hex, base64 and percent-encoding. */
#include <objctl/text.h>

#include "base/ascii.h"

#include <string.h>

static const char base64_alphabet[] =
	"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

static int hex_digit(char c)
{
	if (ascii_is_digit(c))
		return c - '0';
	c = ascii_lower(c);
	return c >= 'a' && c <= 'f' ? c - 'a' + 10 : -1;
}

/* The byte that two digits stand for, or -1. Does not read past a NUL. */
static int hex_byte(const char *text)
{
	int high = hex_digit(text[0]);
	int low = high < 0 ? -1 : hex_digit(text[1]);

	return low < 0 ? -1 : high * 16 + low;
}

void hex_encode(char *out, const void *bytes, size_t length)
{
	const uint8_t *in = bytes;

	for (size_t i = 0; i < length; i++) {
		*out++ = "0123456789abcdef"[in[i] >> 4];
		*out++ = "0123456789abcdef"[in[i] & 15];
	}
	*out = '\0';
}

ssize_t hex_decode(void *out, size_t size, const char *text)
{
	uint8_t *bytes = out;
	size_t length = 0;

	for (; *text; text += 2) {
		int byte = hex_byte(text);

		if (byte < 0 || length == size)
			return -1;
		bytes[length++] = (uint8_t)byte;
	}
	return (ssize_t)length;
}

void base64_encode(char *out, const void *bytes, size_t length)
{
	const uint8_t *in = bytes;

	for (size_t at = 0; at < length; at += 3) {
		size_t count = smaller(length - at, 3);
		uint32_t group = 0;

		for (size_t i = 0; i < count; i++)
			group |= (uint32_t)in[at + i] << (16 - 8 * i);
		memset(out, '=', 4);
		for (size_t i = 0; i <= count; i++)
			out[i] = base64_alphabet[group >> (18 - 6 * i) & 63];
		out += 4;
	}
	*out = '\0';
}

static int base64_digit(char c)
{
	if (ascii_is_letter(c))
		return c <= 'Z' ? c - 'A' : c - 'a' + 26;
	if (ascii_is_digit(c))
		return c - '0' + 52;
	if (c == '+')
		return 62;
	return c == '/' ? 63 : -1;
}

ssize_t base64_decode(void *out, size_t size, const char *text)
{
	uint8_t *bytes = out;
	size_t length = 0;
	uint32_t held = 0;
	unsigned bits = 0;

	for (int digit; (digit = base64_digit(*text)) >= 0; text++) {
		held = held << 6 | (uint32_t)digit;
		bits += 6;
		if (bits < 8)
			continue;
		if (length == size)
			return -1;
		bits -= 8;
		bytes[length++] = (uint8_t)(held >> bits);
		held &= (1U << bits) - 1;
	}
	/* Each `=` stands for two spare bits, which must be zero: a value has one spelling. */
	if (held != 0 || bits == 6 || strcmp(text, &"=="[2 - bits / 2]) != 0)
		return -1;
	return (ssize_t)length;
}

static bool is_unreserved(char c)
{
	return ascii_is_letter(c) || ascii_is_digit(c) || c == '-' || c == '.' || c == '_' ||
	       c == '~';
}

void percent_encode(struct buffer *out, const char *text, const char *keep)
{
	char *end = buffer_reserve(out, 3 * strlen(text));

	if (!end)
		return;
	for (; *text; text++) {
		if (is_unreserved(*text) || (keep && strchr(keep, *text))) {
			*end++ = *text;
			continue;
		}
		*end++ = '%';
		*end++ = "0123456789ABCDEF"[(uint8_t)*text >> 4];
		*end++ = "0123456789ABCDEF"[(uint8_t)*text & 15];
	}
	buffer_resize(out, (size_t)(end - out->data));
}

bool percent_decode(char *text)
{
	char *out = text;

	while (*text) {
		if (*text != '%') {
			*out++ = *text++;
			continue;
		}

		int byte = hex_byte(text + 1);

		if (byte <= 0)
			return false;
		*out++ = (char)byte;
		text += 3;
	}
	*out = '\0';
	return true;
}
