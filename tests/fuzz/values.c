/* Ranges, conditions, dates, numbers, encodings and escapes, each against a second opinion. */
#include "fuzz/support/fuzz.h"
#include "http/condition.h"
#include "http/escape.h"

#include <expat.h>
#include <inttypes.h>
#include <jansson.h>
#include <objctl/clock.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <time.h>

static void check_inside(struct byte_range range, uint64_t size)
{
	if (range.partial)
		CHECK(range.length > 0 && range.offset < size &&
		      range.length <= size - range.offset);
	else
		CHECK(range.offset == 0 && range.length == size);
}

/* strtoull also gives the largest number for one that is too large. */
static void check_range_meaning(const char *text, struct byte_range range, uint64_t size)
{
	const char *first = strchr(text, '=') + 1;
	const char *last = strchr(text, '-') + 1;

	if (*first == '-') {
		CHECK(range.length == smaller(strtoull(last, NULL, 10), size));
		CHECK(range.offset + range.length == size);
		return;
	}
	CHECK(range.offset == strtoull(first, NULL, 10));
	CHECK(range.offset + range.length - 1 ==
	      smaller(*last ? strtoull(last, NULL, 10) : UINT64_MAX, size - 1));
}

static void range(struct input *input)
{
	uint64_t size = input_number(input);
	const char *text = input_line(input);
	struct byte_range found;

	if (http_range_parse(text, size, &found, ERR) < 0) {
		CHECK(ERR->code == ERR_RANGE && ERR->size == size);
		return;
	}
	check_inside(found, size);
	if (found.partial)
		check_range_meaning(text, found, size);
}

static void check_verdict(const struct condition *asked, const struct object_info *info)
{
	const char *etag = info->content.etag;
	enum verdict verdict = http_conditions_judge(asked, info);

	if (asked->if_match) {
		bool strong = etag_matches(asked->if_match, etag, false);

		CHECK((verdict == VERDICT_FAILED) == !strong);
		CHECK(!strong || etag_matches(asked->if_match, etag, true));
		CHECK(!strong || strstr(asked->if_match, etag) || strchr(asked->if_match, '*'));
	}
	if (verdict == VERDICT_NOT_MODIFIED)
		CHECK(asked->if_none_match ? etag_matches(asked->if_none_match, etag, true)
					   : *asked->if_modified_since >= 1000000000);
}

/* CGI variables, one on each line. */
static void conditions(struct input *input)
{
	const struct object_info info = {.content = {.size = 100, .etag = "abc-2"},
					 .modified = 1000000000 * NANOSECONDS};
	SCOPED(request) request = {0};
	char *variables[16] = {0};
	struct http_conditions read;
	struct byte_range found;
	struct trickle body;

	for (size_t i = 0; input->left > 0 && i < COUNT_OF(variables) - 1; i++)
		variables[i] = input_line(input);
	CHECK_OK(request_init(&request, variables, trickle_init(&body, *input, 0), ERR));
	check_verdict(http_conditions_read(&read, &request, ""), &info);
	check_verdict(http_conditions_read(&read, &request, "x-amz-copy-source-"), &info);
	if (http_range(&request, &info, &found, ERR) == 0)
		check_inside(found, info.content.size);
}

static void check_instant(int64_t seconds)
{
	char text[TIME_TEXT_SIZE], expected[2 * TIME_TEXT_SIZE];
	int64_t again;
	struct tm civil;

	for (enum time_style style = TIME_RFC3339; style <= TIME_COMPACT; style++) {
		CHECK(time_parse(time_format_seconds(text, style, seconds), style, &again));
		CHECK_NUMBER(again, seconds);
	}
	CHECK(gmtime_r(&(time_t){seconds}, &civil));
	(void)snprintf(expected, sizeof(expected), "%04d%02d%02dT%02d%02d%02dZ",
		       civil.tm_year + 1900, civil.tm_mon + 1, civil.tm_mday, civil.tm_hour,
		       civil.tm_min, civil.tm_sec);
	CHECK_TEXT(text, expected);
}

static void date(struct input *input)
{
	const char *text = input_line(input);
	char printed[TIME_TEXT_SIZE];
	int64_t seconds;

	for (enum time_style style = TIME_RFC3339; style <= TIME_COMPACT; style++)
		if (time_parse(text, style, &seconds))
			check_instant(seconds);
	if (time_parse_date(text, &seconds))
		check_instant(seconds);
	CHECK(time_parse(time_format_seconds(printed, TIME_HTTP, strtoll(text, NULL, 10)),
			 TIME_HTTP, &seconds));
	check_instant(seconds);
}

