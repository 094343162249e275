#include "frame/command.h"
#include "frame/suggest.h"

#include <string.h>

const char *command_word(const struct command *command)
{
	const char *space = strrchr(command->name, ' ');

	return space ? space + 1 : command->name;
}

const struct command *command_find(const struct command *group, const char *word)
{
	for (const struct command *const *each = group->subcommands; each && *each; each++)
		if (strcmp(command_word(*each), word) == 0 ||
		    ((*each)->alias && strcmp((*each)->alias, word) == 0))
			return *each;
	return NULL;
}

int command_choose(const struct command *group, const char *word, const struct command **out,
		   struct error *err)
{
	const struct command *found = command_find(group, word);
	struct suggestion nearest = {.typed = word};

	if (found) {
		*out = found;
		return 0;
	}
	for (const struct command *const *each = group->subcommands; each && *each; each++)
		if ((*each)->summary)
			suggestion_offer(&nearest, command_word(*each));
	if (nearest.best)
		return error_set(err, ERR_USAGE, "unknown command '%s'; did you mean '%s'?", word,
				 nearest.best);
	return error_set(err, ERR_USAGE, "unknown command '%s'", word);
}

const struct option_spec *command_option_at(const struct command *command, size_t position)
{
	size_t own = 0;

	while (command != &command_objctl && command->options[own])
		own++;
	if (position < own)
		return command->options[position];
	return position - own < OPTIONS_MAX ? command_objctl.options[position - own] : NULL;
}

const struct operand_spec *command_operand_at(const struct command *command, size_t position)
{
	for (size_t i = 0; command->operands[i].name; i++)
		if (i == position || command->operands[i].repeats)
			return &command->operands[i];
	return NULL;
}
