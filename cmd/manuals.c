/* Writes the pages of man/ from the command tables. */
#include "commands.h"
#include "frame/help_text.h"
#include "shared/target.h"

#include <ctype.h>
#include <objctl/bucket.h>
#include <string.h>

#define MANUAL_DATE "2026-12-20"
#define SOURCE_WIDTH 72

/* So that roff neither obeys the text nor prettifies what somebody may copy into a shell. */
static void add_escaped(struct buffer *page, const char *text, size_t length)
{
	static const char special[] = "\\-'\"`^~";
	static const char *const escapes[] = {"\\e",   "\\-",	"\\(aq", "\\(dq",
					      "\\(ga", "\\(ha", "\\(ti"};

	if (*text == '.')
		buffer_add_text(page, "\\&");
	for (size_t i = 0; i < length; i++) {
		const char *found = strchr(special, text[i]);

		if (found)
			buffer_add_text(page, escapes[found - special]);
		else
			buffer_add_char(page, text[i]);
	}
}

static void add_prose(struct buffer *page, const char *text)
{
	size_t column = 0;

	while (*text) {
		size_t length = strcspn(text, " \n");
		SCOPED(buffer) word = {0};

		add_escaped(&word, text, length);
		if (column && column + word.length >= SOURCE_WIDTH) {
			buffer_add_char(page, '\n');
			column = 0;
		}
		buffer_printf(page, "%s%s", column ? " " : "", buffer_text(&word));
		column += word.length + 1;
		if (text[length] == '\n') {
			buffer_add_text(page, "\n.PP\n");
			column = 0;
		}
		text += length + (text[length] != '\0');
	}
	buffer_add_char(page, '\n');
}

/* One line: `request`, then the text. */
static void add_line(struct buffer *page, const char *request, const char *text)
{
	buffer_add_text(page, request);
	add_escaped(page, text, strlen(text));
	buffer_add_char(page, '\n');
}

static void add_item(struct buffer *page, const char *label, const char *meaning)
{
	add_line(page, ".TP\n.B ", label);
	add_prose(page, meaning);
}

static void add_setting(struct buffer *page, const char *label, const char *summary,
			const char *fallback)
{
	SCOPED(buffer) meaning = {0};

	buffer_printf(&meaning, "%s (default: %s)", summary, fallback);
	add_item(page, label, buffer_text(&meaning));
}

static void add_usage(struct buffer *page, const struct command *command)
{
	SCOPED(buffer) usage = {0};

	help_add_usage(&usage, command);
	add_line(page, "\\fBobjctl\\fR ", buffer_text(&usage));
	if (command->other_usage) {
		buffer_printf(page, "\\fBobjctl\\fR ");
		add_escaped(page, command->name, strlen(command->name));
		add_line(page, " ", command->other_usage);
	}
}

static void add_options(struct buffer *page, const struct command *command)
{
	for (const struct option_spec *const *each = command->options; *each; each++) {
		SCOPED(buffer) label = {0};
		SCOPED(buffer) meaning = {0};

		help_add_option_label(&label, *each);
		help_add_option_meaning(&meaning, *each);
		add_item(page, buffer_text(&label), buffer_text(&meaning));
	}
}

static void add_examples(struct buffer *page, const struct command *command, bool first)
{
	for (const struct example *example = command->examples; example->line; example++) {
		buffer_add_text(page, first && example == command->examples ? "" : ".PP\n");
		add_prose(page, example->purpose);
		add_line(page, ".RS 4\n.nf\n", example->line);
		buffer_add_text(page, ".fi\n.RE\n");
	}
}

static void add_head(struct buffer *page, const char *title, const struct command *command)
{
	buffer_add_text(page,
			".\\\" Made by \"make man\" from the tables in cmd/. Edit those.\n.TH ");
	for (const char *letter = title; *letter; letter++)
		buffer_add_char(page, (char)toupper((unsigned char)*letter));
	buffer_add_text(page, " 1 " MANUAL_DATE " \"objctl " OBJCTL_VERSION "\" \"objctl manual\"\n"
			      ".nh\n.ad l\n.SH NAME\n");
	add_line(page, "", title);
	buffer_add_text(page, "\\- ");
	add_prose(page, command->summary);
	buffer_add_text(page, ".SH SYNOPSIS\n.nf\n");
	if (command == &command_objctl || !command->subcommands)
		add_usage(page, command);
	else
		for (const struct command *const *each = command->subcommands; *each; each++)
			add_usage(page, *each);
	buffer_add_text(page, ".fi\n.SH DESCRIPTION\n");
	add_prose(page, command->description ? command->description : command->summary);
}

