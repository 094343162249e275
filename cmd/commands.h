/* Every command. Each is defined in the file of its name, and listed in commands.c. */
#pragma once

#include "frame/cli.h"

extern const struct command command_help;
extern const struct command command_serve, command_nginx_conf;

extern const struct option_spec option_address;