static void number(struct input *input)
{
	const char *text = input_line(input);
	char printed[SIZE_TEXT_SIZE + 8];
	uint64_t plain, value;
	bool is_plain = number_parse(text, &plain), truth;

	if (is_plain) {
		(void)snprintf(printed, sizeof(printed), "%" PRIu64, plain);
		CHECK(text_ends_with(text, printed));
		CHECK(strspn(text, "0") >= strlen(text) - strlen(printed));
		CHECK(size_parse(text, &value) && value == plain);
		CHECK(duration_parse(text, &value) && value == plain);
	}
	if (duration_parse(text, &value))
		CHECK(value >= strtoull(text, NULL, 10));
	if (size_parse(text, &value) && value < UINT64_MAX / 2) {
		CHECK(value >= strtoull(text, NULL, 10));
		CHECK(size_parse(size_format(printed, value), &plain));
		CHECK(larger(plain, value) - smaller(plain, value) <= value / 16);
	}
	if (boolean_parse(text, &truth))
		CHECK(truth == (strchr("1tTyY", *text) || strcasecmp(text, "on") == 0));
}

static void check_decoders(const char *text)
{
	char bytes[48], again[HEX_SIZE(sizeof(bytes))];
	ssize_t count = hex_decode(bytes, sizeof(bytes), text);
	char *decoded = input_copy(text, strlen(text));

	if (count >= 0) {
		hex_encode(again, bytes, (size_t)count);
		CHECK(strcasecmp(again, text) == 0);
	}
	count = base64_decode(bytes, sizeof(bytes), text);
	if (count >= 0) {
		base64_encode(again, bytes, (size_t)count);
		CHECK(strncmp(again, text, (size_t)count / 3 * 4) == 0);
		CHECK_NUMBER(strcspn(again, "="), strcspn(text, "="));
	}
	if (percent_decode(decoded) && !strchr(text, '%'))
		CHECK_TEXT(decoded, text);
}

static void encoding(struct input *input)
{
	SCOPED(buffer) escaped = {0};
	char *bytes = input_copy(input->next, input->left);
	char *text = memset(buffer_reserve(&escaped, BASE64_SIZE(input->left)), 0, 1);

	check_decoders(bytes);
	base64_encode(text, input->next, input->left);
	CHECK_NUMBER(base64_decode(bytes, input->left, text), input->left);
	CHECK(memcmp(bytes, input->next, input->left) == 0);
	buffer_resize(&escaped, 0);
	percent_encode(&escaped, bytes, "/");
	CHECK(!strpbrk(buffer_text(&escaped), " ?#&+=\r\n") && percent_decode(escaped.data));
	CHECK_TEXT(escaped.data, bytes);
}

static void check_json(const char *text, bool is_utf8)
{
	SCOPED(buffer) escaped = {0};

	escape_json(&escaped, text);
	json_t *read = json_loads(escaped.data, JSON_DECODE_ANY, NULL);

	CHECK(json_is_string(read));
	CHECK(is_utf8 == (strcmp(json_string_value(read), text) == 0));
	json_decref(read);
}

static void add_characters(void *out, const char *text, int length)
{
	buffer_add(out, text, (size_t)length);
}

/* XML 1.0 has no way to write most control characters, or the last two of the first plane. */
static bool fits_xml(const char *text)
{
	for (const char *next = text; *next; next++)
		if ((uint8_t)*next < ' ' && !strchr("\t\r\n", *next))
			return false;
	return !strstr(text, "\xef\xbf\xbe") && !strstr(text, "\xef\xbf\xbf");
}

static void check_xml(const char *text, bool is_utf8)
{
	SCOPED(buffer) document = {0};
	SCOPED(buffer) read = {0};
	XML_Parser parser = XML_ParserCreate("UTF-8");

	buffer_add_text(&document, "<a b=\"");
	escape_xml(&document, text);
	buffer_add_text(&document, "\">");
	escape_xml(&document, text);
	buffer_add_text(&document, "</a>");
	XML_SetUserData(parser, &read);
	XML_SetCharacterDataHandler(parser, add_characters);
	CHECK(XML_Parse(parser, document.data, (int)document.length, true) == XML_STATUS_OK);
	CHECK(is_utf8 == (strcmp(buffer_text(&read), text) == 0));
	XML_ParserFree(parser);
}

static void escape(struct input *input)
{
	const char *text = input_copy(input->next, input->left);
	bool is_utf8 = utf8_valid(text, strlen(text));
	SCOPED(buffer) header = {0};
	SCOPED(buffer) log = {0};

	check_json(text, is_utf8);
	if (fits_xml(text))
		check_xml(text, is_utf8);
	escape_header(&header, text);
	CHECK(header.length == strlen(text) && !strpbrk(buffer_text(&header), "\r\n"));
	escape_log(&log, text);
	CHECK(text_is_printable(buffer_text(&log)));
}

FUZZER(values, {"range", range}, {"conditions", conditions}, {"date", date}, {"number", number},
       {"encoding", encoding}, {"escape", escape})
