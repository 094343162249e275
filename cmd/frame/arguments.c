#include "frame/arguments.h"
#include "frame/suggest.h"

#include <objctl/text.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static bool is_choice(const char *choices, const char *value)
{
	while (*choices) {
		size_t length = strcspn(choices, "|");

		if (length == strlen(value) && strncasecmp(choices, value, length) == 0)
			return true;
		choices += length + (choices[length] == '|');
	}
	return false;
}

/* With no value for an option that takes one, the next word is the value. */
static int use_option(struct arguments *arguments, const struct option_spec *option,
		      const char *value, struct error *err)
{
	arguments->waiting = option->value && !value ? option : NULL;
	if (arguments->waiting)
		return 0;
	if (value && !option->value)
		return error_set(err, ERR_USAGE, "--%s takes no value", option->name);
	if (value && option->choices && !is_choice(option->choices, value))
		return error_set(err, ERR_USAGE, "--%s takes %s, not '%s'", option->name,
				 option->choices, value);
	arguments->uses[arguments->use_count++] = (struct option_use){option, value ? value : ""};
	return 0;
}

static int take_long_option(struct arguments *arguments, const char *word, struct error *err)
{
	const char *equals = strchr(word, '=');
	const struct option_spec *option;
	char name[64];
	struct suggestion nearest = {.typed = name};

	text_copy(name, smaller(sizeof(name), strcspn(word, "=") + 1), word);
	for (size_t i = 0; (option = command_option_at(arguments->command, i)); i++) {
		if (strcmp(option->name, name) == 0)
			return use_option(arguments, option, equals ? equals + 1 : NULL, err);
		suggestion_offer(&nearest, option->name);
	}
	if (nearest.best)
		return error_set(err, ERR_USAGE, "unknown option '--%s'; did you mean '--%s'?",
				 name, nearest.best);
	return error_set(err, ERR_USAGE, "unknown option '--%s'", name);
}

static const struct option_spec *find_letter(const struct command *command, char letter)
{
	const struct option_spec *option;
	size_t i = 0;

	while ((option = command_option_at(command, i++)) && option->letter != letter)
		continue;
	return option;
}

static int take_letters(struct arguments *arguments, const char *word, struct error *err)
{
	const struct option_spec *option;

	/* Read as letters, "-delete" would be "-d elete". */
	for (size_t i = 0; (option = command_option_at(arguments->command, i)); i++)
		if (strcmp(option->name, word) == 0)
			return error_set(err, ERR_USAGE,
					 "unknown option '-%s'; did you mean '--%s'?", word, word);
	for (const char *letter = word; *letter; letter++) {
		option = find_letter(arguments->command, *letter);
		if (!option)
			return error_set(err, ERR_USAGE, "unknown option '-%s'", letter);
		if (option->value)
			return use_option(arguments, option, letter[1] ? letter + 1 : NULL, err);
		if (use_option(arguments, option, NULL, err) < 0)
			return -1;
	}
	return 0;
}

static int take_word(struct arguments *arguments, const char *word, struct error *err)
{
	if (arguments->waiting)
		return use_option(arguments, arguments->waiting, word, err);
	if (!arguments->options_ended && word[0] == '-' && word[1]) {
		if (word[1] != '-')
			return take_letters(arguments, word + 1, err);
		if (word[2])
			return take_long_option(arguments, word + 2, err);
		arguments->options_ended = true;
		return 0;
	}
	if (arguments->command->subcommands)
		return command_choose(arguments->command, word, &arguments->command, err);
	arguments->operands[arguments->operand_count++] = word;
	arguments->operands_before_end += !arguments->options_ended;
	return 0;
}

int arguments_parse(struct arguments *arguments, const char *const *words, size_t count,
		    struct error *err)
{
	size_t most_uses = 1;

	for (size_t i = 0; i < count; i++)
		most_uses += words[i][0] == '-' ? strlen(words[i]) : 0;
	arguments->command = &command_objctl;
	arguments->operands = calloc(count + OPERANDS_MAX, sizeof(*arguments->operands));
	arguments->uses = calloc(most_uses, sizeof(*arguments->uses));
	if (!arguments->operands || !arguments->uses)
		return error_no_memory(err);
	for (size_t i = 0; i < count; i++)
		if (take_word(arguments, words[i], err) < 0)
			return -1;
	return 0;
}

