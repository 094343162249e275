/* Every command. Each is defined in the file of its name, and listed in commands.c. */
#pragma once

#include "frame/cli.h"

extern const struct command command_help;
