#include "commands.h"
#include "frame/help_text.h"

static int run(struct cli *cli, struct error *err)
{
	const struct command *command = &command_objctl;

	for (size_t i = 0; i < cli->args.operand_count; i++)
		if (command_choose(command, cli->args.operands[i], &command, err) < 0)
			return error_hint(err, "'objctl help' lists the commands");
	return help_print(&cli->out, command, err);
}

const struct command command_help = {
	.name = "help",
	.summary = "show how to use a command",
	.description = "Without COMMAND, lists the commands. --help after a command does the same "
		       "as naming it here.",
	.operands = {{"COMMAND", WORD_COMMAND, .optional = true, .repeats = true}},
	.examples =
		{
			{"See the options of put", "objctl help put"},
			{"See the settings of a bucket", "objctl help bucket set"},
		},
	.needs = NEEDS_NOTHING,
	.run = run,
};
