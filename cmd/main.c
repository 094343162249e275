#include "frame/cli.h"
#include "frame/help_text.h"

#include <objctl/service.h>

#include <errno.h>
#include <signal.h>
#include <unistd.h>

static void do_nothing(int number)
{
	(void)number;
}

/*
 * Makes the write fail in place of the signal, so that the store is closed
 * properly. Unlike ignoring, a handler is not passed on to other programs.
 * Returns whether the signal would have been fatal.
 */
static bool defuse_signal(int number)
{
	struct sigaction action = {.sa_handler = do_nothing, .sa_flags = SA_RESTART};
	struct sigaction before = {0};

	return sigaction(number, &action, &before) == 0 && before.sa_handler == SIG_DFL;
}

static int run(struct cli *cli, const char *const *words, size_t count, struct error *err)
{
	const struct command *command;

	if (arguments_parse(&cli->args, words, count, err) < 0)
		return -1;
	command = cli->args.command;
	cli->out.json = option_given(&cli->args, &option_json);
	cli->out.quiet = option_given(&cli->args, &option_quiet);
	if (option_given(&cli->args, &option_help))
		return help_print(&cli->out, command, err);
	if (option_given(&cli->args, &option_version)) {
		output_answer(&cli->out, json_pack("{ss}", "version", OBJCTL_VERSION), "objctl %s",
			      OBJCTL_VERSION);
		return 0;
	}
	if (command->subcommands && !cli->args.waiting)
		help_print_brief(command);
	if (arguments_check(&cli->args, err) < 0 ||
	    (command->needs != NEEDS_NOTHING && cli_load_settings(cli, &cli->args, err) < 0) ||
	    (command->needs == NEEDS_STORE && cli_open_store(cli, err) < 0))
		return -1;
	return command->run(cli, err);
}

int main(int argc, char **argv)
{
	struct cli cli = {0};
	struct error err;
	bool pipe_is_fatal = defuse_signal(SIGPIPE);
	bool failed, reader_left;

	defuse_signal(SIGXFSZ);
	if (argc < 1 || !service_occupy_standard_descriptors())
		return STATUS_FAILED;
	output_init(&cli.out);
	failed = run(&cli, (const char *const *)argv + 1, (size_t)argc - 1, &err) < 0 ||
		 output_flush(&cli.out, &err) < 0;
	reader_left = failed && pipe_is_fatal && cli.out.failure == EPIPE;
	if (failed && !reader_left)
		cli_fail(&cli, &err);
	cli_release(&cli);
	if (reader_left) {
		/* The quiet end that "| head" expects of any program. */
		(void)signal(SIGPIPE, SIG_DFL);
		(void)raise(SIGPIPE);
		return STATUS_FAILED;
	}
	return (int)cli.status;
}
