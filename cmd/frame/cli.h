/* What a running command has at hand. A command's file includes this. */
#pragma once

#include "frame/arguments.h"
#include "frame/output.h"
#include "frame/status.h"

#include <objctl/settings.h>

struct cli {
	struct arguments args;
	struct output out;
	struct settings settings; /* unless the command NEEDS_NOTHING */
	struct store *store;	  /* if the command NEEDS_STORE, or after cli_open_store */
	enum status status;	  /* the highest that cli_fail has met */
};

void cli_release(struct cli *cli);

/* Takes the options that stand for settings from `args`, which is usually the cli's own. */
MUST_CHECK int cli_load_settings(struct cli *cli, const struct arguments *args, struct error *err);
/* Sets `store`, which cli_release frees. Its warnings are printed. */
MUST_CHECK int cli_open_store(struct cli *cli, struct error *err);

/* Prints the error and makes it count in the exit status. For a command that carries on. */
void cli_fail(struct cli *cli, const struct error *err);
