#include <objctl/clock.h>

#include "base/ascii.h"

#include <stdio.h>
#include <string.h>
#include <time.h>

#define FIRST_SECOND ((int64_t)-62167219200) /* of the year 0 */
#define LAST_SECOND ((int64_t)253402300799)  /* of the year 9999 */
#define DAY_SECONDS 86400
/* Days are counted from 1 March of year 0, so that a leap day is the last of its year. */
#define EPOCH_DAY 719468
#define CYCLE_DAYS 146097 /* in 400 years */

enum field {
	YEAR,
	MONTH,
	DAY,
	HOUR,
	MINUTE,
	SECOND,
	MILLISECOND,
	WEEKDAY,
	ZONE,
	FIELD_COUNT
};

/* A date and time of day. MONTH and DAY count from 1; ZONE is in seconds east of UTC. */
struct civil {
	int at[FIELD_COUNT];
};

/*
 * Layouts, for printing and parsing. %Y %m %d %H %M %S %y %b %a are as for strftime. %e is a
 * day of one or two digits, %f a fraction, %T what parts date from time, %Z a zone that is
 * printed as "Z", and %G one that is printed as "GMT".
 */
static const char *const layouts[][4] = {
	[TIME_RFC3339] = {"%Y-%m-%d%T%H:%M:%S%f%Z"},
	[TIME_HTTP] = {"%a, %e %b %Y %H:%M:%S %G", "%a, %d-%b-%y %H:%M:%S %G",
		       "%a %b %e %H:%M:%S %Y"},
	[TIME_COMPACT] = {"%Y%m%dT%H%M%SZ"},
};

static const char numeric_codes[] = "YmdHMS"; /* in the order of `enum field` */
static const char *const months[] = {"Jan", "Feb", "Mar", "Apr", "May", "Jun",
				     "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"};
static const char *const weekdays[] = {"Sunday",   "Monday", "Tuesday", "Wednesday",
				       "Thursday", "Friday", "Saturday"};

static int64_t read_clock(clockid_t clock)
{
	struct timespec now;

	clock_gettime(clock, &now);
	return now.tv_sec * NANOSECONDS + now.tv_nsec;
}

int64_t clock_now(void)
{
	return read_clock(CLOCK_REALTIME);
}

int64_t clock_steady(void)
{
	return read_clock(CLOCK_MONOTONIC);
}

static int64_t floor_divide(int64_t number, int64_t by)
{
	return number / by - (number % by < 0);
}

static int floor_remainder(int64_t number, int64_t by)
{
	return (int)((number % by + by) % by);
}

int64_t time_seconds(int64_t instant)
{
	return floor_divide(instant, NANOSECONDS);
}

/* Days since the epoch. Month 13 is January of the next year. */
static int64_t first_of_month(int year, int month)
{
	int64_t years = year - (month < 3);
	int since_march = (month + 9) % 12;

	return years * 365 + floor_divide(years, 4) - floor_divide(years, 100) +
	       floor_divide(years, 400) + (since_march * 153 + 2) / 5 - EPOCH_DAY;
}

static struct civil civil_from_seconds(int64_t seconds, int millisecond)
{
	int64_t days = floor_divide(seconds, DAY_SECONDS);
	int second = floor_remainder(seconds, DAY_SECONDS);
	int year = (int)((days + EPOCH_DAY) * 400 / CYCLE_DAYS) + 1;

	while (first_of_month(year, 1) > days)
		year--;

	int month = (int)(days - first_of_month(year, 1)) / 31 + 1;

	if (first_of_month(year, month + 1) <= days)
		month++;
	return (struct civil){{
		[YEAR] = year,
		[MONTH] = month,
		[DAY] = (int)(days - first_of_month(year, month)) + 1,
		[HOUR] = second / 3600,
		[MINUTE] = second / 60 % 60,
		[SECOND] = second % 60,
		[MILLISECOND] = millisecond,
		[WEEKDAY] = floor_remainder(days + 4, 7),
	}};
}

/* The nearest time whose year has four digits. */
static int64_t printable(int64_t seconds)
{
	if (seconds < FIRST_SECOND)
		return FIRST_SECOND;
	return seconds < LAST_SECOND ? seconds : LAST_SECOND;
}

static bool civil_to_seconds(const struct civil *civil, int64_t *seconds)
{
	const int *at = civil->at;

	if (at[MONTH] < 1 || at[MONTH] > 12 || at[DAY] < 1 || at[HOUR] > 23 || at[MINUTE] > 59 ||
	    at[SECOND] > 60)
		return false;

	int64_t days = first_of_month(at[YEAR], at[MONTH]) + at[DAY] - 1;

	if (days >= first_of_month(at[YEAR], at[MONTH] + 1))
		return false;
	*seconds =
		printable(((days * 24 + at[HOUR]) * 60 + at[MINUTE]) * 60 + at[SECOND] - at[ZONE]);
	return true;
}

static char *put_digits(char *out, int value, int count)
{
	for (int i = count - 1; i >= 0; i--, value /= 10)
		out[i] = (char)('0' + value % 10);
	return out + count;
}

