#include "frame/help_text.h"
#include "frame/status.h"

#include <ctype.h>
#include <objctl/bucket.h>
#include <stdio.h>
#include <string.h>

#define WIDTH 79
#define COMMAND_COLUMN 14
#define OPTION_COLUMN 28

void help_add_usage(struct buffer *text, const struct command *command)
{
	if (command != &command_objctl)
		buffer_printf(text, "%s ", command->name);
	buffer_add_text(text, command->subcommands ? "[OPTIONS] COMMAND ..." : "[OPTIONS]");
	for (const struct operand_spec *operand = command->operands; operand->name; operand++)
		buffer_printf(text, operand->optional ? " [%s]%s" : " %s%s", operand->name,
			      operand->repeats ? "..." : "");
}

void help_add_option_label(struct buffer *text, const struct option_spec *option)
{
	if (option->letter)
		buffer_printf(text, "-%c, ", option->letter);
	buffer_printf(text, "--%s", option->name);
	if (option->value)
		buffer_printf(text, " %s", option->value);
}

void help_add_option_meaning(struct buffer *text, const struct option_spec *option)
{
	if (option->needs && option->needs->letter)
		buffer_printf(text, "with -%c: ", option->needs->letter);
	else if (option->needs)
		buffer_printf(text, "with --%s: ", option->needs->name);
	buffer_add_text(text, option->help);
	if (option->choices)
		buffer_printf(text, " (%s)", option->choices);
	if (option->repeats)
		buffer_add_text(text, "; may be repeated");
}

/* Fills lines that start at column `indent`, where the first already stands. */
static void add_wrapped(struct buffer *text, const char *words, int indent)
{
	int column = indent;

	while (*words) {
		int length = (int)strcspn(words, " \n");

		if (column > indent && column + 1 + length > WIDTH) {
			buffer_printf(text, "\n%*s", indent, "");
			column = indent;
		}
		buffer_printf(text, "%s%.*s", column > indent ? " " : "", length, words);
		column += length + (column > indent);
		words += length;
		if (*words == '\n') {
			buffer_printf(text, "\n\n%*s", indent, "");
			column = indent;
		}
		words += *words != '\0';
	}
	buffer_add_char(text, '\n');
}

static void add_row(struct buffer *text, const char *label, const char *meaning, int column)
{
	if ((int)strlen(label) + 4 > column)
		buffer_printf(text, "  %s\n%*s", label, column, "");
	else
		buffer_printf(text, "  %-*s", column - 2, label);
	add_wrapped(text, meaning, column);
}

static void add_usage_lines(struct buffer *text, const struct command *command)
{
	buffer_add_text(text, "Usage: objctl ");
	help_add_usage(text, command);
	buffer_add_char(text, '\n');
	if (command->other_usage)
		buffer_printf(text, "       objctl %s %s\n", command->name, command->other_usage);
}

static void add_commands(struct buffer *text, const struct command *group)
{
	buffer_add_text(text, "\nCommands:\n");
	for (const struct command *const *each = group->subcommands; *each; each++)
		if ((*each)->summary)
			add_row(text, command_word(*each), (*each)->summary, COMMAND_COLUMN);
}

static void add_options(struct buffer *text, const char *heading, const struct command *command)
{
	if (command->options[0])
		buffer_printf(text, "\n%s:\n", heading);
	for (const struct option_spec *const *each = command->options; *each; each++) {
		SCOPED(buffer) label = {0};
		SCOPED(buffer) meaning = {0};

		buffer_add_text(&label, (*each)->letter ? "" : "    ");
		help_add_option_label(&label, *each);
		help_add_option_meaning(&meaning, *each);
		add_row(text, buffer_text(&label), buffer_text(&meaning), OPTION_COLUMN);
	}
}

static void add_bucket_settings(struct buffer *text)
{
	const struct bucket_setting_doc *setting;

	buffer_add_text(text, "\nBucket settings:\n");
	for (size_t i = 0; (setting = bucket_setting_doc_at(i)); i++) {
		SCOPED(buffer) label = {0};
		SCOPED(buffer) meaning = {0};

		buffer_printf(&label, "%s=%s", setting->name, setting->values);
		buffer_printf(&meaning, "%s (default: %s)", setting->summary, setting->fallback);
		add_row(text, buffer_text(&label), buffer_text(&meaning), OPTION_COLUMN);
	}
}

static void add_examples(struct buffer *text, const struct command *command)
{
	if (command->examples[0].line)
		buffer_add_text(text, "\nExamples:\n");
	for (const struct example *example = command->examples; example->line; example++)
		buffer_printf(text, "  # %s\n  %s\n", example->purpose, example->line);
}

static void add_statuses(struct buffer *text)
{
	buffer_add_text(text, "\nExit status:\n");
	for (enum status status = STATUS_DONE; status < STATUS_COUNT; status++)
		buffer_printf(text, "  %d  %s\n", (int)status, status_meaning(status));
}

int help_print(struct output *out, const struct command *command, struct error *err)
{
	SCOPED(buffer) text = {0};

	add_usage_lines(&text, command);
	if (command->summary)
		buffer_printf(&text, "\n%c%s.\n", toupper((unsigned char)*command->summary),
			      command->summary + 1);
	if (command->description) {
		buffer_add_char(&text, '\n');
		add_wrapped(&text, command->description, 0);
	}
	if (command->subcommands)
		add_commands(&text, command);
	if (command != &command_objctl)
		add_options(&text, "Options", command);
	add_options(&text, "Options of every command", &command_objctl);
	if (command->lists_bucket_settings)
		add_bucket_settings(&text);
	add_examples(&text, command);
	if (command == &command_objctl) {
		add_statuses(&text);
		buffer_add_text(&text, "\n'objctl help COMMAND' tells more about a command.\n");
	}
	output_raw(out, text.data, text.length);
	return buffer_check(&text, err);
}

void help_print_brief(const struct command *group)
{
	SCOPED(buffer) text = {0};

	add_usage_lines(&text, group);
	add_commands(&text, group);
	(void)fprintf(stderr, "%s\n", buffer_text(&text));
}
