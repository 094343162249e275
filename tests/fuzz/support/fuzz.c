#include "fuzz/support/fuzz.h"

#include <objctl/text.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static struct fuzzer *fuzzers;
static struct buffer copies; /* of pointers */

void fuzzer_register(struct fuzzer *fuzzer)
{
	fuzzer->next = fuzzers;
	fuzzers = fuzzer;
}

const struct fuzzer *fuzzer_find(const char *name)
{
	for (const struct fuzzer *fuzzer = fuzzers; fuzzer; fuzzer = fuzzer->next)
		if (strcmp(fuzzer->name, name) == 0)
			return fuzzer;
	(void)fprintf(stderr, "there is no fuzzer '%s'\n", name);
	exit(2);
}

void fuzzer_run(const struct fuzzer *fuzzer, const void *bytes, size_t size)
{
	struct input input = {bytes, size};

	fuzzer->parts[input_byte(&input) % fuzzer->count].run(&input);
	for (size_t i = 0; i < copies.length / sizeof(char *); i++)
		free(((char **)(void *)copies.data)[i]);
	buffer_resize(&copies, 0);
}

void unit_fail(const char *where, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	(void)fprintf(stderr, "%s ", where);
	(void)vfprintf(stderr, format, arguments);
	(void)fputc('\n', stderr);
	va_end(arguments);
	abort();
}

char *input_copy(const void *bytes, size_t length)
{
	char *copy = calloc(1, length + 1);

	CHECK(copy);
	buffer_add(&copies, &copy, sizeof(copy));
	return length > 0 ? memcpy(copy, bytes, length) : copy;
}

static void skip(struct input *input, size_t count)
{
	count = smaller(count, input->left);
	input->next += count;
	input->left -= count;
}

char *input_until(struct input *input, const char *end)
{
	const char *found = memmem(input->next, input->left, end, strlen(end));
	size_t length = found ? (size_t)(found - input->next) : input->left;
	char *copy = input_copy(input->next, strnlen(input->next, length));

	skip(input, length + strlen(end));
	return copy;
}

char *input_line(struct input *input)
{
	return input_until(input, "\n");
}

char *input_option(struct input *input)
{
	char *line = input_line(input);

	return *line ? line : NULL;
}

uint64_t input_number(struct input *input)
{
	return strtoull(input_line(input), NULL, 10);
}

uint8_t input_byte(struct input *input)
{
	uint8_t byte = input->left > 0 ? (uint8_t)*input->next : 0;

	skip(input, 1);
	return byte;
}

static ssize_t read_trickle(struct reader *reader, void *out, size_t size, struct error *err)
{
	struct trickle *trickle = CONTAINER_OF(reader, struct trickle, reader);

	return reader_read(&trickle->memory.reader, out, smaller(size, trickle->step), err);
}

struct reader *trickle_init(struct trickle *trickle, struct input bytes, size_t step)
{
	*trickle = (struct trickle){.reader.read = read_trickle, .step = step ? step : SIZE_MAX};
	memory_reader_init(&trickle->memory, bytes.next, bytes.left);
	return &trickle->reader;
}

struct input input_of(const struct buffer *buffer)
{
	return (struct input){buffer_text(buffer), buffer->length};
}

bool input_equals(struct input a, struct input b)
{
	return a.left == b.left && memcmp(a.next, b.next, a.left) == 0;
}
