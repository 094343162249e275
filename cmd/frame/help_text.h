/* Help for the terminal, made from the command tables. */
#pragma once

#include "frame/command.h"
#include "frame/output.h"

MUST_CHECK int help_print(struct output *out, const struct command *command, struct error *err);
/* A group's usage and commands on standard error, for somebody who named none of them. */
void help_print_brief(const struct command *group);

/* These add plain text that the manual pages share. */

/* "put [OPTIONS] BUCKET/KEY [FILE]" */
void help_add_usage(struct buffer *text, const struct command *command);
/* "-d, --data-dir DIR" */
void help_add_option_label(struct buffer *text, const struct option_spec *option);
void help_add_option_meaning(struct buffer *text, const struct option_spec *option);