static char *put_field(char *out, char code, const struct civil *civil)
{
	switch (code) {
	case 'a':
		return mempcpy(out, weekdays[civil->at[WEEKDAY]], 3);
	case 'b':
		return mempcpy(out, months[civil->at[MONTH] - 1], 3);
	case 'e':
		return put_digits(out, civil->at[DAY], 2);
	case 'f':
		*out = '.';
		return put_digits(out + 1, civil->at[MILLISECOND], 3);
	case 'G':
		return stpcpy(out, "GMT");
	case 'T':
	case 'Z':
		*out = code;
		return out + 1;
	default:
		return put_digits(out, civil->at[strchr(numeric_codes, code) - numeric_codes],
				  code == 'Y' ? 4 : 2);
	}
}

static char *format_civil(char out[TIME_TEXT_SIZE], enum time_style style, struct civil civil)
{
	char *end = out;

	for (const char *layout = layouts[style][0]; *layout; layout++) {
		if (*layout == '%')
			end = put_field(end, *++layout, &civil);
		else
			*end++ = *layout;
	}
	*end = '\0';
	return out;
}

char *time_format(char out[TIME_TEXT_SIZE], enum time_style style, int64_t instant)
{
	return format_civil(out, style,
			    civil_from_seconds(time_seconds(instant),
					       floor_remainder(instant, NANOSECONDS) / 1000000));
}

char *time_format_seconds(char out[TIME_TEXT_SIZE], enum time_style style, int64_t seconds)
{
	return format_civil(out, style, civil_from_seconds(printable(seconds), 0));
}

/* Each take_ function returns the text after what it took, or NULL. */

static const char *take_digits(const char *text, int count, int *value)
{
	for (*value = 0; count > 0; count--, text++) {
		if (!ascii_is_digit(*text))
			return NULL;
		*value = *value * 10 + (*text - '0');
	}
	return text;
}

/* One of `names`, whole or as its first three letters. `position` counts from 1. */
static const char *take_name(const char *text, const char *const *names, int count, int *position)
{
	for (int i = 0; i < count; i++) {
		size_t length = strlen(names[i]);

		*position = i + 1;
		if (strncmp(text, names[i], 3) == 0)
			return text + (strncmp(text, names[i], length) == 0 ? length : 3);
	}
	return NULL;
}

/* "+01:00" or "-0530". */
static const char *take_offset(const char *text, int *zone)
{
	char sign = *text;
	int hours;
	int minutes;

	text = sign == '+' || sign == '-' ? take_digits(text + 1, 2, &hours) : NULL;
	if (text)
		text = take_digits(text + (*text == ':'), 2, &minutes);
	if (!text || hours > 23 || minutes > 59)
		return NULL;
	*zone = (sign == '-' ? -60 : 60) * (hours * 60 + minutes);
	return text;
}

static const char *take_field(const char *text, char code, int at[FIELD_COUNT])
{
	switch (code) {
	case 'a':
		return take_name(text, weekdays, COUNT_OF(weekdays), &at[WEEKDAY]);
	case 'b':
		return take_name(text, months, COUNT_OF(months), &at[MONTH]);
	case 'e':
		text += *text == ' ';
		return take_digits(text, *text && ascii_is_digit(text[1]) ? 2 : 1, &at[DAY]);
	case 'y':
		text = take_digits(text, 2, &at[YEAR]);
		at[YEAR] += at[YEAR] < 70 ? 2000 : 1900;
		return text;
	case 'f':
		if (*text == '.' && ascii_is_digit(text[1]))
			text += 1 + strspn(text + 1, "0123456789");
		return text;
	case 'T':
		return ascii_lower(*text) == 't' || *text == ' ' ? text + 1 : NULL;
	case 'Z':
		return ascii_lower(*text) == 'z' ? text + 1 : take_offset(text, &at[ZONE]);
	case 'G':
		if (strncmp(text, "GMT", 3) == 0 || strncmp(text, "UTC", 3) == 0)
			return text + 3;
		return take_offset(text, &at[ZONE]);
	default:
		return take_digits(text, code == 'Y' ? 4 : 2,
				   &at[strchr(numeric_codes, code) - numeric_codes]);
	}
}

static bool parse_layout(const char *text, const char *layout, int64_t *seconds)
{
	struct civil civil = {0};

	for (; text && *layout; layout++) {
		if (*layout == '%')
			text = take_field(text, *++layout, civil.at);
		else
			text = *text == *layout ? text + 1 : NULL;
	}
	return text && !*text && civil_to_seconds(&civil, seconds);
}

bool time_parse(const char *text, enum time_style style, int64_t *seconds)
{
	for (const char *const *layout = layouts[style]; *layout; layout++)
		if (parse_layout(text, *layout, seconds))
			return true;
	return false;
}

bool time_parse_date(const char *text, int64_t *seconds)
{
	char midnight[TIME_TEXT_SIZE];

	(void)snprintf(midnight, sizeof(midnight), "%.11sT00:00:00Z", text);
	return time_parse(text, TIME_RFC3339, seconds) ||
	       time_parse(midnight, TIME_RFC3339, seconds);
}
