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
	printf("%s ", where);
	vprintf(format, arguments);
	va_end(arguments);
	printf("\n");
	(void)fflush(stdout);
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

struct input input_section(struct input *input, const char *end)
{
	const char *found = memmem(input->next, input->left, end, strlen(end));
	struct input section = {input->next, found ? (size_t)(found - input->next) : input->left};

	skip(input, section.left + strlen(end));
	return section;
}

char *input_until(struct input *input, const char *end)
{
	struct input section = input_section(input, end);

	return input_copy(section.next, strnlen(section.next, section.left));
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

struct input input_of_text(const char *text)
{
	return (struct input){text, strlen(text)};
}

struct input input_of(const struct buffer *buffer)
{
	return (struct input){buffer_text(buffer), buffer->length};
}

bool input_equals(struct input a, struct input b)
{
	return a.left == b.left && memcmp(a.next, b.next, a.left) == 0;
}

void substitute(struct buffer *bytes, const char *mark, const char *text)
{
	struct input rest = input_of(bytes);
	struct buffer out = {0};

	while (rest.left > 0) {
		struct input kept = input_section(&rest, mark);

		buffer_add(&out, kept.next, kept.left);
		if (kept.next + kept.left < rest.next)
			buffer_add_text(&out, text);
	}
	buffer_release(bytes);
	*bytes = out;
}

struct edit input_edit(struct input *input)
{
	struct edit edit = {.offset = input_number(input)};

	edit.removed = input_number(input);
	edit.added = input_section(input, "\n");
	return edit;
}

void edit_apply(struct edit edit, struct buffer *bytes)
{
	size_t start = edit.offset % (bytes->length + 1);
	size_t end = start + smaller(edit.removed, bytes->length - start);
	struct buffer out = {0};

	buffer_add(&out, buffer_text(bytes), start);
	buffer_add(&out, edit.added.next, edit.added.left);
	buffer_add(&out, buffer_text(bytes) + end, bytes->length - end);
	buffer_release(bytes);
	*bytes = out;
}
