#include "frame/cli.h"

#include <string.h>
#include <unistd.h>

void cli_release(struct cli *cli)
{
	store_free(cli->store);
	settings_release(&cli->settings);
	output_release(&cli->out);
	arguments_release(&cli->args);
}

int cli_load_settings(struct cli *cli, const struct arguments *args, struct error *err)
{
	SCOPED(pairs) flags = {0};

	for (size_t i = 0; i < args->use_count; i++) {
		const struct option_use *use = &args->uses[i];

		if (use->option->setting &&
		    pairs_set(&flags, use->option->setting, use->value, err) < 0)
			return -1;
	}
	return settings_load(&cli->settings, &flags, environ, err);
}

static void print_warning(void *context, const struct error *warning)
{
	struct error labelled = *warning;

	error_prefix(&labelled, "warning");
	output_error(context, &labelled);
}

int cli_open_store(struct cli *cli, struct error *err)
{
	struct store_options options = cli->settings.store;

	options.warn = print_warning;
	options.warn_context = &cli->out;
	return cli->store ? 0 : store_new(&cli->store, &options, err);
}

static bool has_usual_hint(const struct error *err)
{
	struct error usual;

	error_set(&usual, err->code, "%s", "");
	return err->hint == usual.hint;
}

void cli_fail(struct cli *cli, const struct error *err)
{
	const struct command *command = cli->args.command;
	bool usual = has_usual_hint(err);
	struct error shown = *err;

	if (usual && (status_hint(err->code) || err->code == ERR_USAGE))
		shown.hint = status_hint(err->code);
	output_error(&cli->out, &shown);
	if (usual && err->code == ERR_USAGE)
		output_warning(&cli->out, "hint: see 'objctl help%s%s'",
			       command == &command_objctl ? "" : " ",
			       command == &command_objctl ? "" : command->name);
	if (status_of(err->code) > cli->status)
		cli->status = status_of(err->code);
}
