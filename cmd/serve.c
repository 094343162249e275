#include "commands.h"
#include "doctor/nginx_check.h"
#include "serve/journal.h"
#include "serve/supervisor.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define SHELL_SAFE "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789+,-./:@_"

const struct option_spec option_address = {
	.name = "address",
	.value = "HOST:PORT",
	.setting = "ADDRESS",
	.help = "listen for HTTP here, whatever ADDRESS says",
};

static const struct option_spec option_fcgi = {
	.name = "fcgi",
	.value = "SOCKET",
	.kind = WORD_FILE,
	.help = "run the responder alone, on a path or HOST:PORT",
};

const struct option_spec option_nginx = {
	.name = "nginx",
	.value = "PROGRAM",
	.kind = WORD_FILE,
	.help = "use this nginx, not the one on PATH or in /usr/sbin",
};

static void add_shell_word(struct buffer *out, const char *word)
{
	if (!word[strspn(word, SHELL_SAFE)]) {
		buffer_add_text(out, word);
		return;
	}
	buffer_add_char(out, '\'');
	for (; *word; word++) {
		if (*word == '\'')
			buffer_add_text(out, "'\\'");
		buffer_add_char(out, *word);
	}
	buffer_add_char(out, '\'');
}

/* Spells the command out so that it finds this program and this store from another shell. */
static void explain_credentials(struct cli *cli)
{
	SCOPED(buffer) objctl = {0};

	add_shell_word(&objctl, program_invocation_name);
	buffer_add_text(&objctl, " -d ");
	add_shell_word(&objctl, cli->settings.store.data_dir);
	output_line(&cli->out, "  Bearer token: %s token", buffer_text(&objctl));
	output_line(&cli->out, "  S3 keys:      %s token --json", buffer_text(&objctl));
}

static int announce(struct cli *cli, const char *kind, const char *place, struct error *err)
{
	const char *data_dir = cli->settings.store.data_dir;

	output_report(&cli->out,
		      json_pack("{soso}", kind, json_text(place), "data_dir", json_text(data_dir)),
		      "Serving %s on %s", data_dir, place);
	if (!cli->out.json && !cli->out.quiet)
		explain_credentials(cli);
	return output_flush(&cli->out, err);
}

static int start_responder(struct cli *cli, struct supervisor *supervisor, const char *socket,
			   struct error *err)
{
	const struct option_spec *const others[] = {&option_address, &option_nginx, NULL};
	char address[ADDRESS_TEXT_SIZE];

	if (option_excludes(&cli->args, &option_fcgi, others, err) < 0 ||
	    supervisor_start_responder(supervisor, socket, err) < 0)
		return -1;
	if (*supervisor->address.host)
		socket = address_format(address, &supervisor->address);
	return supervisor->stopping ? 0 : announce(cli, "socket", socket, err);
}

static int start_both(struct cli *cli, struct supervisor *supervisor, struct error *err)
{
	SCOPED(buffer) url = {0};
	char address[ADDRESS_TEXT_SIZE];

	if (supervisor_start(supervisor, option_value(&cli->args, &option_nginx), err) < 0)
		return -1;
	buffer_printf(&url, "%s://%s", cli->settings.tls_cert ? "https" : "http",
		      address_format(address, &supervisor->address));
	return supervisor->stopping ? 0 : announce(cli, "url", buffer_text(&url), err);
}

static void log_finding(void *settings, const struct doctor_finding *finding)
{
	static const char *const levels[] = {"debug", "info", "warn"};
	SCOPED(buffer) line = {0};

	objctl_doctor_line(&line, finding);
	journal(settings, levels[finding->level], "%s", buffer_text(&line));
}

/* The responder logs the other findings. This one may say why the start fails. */
static int start_and_check_nginx(struct cli *cli, struct supervisor *supervisor, struct error *err)
{
	nginx_check(&(struct doctor_options){.found = log_finding, .context = &cli->settings},
		    option_value(&cli->args, &option_nginx), cli->settings.tls_cert);
	return start_both(cli, supervisor, err);
}

static int run(struct cli *cli, struct error *err)
{
	const char *socket = option_value(&cli->args, &option_fcgi);
	const char *address = option_value(&cli->args, &option_address);

	/* For the responder, which checks it. */
	if (address && setenv(option_address.setting, address, true) < 0)
		return error_no_memory(err);
	SCOPED(supervisor) supervisor;

	if (supervisor_init(&supervisor, &cli->settings, err) < 0 ||
	    (socket ? start_responder(cli, &supervisor, socket, err)
		    : start_and_check_nginx(cli, &supervisor, err)) < 0)
		return -1;
	return supervisor_run(&supervisor, err);
}

const struct command command_serve = {
	.name = "serve",
	.summary = "serve the store over HTTP, with the S3 and native APIs",
	.description =
		"Runs the responder, objctl-fcgi, and a private nginx in the foreground. It needs "
		"no root and no configuration, and prints the endpoint once requests are answered. "
		"Port 0 takes a free one. With OBJECTS_TLS_CERT and OBJECTS_TLS_KEY it speaks "
		"HTTPS. In the background it logs what 'objctl doctor' finds, and runs gc and "
		"reconcile.\n"
		"With OBJECTS_SHARED=1, several hosts may serve one store on a cluster filesystem, each with an OBJECTS_INDEX_DIR on its own disk. Without it, a network filesystem is refused.\n"
		"SIGHUP reloads, as 'objctl reload' does. A responder that crashes is restarted. "
		"SIGUSR1 reopens the access log. Under systemd it reports when it is ready, and an "
		"activated socket takes the place of ADDRESS, or of SOCKET with --fcgi.\n"
		"SIGTERM or SIGINT lets the requests under way finish, for up to "
		"DRAIN_TIMEOUT_SECS; a second signal cuts them off.",
	.options = {&option_address, &option_fcgi, &option_nginx},
	.examples =
		{
			{"Serve on http://127.0.0.1:9000", "objctl serve"},
			{"Serve a directory to the network",
			 "objctl -d /srv/objects serve --address 0.0.0.0:9000"},
			{"Run behind an nginx of your own; see nginx-conf",
			 "objctl serve --fcgi /run/objctl/fcgi.sock"},
		},
	.needs = NEEDS_SETTINGS,
	.run = run,
};
