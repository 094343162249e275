#include "fuzz/support/seeds.h"

#include "base/fs.h"

#include <errno.h>
#include <objctl/text.h>
#include <string.h>

#define HEADING "\n=== "

static struct buffer *add_sample(struct samples *samples)
{
	CHECK(samples->count < SAMPLES_MAX);
	return &samples->items[samples->count++];
}

static void unescape(struct buffer *out, const char *text)
{
	for (; *text; text++) {
		char byte = *text;
		char digits[3];

		if (text_starts_with(text, "\\x")) {
			text_copy(digits, sizeof(digits), text + 2);
			CHECK_NUMBER(hex_decode(&byte, 1, digits), 1);
			text += 3;
		}
		buffer_add_char(out, byte);
	}
}

static void add_seed(struct seeds *seeds, const struct fuzzer *fuzzer, char *text)
{
	struct buffer *seed = add_sample(&seeds->inputs);
	char *heading = strsep(&text, "\n");
	const char *name = strsep(&heading, " ");
	size_t part = 0;

	while (strcmp(fuzzer->parts[part].name, name) != 0)
		if (++part == fuzzer->count)
			unit_fail(fuzzer->name, "has no part '%s'", name);
	buffer_add_char(seed, (char)part);
	unescape(seed, text ? text : "");
}

/* Ends the section at `text`, and returns the next one or NULL. */
static char *end_section(char *text)
{
	char *end = strstr(text, HEADING);

	if (!end)
		return NULL;
	*end = '\0';
	return end + strlen(HEADING);
}

void file_load(struct buffer *out, const char *path)
{
	if (fs_read_file(AT_FDCWD, path, out, MIB) < 0)
		unit_fail(path, "cannot be read: %s", strerror(errno));
}

void seeds_load(struct seeds *seeds, const struct fuzzer *fuzzer, const char *path)
{
	SCOPED(buffer) text = {0};

	file_load(&text, path);
	CHECK(text_ends_with(buffer_text(&text), "\n"));
	buffer_resize(&text, text.length - 1);
	char *words = text.data;

	for (char *seed = end_section(words), *next; seed; seed = next) {
		next = end_section(seed);
		add_seed(seeds, fuzzer, seed);
	}
	for (const char *word; (word = strsep(&words, " \n"));)
		if (*word)
			unescape(add_sample(&seeds->words), word);
	CHECK(seeds->words.count > 0 && seeds->inputs.count > 0);
}

void seeds_release(struct seeds *seeds)
{
	for (size_t i = 0; i < SAMPLES_MAX; i++) {
		buffer_release(&seeds->words.items[i]);
		buffer_release(&seeds->inputs.items[i]);
	}
}
