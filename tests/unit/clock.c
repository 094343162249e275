#include "support/unit.h"

#include <objctl/clock.h>
#include <time.h>

/* The example of RFC 9110: 1994-11-06 08:49:37 UTC. */
#define EXAMPLE 784111777

static int64_t parsed(const char *text, enum time_style style)
{
	int64_t seconds;

	if (!time_parse(text, style, &seconds))
		unit_fail(text, "is refused");
	return seconds;
}

TEST(every_style_agrees_with_the_c_library_across_five_centuries)
{
	static const char *const formats[] = {
		[TIME_RFC3339] = "%Y-%m-%dT%H:%M:%S.678Z",
		[TIME_HTTP] = "%a, %d %b %Y %H:%M:%S GMT",
		[TIME_COMPACT] = "%Y%m%dT%H%M%SZ",
	};
	char actual[TIME_TEXT_SIZE];
	char expected[TIME_TEXT_SIZE];
	struct tm civil;

	for (time_t at = -9000000000; at < 9000000000; at += 86399) {
		gmtime_r(&at, &civil);
		for (enum time_style style = TIME_RFC3339; style <= TIME_COMPACT; style++) {
#pragma GCC diagnostic ignored "-Wformat-nonliteral"
			strftime(expected, sizeof(expected), formats[style], &civil);
			CHECK_TEXT(time_format(actual, style, at * NANOSECONDS + 678999999),
				   expected);
			CHECK_NUMBER(parsed(actual, style), at);
		}
	}
}

TEST(seconds_round_down)
{
	CHECK_NUMBER(time_seconds(NANOSECONDS - 1), 0);
	CHECK_NUMBER(time_seconds(-1), -1);
	CHECK_NUMBER(time_seconds(-NANOSECONDS), -1);
}

TEST(http_dates_come_in_three_forms_and_any_zone)
{
	CHECK_NUMBER(parsed("Sun, 06 Nov 1994 08:49:37 GMT", TIME_HTTP), EXAMPLE);
	CHECK_NUMBER(parsed("Sunday, 06-Nov-94 08:49:37 GMT", TIME_HTTP), EXAMPLE);
	CHECK_NUMBER(parsed("Sun Nov  6 08:49:37 1994", TIME_HTTP), EXAMPLE);
	CHECK_NUMBER(parsed("Sun, 6 Nov 1994 08:49:37 UTC", TIME_HTTP), EXAMPLE);
	CHECK_NUMBER(parsed("Sun, 06 Nov 1994 03:19:37 -0530", TIME_HTTP), EXAMPLE);
}

TEST(rfc3339_takes_any_fraction_offset_and_year)
{
	CHECK_NUMBER(parsed("1994-11-06T08:49:37Z", TIME_RFC3339), EXAMPLE);
	CHECK_NUMBER(parsed("1994-11-06t09:49:37.9999999999+01:00", TIME_RFC3339), EXAMPLE);
	CHECK_NUMBER(parsed("0000-01-01T00:00:00Z", TIME_RFC3339), -62167219200);
	CHECK_NUMBER(parsed("9999-12-31T23:59:59Z", TIME_RFC3339), 253402300799);
}

TEST(times_that_do_not_exist_are_refused)
{
	static const char *const bad[] = {
		"",
		"2026-02-29T00:00:00Z",
		"1900-02-29T00:00:00Z",
		"2026-13-01T00:00:00Z",
		"2026-04-31T00:00:00Z",
		"2026-01-00T00:00:00Z",
		"2026-01-01T24:00:00Z",
		"2026-01-01T00:00:00",
		"2026-01-01T00:00:00.Z",
		"2026-01-01T00:00:00Z ",
		"2026-01-01T00:00:00+24:00",
		"2026-01-01T00:00:00+01",
		"20260101T0000Z",
		"Sun, ",
		"Sun, 06 Nov 1994 08:49:37 EST",
		"Sun, 06 Now 1994 08:49:37 GMT",
	};
	int64_t seconds;

	for (size_t i = 0; i < COUNT_OF(bad); i++)
		for (enum time_style style = TIME_RFC3339; style <= TIME_COMPACT; style++)
			if (time_parse(bad[i], style, &seconds))
				unit_fail(bad[i], "is accepted");
}
