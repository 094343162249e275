/*
 * A fuzzer is a table of parts, and an input's first byte picks one. A part states its
 * properties with the checks of unit.h, which abort here. It runs inside a scratch directory.
 *
 *	FUZZER(values, {"range", range}, {"date", date})
 */
#pragma once

#include "support/unit.h"

#include <objctl/reader.h>

/* What is left of an input. Taking from an empty one gives zeros and empty strings. */
struct input {
	const char *next;
	size_t left;
};

struct part {
	const char *name;
	void (*run)(struct input *input);
};

struct fuzzer {
	const char *name;
	const struct part *parts;
	size_t count;
	struct fuzzer *next;
};

void fuzzer_register(struct fuzzer *fuzzer);

#define FUZZER(name, ...)                                                            \
	__attribute__((constructor)) static void register_##name(void)               \
	{                                                                            \
		static const struct part parts[] = {__VA_ARGS__};                    \
		static struct fuzzer fuzzer = {#name, parts, COUNT_OF(parts), NULL}; \
		fuzzer_register(&fuzzer);                                            \
	}

/* Exits if there is none. */
const struct fuzzer *fuzzer_find(const char *name);
void fuzzer_run(const struct fuzzer *fuzzer, const void *bytes, size_t size);

/* A string of exactly that size, for ASan's sake, which lasts until the input has been run. */
char *input_copy(const void *bytes, size_t length);
/* The bytes before the next `end`, which is skipped. */
struct input input_section(struct input *input, const char *end);
/* A copy of them, up to their first NUL. */
char *input_until(struct input *input, const char *end);
char *input_line(struct input *input);
/* Likewise, but NULL for an empty line. */
char *input_option(struct input *input);
/* The decimal number that the next line starts with. */
uint64_t input_number(struct input *input);
uint8_t input_byte(struct input *input);

/* Gives its bytes at most `step` at a time, as a network would. */
struct trickle {
	struct reader reader;
	struct memory_reader memory;
	size_t step;
};

struct reader *trickle_init(struct trickle *trickle, struct input bytes, size_t step);

struct input input_of_text(const char *text);
struct input input_of(const struct buffer *buffer);
bool input_equals(struct input a, struct input b);

/* Puts `text` in place of every `mark`, so that an input can hold what it could never guess. */
void substitute(struct buffer *bytes, const char *mark, const char *text);

/* `added` takes the place of `removed` bytes. `offset` wraps around at the end. */
struct edit {
	size_t offset;
	size_t removed;
	struct input added;
};

/* Takes a line for each of the three. */
struct edit input_edit(struct input *input);
void edit_apply(struct edit edit, struct buffer *bytes);
