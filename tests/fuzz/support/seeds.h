/*
 * tests/fuzz/seeds/FUZZER. It starts with words for the mutator, between blanks. Each line
 * "=== PART remark" then starts a seed for that part, which ends before the line break in front
 * of the next. \xNN is a byte, and nothing else is special.
 */
#pragma once

#include "fuzz/support/fuzz.h"

#define SAMPLES_MAX 512

struct samples {
	struct buffer items[SAMPLES_MAX];
	size_t count;
};

struct seeds {
	struct samples words;
	struct samples inputs;
};

void seeds_load(struct seeds *seeds, const struct fuzzer *fuzzer, const char *path);
void seeds_release(struct seeds *seeds);
/* Adds all of a file to `out`. */
void file_load(struct buffer *out, const char *path);
