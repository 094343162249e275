/*
 * libFuzzer's way in, for tests/fuzz/run, which sets FUZZER, FUZZ_SEEDS and FUZZ_SECONDS.
 * The seeds are laid out as libFuzzer wants them: in the folder "seeds" and the file "words".
 */
#include "fuzz/support/seeds.h"

#include <objctl/text.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

/* NOLINTBEGIN(readability-identifier-naming): libFuzzer chose these */
int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);
/* NOLINTEND(readability-identifier-naming) */

static const struct fuzzer *fuzzer;

static void write_seeds(const struct samples *inputs)
{
	for (size_t i = 0; i < inputs->count; i++) {
		char path[32];

		(void)snprintf(path, sizeof(path), "seeds/%zu", i);
		unit_write_file(path, inputs->items[i].data, inputs->items[i].length);
	}
}

static void write_words(const struct samples *words)
{
	SCOPED(buffer) text = {0};

	for (const struct buffer *word = words->items; word < words->items + words->count; word++) {
		buffer_add_char(&text, '"');
		for (size_t i = 0; i < word->length; i++)
			buffer_printf(&text, "\\x%02x", (uint8_t)word->data[i]);
		buffer_add_text(&text, "\"\n");
	}
	unit_write_file("words", text.data, text.length);
}

/* libFuzzer's own limit goes by the wall clock, and so shrinks on a busy machine. */
static void stop_after(time_t processor_seconds)
{
	struct sigevent finish = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGUSR1};
	struct itimerspec when = {.it_value.tv_sec = processor_seconds};
	timer_t timer;

	CHECK(timer_create(CLOCK_PROCESS_CPUTIME_ID, &finish, &timer) == 0);
	CHECK(timer_settime(timer, 0, &when, NULL) == 0);
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
	SCOPED(seeds) seeds = {0};

	(void)argc, (void)argv;
	fuzzer = fuzzer_find(environment_value(environ, "FUZZER"));
	seeds_load(&seeds, fuzzer, environment_value(environ, "FUZZ_SEEDS"));
	write_seeds(&seeds.inputs);
	write_words(&seeds.words);
	stop_after(strtol(environment_value(environ, "FUZZ_SECONDS"), NULL, 10));
	return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
	fuzzer_run(fuzzer, bytes, size);
	return 0;
}
