/* Encodings and number formats. None depends on the locale. Parsers take the whole string or fail.
 */
#pragma once

#include <objctl/buffer.h>
#include <sys/types.h>

bool text_starts_with(const char *text, const char *prefix);
bool text_ends_with(const char *text, const char *suffix);
/* Copies as much as fits and always terminates. False if it was cut short. */
bool text_copy(char *out, size_t size, const char *text);
/* Strips ASCII white space from both ends, in place. */
char *text_trim(char *text);
/* Lowers ASCII letters, in place. */
void text_lower(char *text);
/* The value of `name` in `environment`, which is as `environ` or NULL; "" if it is not set. */
const char *environment_value(char *const *environment, const char *name);

/* The length of the well-formed UTF-8 character at `text`, or 0 if there is none. */
size_t utf8_next(const char *text, size_t length, uint32_t *code_point);
bool utf8_valid(const char *text, size_t length);

/* Whether it is UTF-8 without ASCII's control characters. */
bool text_is_printable(const char *text);
bool text_is_ascii(const char *text);

#define UTF8_MAX 4
/* Writes one character, without a NUL, and returns its length. */
size_t utf8_write(char out[UTF8_MAX], uint32_t code_point);

#define HEX_SIZE(bytes) (2 * (bytes) + 1)
#define BASE64_SIZE(bytes) (((bytes) + 2) / 3 * 4 + 1)

/* Encoders write lower-case hex or padded base64, and a NUL. */
void hex_encode(char *out, const void *bytes, size_t length);
void base64_encode(char *out, const void *bytes, size_t length);
/* Decoders return the number of bytes, or -1 if the text is malformed or does not fit. */
ssize_t hex_decode(void *out, size_t size, const char *text);
ssize_t base64_decode(void *out, size_t size, const char *text);

/* Adds `text` with every byte but RFC 3986's unreserved ones and those in `keep` as %XX. */
void percent_encode(struct buffer *out, const char *text, const char *keep);
/* Decodes %XX in place; `+` stays. False on a malformed escape or %00. */
bool percent_decode(char *text);

/* Decimal digits only; false on overflow. */
bool number_parse(const char *text, uint64_t *number);
/* "512", "64K", "1.5GiB", "2MB": units are powers of 1024, in either case. */
bool size_parse(const char *text, uint64_t *bytes);
/* "90", "90s", "15m", "12h", "2d", "1w". */
bool duration_parse(const char *text, uint64_t *seconds);
/* 1/0, true/false, yes/no, on/off, in either case. */
bool boolean_parse(const char *text, bool *value);

#define SIZE_TEXT_SIZE 16
/* "512 B", "1.5 MiB". Returns `out`. */
char *size_format(char out[SIZE_TEXT_SIZE], uint64_t bytes);