const struct option_spec *arguments_runner(const struct arguments *arguments)
{
	for (size_t i = 0; i < arguments->use_count; i++)
		if (arguments->uses[i].option->runs_command)
			return arguments->uses[i].option;
	return NULL;
}

/* Without the "--", the command's own options, such as -d, would be taken for ours. */
static int check_command(const struct arguments *arguments, const struct option_spec *runner,
			 struct error *err)
{
	if (arguments->operand_count > 1 && arguments->operands_before_end <= 1)
		return 0;
	return error_set(err, ERR_USAGE, "--%s takes %s -- COMMAND [ARGUMENT]...", runner->name,
			 arguments->command->operands[0].name);
}

static int check_operands(const struct arguments *arguments, struct error *err)
{
	const struct operand_spec *specs = arguments->command->operands;
	const struct option_spec *runner = arguments_runner(arguments);

	if (runner)
		return check_command(arguments, runner, err);
	for (size_t i = 0; specs[i].name; i++)
		if (i >= arguments->operand_count && !specs[i].optional)
			return error_set(err, ERR_USAGE, "missing %s", specs[i].name);
	for (size_t i = 0; i < arguments->operand_count; i++)
		if (!command_operand_at(arguments->command, i))
			return error_set(err, ERR_USAGE, "unexpected operand '%s'",
					 arguments->operands[i]);
	return 0;
}

int arguments_check(const struct arguments *arguments, struct error *err)
{
	if (arguments->waiting)
		return error_set(err, ERR_USAGE, "--%s needs a value: %s", arguments->waiting->name,
				 arguments->waiting->value);
	if (arguments->command->subcommands)
		return error_set(err, ERR_USAGE, "missing COMMAND");
	for (size_t i = 0; i < arguments->use_count; i++) {
		const struct option_use *use = &arguments->uses[i];
		const struct option_spec *option = use->option;

		if (option->needs && !option_given(arguments, option->needs))
			return error_set(err, ERR_USAGE, "--%s works only with --%s", option->name,
					 option->needs->name);
		if (option->value && !option->may_be_empty && !*use->value)
			return error_set(err, ERR_USAGE, "--%s is empty", option->name);
	}
	return check_operands(arguments, err);
}

void arguments_release(struct arguments *arguments)
{
	free(arguments->operands);
	free(arguments->uses);
}

const char *option_next(const struct arguments *arguments, const struct option_spec *option,
			size_t *cursor)
{
	while (*cursor < arguments->use_count) {
		const struct option_use *use = &arguments->uses[(*cursor)++];

		if (use->option == option)
			return use->value;
	}
	return NULL;
}

const char *option_value(const struct arguments *arguments, const struct option_spec *option)
{
	for (size_t i = arguments->use_count; i-- > 0;)
		if (arguments->uses[i].option == option)
			return arguments->uses[i].value;
	return NULL;
}

bool option_given(const struct arguments *arguments, const struct option_spec *option)
{
	return option_value(arguments, option) != NULL;
}

static int parse_value(const struct arguments *arguments, const struct option_spec *option,
		       bool (*parse)(const char *text, uint64_t *out), const char *expected,
		       uint64_t *out, struct error *err)
{
	const char *text = option_value(arguments, option);

	if (text && !parse(text, out))
		return error_set(err, ERR_USAGE, "--%s takes %s, not '%s'", option->name, expected,
				 text);
	return 0;
}

int option_number(const struct arguments *arguments, const struct option_spec *option,
		  uint64_t *out, struct error *err)
{
	return parse_value(arguments, option, number_parse, "a whole number", out, err);
}

int option_size(const struct arguments *arguments, const struct option_spec *option, uint64_t *out,
		struct error *err)
{
	return parse_value(arguments, option, size_parse, "a size such as 512 or 64K", out, err);
}

int option_duration(const struct arguments *arguments, const struct option_spec *option,
		    uint64_t *seconds, struct error *err)
{
	return parse_value(arguments, option, duration_parse, "a duration such as 90s, 15m or 2d",
			   seconds, err);
}

int option_excludes(const struct arguments *arguments, const struct option_spec *option,
		    const struct option_spec *const *others, struct error *err)
{
	for (; option_given(arguments, option) && *others; others++)
		if (option_given(arguments, *others))
			return error_set(err, ERR_USAGE, "--%s cannot be used with --%s",
					 (*others)->name, option->name);
	return 0;
}