static void add_subcommand(struct buffer *page, const struct command *command)
{
	SCOPED(buffer) text = {0};

	add_line(page, ".SS ", command->name);
	buffer_printf(&text, "%c%s. %s", toupper((unsigned char)*command->summary),
		      command->summary + 1, command->description ? command->description : "");
	add_prose(page, buffer_text(&text));
	add_options(page, command);
}

static void add_commands(struct buffer *page, const struct command *group)
{
	buffer_add_text(page, ".SH COMMANDS\n");
	for (const struct command *const *each = group->subcommands; *each; each++)
		if (group != &command_objctl)
			add_subcommand(page, *each);
		else if ((*each)->summary)
			add_item(page, (*each)->name, (*each)->summary);
}

static void add_bucket_settings(struct buffer *page)
{
	const struct bucket_setting_doc *setting;

	buffer_add_text(page, ".SH BUCKET SETTINGS\n");
	for (size_t i = 0; (setting = bucket_setting_doc_at(i)); i++) {
		SCOPED(buffer) label = {0};

		buffer_printf(&label, "%s=%s", setting->name, setting->values);
		add_setting(page, buffer_text(&label), setting->summary, setting->fallback);
	}
}

static void add_environment(struct buffer *page)
{
	const struct setting_doc *setting;

	buffer_add_text(page, ".SH ENVIRONMENT\n");
	add_prose(
		page,
		"A setting is taken from its option, else from the environment, else from a "
		"NAME=value line of .objctl/config in the data directory, else from its default.");
	for (size_t i = 0; (setting = setting_doc_at(i)); i++)
		add_setting(page, setting->name, setting->summary, setting->fallback);
}

static void add_statuses(struct buffer *page)
{
	buffer_add_text(page, ".SH EXIT STATUS\n");
	for (enum status status = STATUS_DONE; status < STATUS_COUNT; status++) {
		buffer_printf(page, ".TP\n.B %d\n", (int)status);
		add_prose(page, status_meaning(status));
	}
}

static void add_tail(struct buffer *page, const struct command *command)
{
	bool is_program = command == &command_objctl;

	buffer_add_text(page, ".SH EXAMPLES\n");
	add_examples(page, command, true);
	for (const struct command *const *each = command->subcommands; !is_program && each && *each;
	     each++)
		add_examples(page, *each, false);
	buffer_add_text(page, ".SH SEE ALSO\n");
	for (const struct command *const *each = command->subcommands; is_program && *each; each++)
		if ((*each)->summary)
			buffer_printf(page, ".BR objctl\\-%s (1),\n", (*each)->name);
	buffer_add_text(
		page, is_program ? ".BR nginx (8)\n"
				 : ".BR objctl (1)\nfor the settings and the names of objects.\n");
}

static void add_page(struct buffer *page, const char *title, const struct command *command)
{
	add_head(page, title, command);
	if (command->subcommands)
		add_commands(page, command);
	buffer_add_text(page, ".SH OPTIONS\n");
	if (command != &command_objctl)
		add_options(page, command);
	add_options(page, &command_objctl);
	if (command->lists_bucket_settings)
		add_bucket_settings(page);
	if (command == &command_objctl)
		add_environment(page);
	add_statuses(page);
	add_tail(page, command);
}

static int write_page(struct cli *cli, const struct command *command, struct error *err)
{
	SCOPED(buffer) title = {0};
	SCOPED(buffer) path = {0};
	SCOPED(buffer) page = {0};
	SCOPED(target) target = TARGET_INIT(&cli->out);
	struct memory_reader body;

	buffer_printf(&title, "%s%s", command == &command_objctl ? "" : "objctl-", command->name);
	buffer_printf(&path, "%s/%s.1", cli->args.operands[0], buffer_text(&title));
	add_page(&page, buffer_text(&title), command);
	if (buffer_check(&title, err) < 0 || buffer_check(&path, err) < 0 ||
	    buffer_check(&page, err) < 0 || target_open(&target, path.data, err) < 0)
		return -1;
	return target_fill(&target, memory_reader_init(&body, page.data, page.length), err);
}

static int run(struct cli *cli, struct error *err)
{
	for (const struct command *const *each = command_objctl.subcommands; *each; each++)
		if ((*each)->summary && write_page(cli, *each, err) < 0)
			return -1;
	return write_page(cli, &command_objctl, err);
}

const struct command command_manuals = {
	.name = "__manuals",
	.operands = {{.name = "DIR", .kind = WORD_DIRECTORY}},
	.needs = NEEDS_NOTHING,
	.run = run,
};
