/*
 * usage: replay FUZZER INPUT
 *        replay FUZZER SEEDS COUNT SEED
 *
 * Runs a fuzzer without libFuzzer, and so in any build: on one input, or on its seeds and COUNT
 * mutations of them, which SEED fixes. It works in the current directory, and leaves the last
 * input there as "input".
 */
#include "fuzz/support/seeds.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static size_t below(size_t limit)
{
	return (size_t)random() % limit;
}

static struct input any_of(const struct samples *samples)
{
	return input_of(&samples->items[below(samples->count)]);
}

static struct input some_of(struct input whole)
{
	size_t start = below(whole.left);

	return (struct input){whole.next + start, 1 + below(smaller(whole.left - start, 40))};
}

/* Puts nothing, a byte, a word or a piece of a seed in place of a few bytes, or of none. */
static void mutate(struct buffer *bytes, const struct seeds *seeds)
{
	struct edit edit = {.offset = 1 + below(bytes->length)};
	char byte = (char)below(256);
	struct input choices[4] = {{"", 0}, {&byte, 1}, any_of(&seeds->words)};

	choices[3] = some_of(any_of(&seeds->inputs));
	edit.added = choices[below(COUNT_OF(choices))];
	edit.removed = below(2) ? below(8) : 0;
	edit_apply(edit, bytes);
}

static void run(const struct fuzzer *fuzzer, const struct buffer *bytes)
{
	char *exact = malloc(larger(bytes->length, 1));

	CHECK(exact);
	unit_write_file("input", buffer_text(bytes), bytes->length);
	fuzzer_run(fuzzer, memcpy(exact, buffer_text(bytes), bytes->length), bytes->length);
	free(exact);
}

static void run_seeds(const struct fuzzer *fuzzer, const char *path, size_t mutations)
{
	SCOPED(seeds) seeds = {0};

	seeds_load(&seeds, fuzzer, path);
	for (size_t i = 0; i < seeds.inputs.count + mutations; i++) {
		const struct buffer *seed = &seeds.inputs.items[i % seeds.inputs.count];
		SCOPED(buffer) bytes = {0};

		buffer_add(&bytes, seed->data, seed->length);
		for (size_t left = i < seeds.inputs.count ? 0 : 1 + below(3); left > 0; left--)
			mutate(&bytes, &seeds);
		run(fuzzer, &bytes);
	}
}

int main(int argc, char **argv)
{
	SCOPED(buffer) bytes = {0};

	if (argc == 3) {
		file_load(&bytes, argv[2]);
		run(fuzzer_find(argv[1]), &bytes);
	} else if (argc == 5) {
		srandom((unsigned)strtoul(argv[4], NULL, 10));
		run_seeds(fuzzer_find(argv[1]), argv[2], strtoul(argv[3], NULL, 10));
	} else {
		(void)fputs("usage: replay FUZZER INPUT | replay FUZZER SEEDS COUNT SEED\n",
			    stderr);
		return 2;
	}
	return 0;
}
