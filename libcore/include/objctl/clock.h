/* Time. An instant is nanoseconds since the Unix epoch, UTC, unless its name says seconds. */
#pragma once

#include <objctl/compiler.h>

#define NANOSECONDS ((int64_t)1000000000)
#define TIME_TEXT_SIZE 40

int64_t clock_now(void);
/* Nanoseconds on a clock that never steps, for measuring intervals. */
int64_t clock_steady(void);
/* Rounds down, before the epoch too. */
int64_t time_seconds(int64_t instant);

enum time_style {
	TIME_RFC3339, /* 2026-01-02T03:04:05.678Z */
	TIME_HTTP,    /* Fri, 02 Jan 2026 03:04:05 GMT */
	TIME_COMPACT, /* 20260102T030405Z */
};

/* Returns `out`. */
char *time_format(char out[TIME_TEXT_SIZE], enum time_style style, int64_t instant);
/* The same from seconds, for dates too far off to be instants. */
char *time_format_seconds(char out[TIME_TEXT_SIZE], enum time_style style, int64_t seconds);

/*
 * TIME_RFC3339 takes any fraction and offset. TIME_HTTP takes HTTP's three
 * forms, and "UTC" or a numeric zone in place of "GMT". Gives seconds, so that
 * every four-digit year fits. A time that its zone takes outside those years
 * becomes the nearest one inside.
 */
bool time_parse(const char *text, enum time_style style, int64_t *seconds);
/* Takes RFC 3339, or a bare date, which is its midnight in UTC. */
bool time_parse_date(const char *text, int64_t *seconds);
