#include "support/unit.h"

#include <objctl/meta.h>
#include <objctl/text.h>
#include <string.h>

struct spelling {
	const char *text;
	uint64_t value;
};

static void check_spellings(bool (*parse)(const char *text, uint64_t *value),
			    const struct spelling *good, const char *const *bad)
{
	uint64_t value;

	for (; good->text; good++)
		if (!parse(good->text, &value) || value != good->value)
			unit_fail(good->text, "is misread");
	for (; *bad; bad++)
		if (parse(*bad, &value))
			unit_fail(*bad, "is accepted");
}

TEST(base64_matches_rfc_4648)
{
	static const char *const encoded[] = {"",	  "Zg==",     "Zm8=",	 "Zm9v",
					      "Zm9vYg==", "Zm9vYmE=", "Zm9vYmFy"};
	char text[BASE64_SIZE(6)];
	char bytes[6];

	for (size_t length = 0; length < COUNT_OF(encoded); length++) {
		base64_encode(text, "foobar", length);
		CHECK_TEXT(text, encoded[length]);
		CHECK_NUMBER(base64_decode(bytes, length, text), length);
		CHECK(memcmp(bytes, "foobar", length) == 0);
	}
	base64_encode(text, "\xfb\xff\xbf", 3);
	CHECK_TEXT(text, "+/+/");
}

TEST(decoders_refuse_what_is_malformed_or_too_long)
{
	static const char *const bad[] = {"Z",	  "Zg",	  "Zg=",      "Zg===", "Zh==",	  "A===",
					  "====", "Zm 9", "Zg==Zg==", "Zm-v",  "Zm9vYmFy"};
	uint8_t bytes[4];

	for (size_t i = 0; i < COUNT_OF(bad); i++)
		CHECK_NUMBER(base64_decode(bytes, sizeof(bytes), bad[i]), -1);
	CHECK_NUMBER(hex_decode(bytes, sizeof(bytes), "0"), -1);
	CHECK_NUMBER(hex_decode(bytes, sizeof(bytes), "0g"), -1);
	CHECK_NUMBER(hex_decode(bytes, sizeof(bytes), "0011223344"), -1);
	CHECK_NUMBER(hex_decode(bytes, sizeof(bytes), "00fF"), 2);
	CHECK_NUMBER(bytes[1], 255);
}

TEST(percent_encoding_round_trips)
{
	SCOPED(buffer) out = {0};

	percent_encode(&out, "a b/é+%~._-", "/");
	CHECK_TEXT(out.data, "a%20b/%C3%A9%2B%25~._-");
	CHECK(percent_decode(out.data));
	CHECK_TEXT(out.data, "a b/é+%~._-");
	CHECK(!percent_decode((char[]){"a%00"}));
	CHECK(!percent_decode((char[]){"a%2"}));
	CHECK(!percent_decode((char[]){"a%"}));
	CHECK(!percent_decode((char[]){"%zz"}));
}

TEST(utf8_is_checked_as_unicode_defines_it)
{
	static const char *const bad[] = {
		"\x80",	    "\xc0\xaf",		"\xe0\x9f\xbf",	    "\xed\xa0\x80",
		"\xe2\x82", "\xf0\x8f\xbf\xbf", "\xf4\x90\x80\x80", "\xf8\x88\x80\x80",
		"\xc3(",
	};
	uint32_t character;

	for (size_t i = 0; i < COUNT_OF(bad); i++)
		CHECK(!utf8_valid(bad[i], strlen(bad[i])));
	CHECK(utf8_valid("aé€😀", 10));
	CHECK_NUMBER(utf8_next("\xf4\x8f\xbf\xbf", 4, &character), 4);
	CHECK_NUMBER(character, 0x10ffff);
	CHECK_NUMBER(utf8_next("€", 2, &character), 0);
}

TEST(numbers_are_digits_alone)
{
	static const struct spelling good[] = {
		{"0", 0}, {"007", 7}, {"18446744073709551615", UINT64_MAX}, {0}};
	static const char *const bad[] = {
		"", "-1", "+1", " 1", "1 ", "0x1", "18446744073709551616", NULL};

	check_spellings(number_parse, good, bad);
}

TEST(sizes_take_units)
{
	static const struct spelling good[] = {
		{"512", 512},
		{"512B", 512},
		{"64K", 65536},
		{"64k", 65536},
		{"2MB", 2 * MIB},
		{"0.1K", 102},
		{"1.5GiB", 1610612736},
		{"1.5 MiB", 1572864},
		{"15E", 15 * GIB * GIB},
		{0},
	};
	static const char *const bad[] = {"",	 "K",	"1.5", "1.K", "1,5K", "1X",
					  "1KK", "1iB", "1 ",  "-1K", "16E",  NULL};

	check_spellings(size_parse, good, bad);
}

TEST(durations_take_units)
{
	static const struct spelling good[] = {
		{"90", 90},	{"90s", 90},	{"15m", 900},	 {"12h", 43200},
		{"2d", 172800}, {"1w", 604800}, {"1h30m", 5400}, {0},
	};
	static const char *const bad[] = {
		"", "s", "1M", "1.5h", "1h30", "5ms", "-1", "99999999999999999w", NULL};

	check_spellings(duration_parse, good, bad);
}

TEST(booleans_have_four_spellings)
{
	bool value;

	CHECK(boolean_parse("ON", &value) && value);
	CHECK(boolean_parse("1", &value) && value);
	CHECK(boolean_parse("False", &value) && !value);
	CHECK(boolean_parse("no", &value) && !value);
	CHECK(!boolean_parse("", &value));
	CHECK(!boolean_parse("2", &value));
}

TEST(sizes_are_printed_in_the_nearest_unit)
{
	char text[SIZE_TEXT_SIZE];

	CHECK_TEXT(size_format(text, 1023), "1023 B");
	CHECK_TEXT(size_format(text, 1024), "1.0 KiB");
	CHECK_TEXT(size_format(text, MIB - 1), "1.0 MiB");
	CHECK_TEXT(size_format(text, 3 * MIB / 2), "1.5 MiB");
	CHECK_TEXT(size_format(text, UINT64_MAX), "16.0 EiB");
}

TEST(copying_and_trimming_stay_in_bounds)
{
	char text[4];

	CHECK(text_copy(text, sizeof(text), "abc"));
	CHECK(!text_copy(text, sizeof(text), "wxyz"));
	CHECK_TEXT(text, "wxy");
	CHECK_TEXT(text_trim((char[]){" \ta b\r\n"}), "a b");
	CHECK_TEXT(text_trim((char[]){"  "}), "");
	CHECK(text_ends_with("a.txt", ".txt") && !text_ends_with("txt", ".txt"));
}

TEST(media_types_go_by_the_last_extension)
{
	CHECK_TEXT(media_type_guess("site/index.html"), "text/html");
	CHECK_TEXT(media_type_guess("PHOTO.JPG"), "image/jpeg");
	CHECK_TEXT(media_type_guess("backup.tar.gz"), "application/gzip");
	CHECK_TEXT(media_type_guess("site.html/README"), NULL);
	CHECK_TEXT(media_type_guess("home/.json"), NULL);
	CHECK_TEXT(media_type_guess("file."), NULL);
}
