#include "store/setting_value.h"

#include "base/ascii.h"

#include <arpa/inet.h>
#include <objctl/store.h>
#include <objctl/text.h>
#include <string.h>

#define HOST_SIZE 254
/* A century, which is still far from overflowing as nanoseconds added to today's date. */
#define SECONDS_MAX ((uint64_t)36500 * 86400)
#define REQUESTS_MAX 4096
#define LINGER_MAX_MS 10000

/* Whether the text is printable ASCII without spaces. */
static bool is_one_word(const char *text)
{
	for (; *text; text++)
		if ((uint8_t)*text <= ' ' || (uint8_t)*text > '~')
			return false;
	return true;
}

static bool is_host(const char *text, size_t length)
{
	char host[HOST_SIZE];
	struct in6_addr ignored;

	if (length == 0 || length >= sizeof(host))
		return false;
	text_copy(host, length + 1, text);
	if (host[0] != '[' || host[length - 1] != ']')
		return host[0] != '.' && ascii_only(host, ".-_") && !strstr(host, "..");
	host[length - 1] = '\0';
	return inet_pton(AF_INET6, host + 1, &ignored) == 1;
}

const char *setting_parse_address(const char *text, struct buffer *out)
{
	const char *colon = strrchr(text, ':');
	uint64_t port;

	if (!colon)
		buffer_add_text(out, "127.0.0.1");
	else if (colon == text + (*text == '*'))
		buffer_add_text(out, "0.0.0.0");
	else
		buffer_add(out, text, (size_t)(colon - text));
	if (!number_parse(colon ? colon + 1 : text, &port) || port > UINT16_MAX ||
	    !(out->failed || is_host(out->data, out->length)))
		return "HOST:PORT, such as 127.0.0.1:9000 or [::1]:9000";
	buffer_add_char(out, ':');
	buffer_add_number(out, port);
	return NULL;
}

const char *setting_parse_url(const char *text, struct buffer *out)
{
	size_t length = strlen(text);
	bool known_scheme = text_starts_with(text, "http://") || text_starts_with(text, "https://");
	const char *host = known_scheme ? strchr(text, '/') + 2 : "";

	if (!*host || strchr("/:", *host) || !ascii_only(text, ":/[].-_~%+,=@"))
		return "a URL with no query, such as https://objects.example.org";
	while (text[length - 1] == '/')
		length--;
	buffer_add(out, text, length);
	return NULL;
}

const char *setting_parse_domain(const char *text, struct buffer *out)
{
	size_t length = strlen(text) - text_ends_with(text, ".");

	if (text[0] == '[' || !is_host(text, length))
		return "a domain name with no scheme or port, such as objects.example.org";
	for (size_t i = 0; i < length; i++)
		buffer_add_char(out, ascii_lower(text[i]));
	return NULL;
}

const char *setting_parse_token(const char *text, struct buffer *out)
{
	if (strlen(text) >= ROOT_TOKEN_SIZE || !is_one_word(text))
		return "at most 256 printable ASCII characters, with no spaces";
	buffer_add_text(out, text);
	return NULL;
}

/* Other programs read LOG_LEVEL too, so their words for a level are taken as well. */
const char *setting_parse_log_level(const char *text, struct buffer *out)
{
	static const char *const levels[][3] = {
		{"error", "fatal", "critical"},
		{"warn", "warning"},
		{"info", "notice"},
		{"debug", "trace", "verbose"},
	};

	for (size_t level = 0; level < COUNT_OF(levels); level++) {
		for (size_t i = 0; i < COUNT_OF(levels[level]) && levels[level][i]; i++) {
			if (ascii_same(text, levels[level][i])) {
				buffer_add_text(out, levels[level][0]);
				return NULL;
			}
		}
	}
	return "error, warn, info or debug";
}

const char *setting_parse_log_format(const char *text, struct buffer *out)
{
	if (!ascii_same(text, "text") && !ascii_same(text, "json"))
		return "text or json";
	buffer_add_text(out, ascii_same(text, "text") ? "text" : "json");
	return NULL;
}

const char *setting_parse_log_target(const char *text, struct buffer *out)
{
	bool on = true;

	if (*text == '/')
		buffer_add_text(out, text);
	else if (ascii_same(text, "stderr") || boolean_parse(text, &on))
		buffer_add_text(out, on ? "stderr" : "off");
	else
		return "stderr, off or the absolute path of a file";
	return NULL;
}

static bool is_header(char *value)
{
	const char *name = text_trim(strsep(&value, "="));

	if (!value || !*name || !ascii_only(name, "-_.") || !percent_decode(value))
		return false;
	while ((uint8_t)*value >= ' ')
		value++;
	return !*value;
}

const char *setting_parse_headers(const char *text, struct buffer *out)
{
	SCOPED(buffer) copy = {0};

	buffer_add_text(&copy, text);
	buffer_add_text(out, text);
	out->failed |= copy.failed;
	for (char *rest = copy.data; rest;)
		if (!is_header(strsep(&rest, ",")))
			return "NAME=VALUE pairs between commas, with %2C for a comma in a value";
	return NULL;
}

/* Not strtod, which goes by the locale. */
double setting_share(const char *text)
{
	size_t whole = strspn(text, "0123456789");
	const char *fraction = text + whole + (text[whole] == '.');
	size_t places = strspn(fraction, "0123456789");
	double share = 0;

	if (whole > 1 || whole + places == 0 || fraction[places])
		return -1;
	while (places-- > 0)
		share = (share + (fraction[places] - '0')) / 10;
	share += whole ? *text - '0' : 0;
	return share <= 1 ? share : -1;
}

const char *setting_parse_share(const char *text, struct buffer *out)
{
	buffer_add_text(out, text);
	return setting_share(text) < 0 ? "a number from 0 to 1, such as 0.1" : NULL;
}

const char *setting_parse_boolean(const char *text, struct buffer *out)
{
	bool value;

	if (!boolean_parse(text, &value))
		return "true or false";
	buffer_add_number(out, value);
	return NULL;
}

const char *setting_parse_seconds(const char *text, struct buffer *out)
{
	uint64_t seconds;

	if (!duration_parse(text, &seconds) || seconds > SECONDS_MAX)
		return "a number of seconds, or a time such as 15m, 12h or 2d, of at most 100 years";
	buffer_add_number(out, seconds);
	return NULL;
}

const char *setting_parse_linger(const char *text, struct buffer *out)
{
	char digits[8];
	size_t length = strspn(text, "0123456789");
	const char *unit = text + length;
	uint64_t scale = strcmp(unit, "s") == 0 ? 1000 : 1;
	uint64_t count;

	text_copy(digits, smaller(length + 1, sizeof(digits)), text);
	if (length >= sizeof(digits) || !number_parse(digits, &count) ||
	    (*unit && scale == 1 && strcmp(unit, "ms") != 0) || count * scale > LINGER_MAX_MS)
		return "a number of milliseconds, or a time such as 5ms or 1s, of at most 10s";
	buffer_add_number(out, count * scale);
	return NULL;
}

const char *setting_parse_requests(const char *text, struct buffer *out)
{
	uint64_t count;

	if (!number_parse(text, &count) || count < 1 || count > REQUESTS_MAX)
		return "a number from 1 to 4096";
	buffer_add_number(out, count);
	return NULL;
}
