#include "commands.h"
#include "serve/control.h"

static void print_answer(struct output *out, json_t *answer)
{
	const char *version = json_string_value(json_object_get(answer, "version"));

	output_report(out, json_incref(answer),
		      "Reloaded: server %" JSON_INTEGER_FORMAT " now runs objctl-fcgi %s",
		      json_integer_value(json_object_get(answer, "pid")), version ? version : "");
	json_decref(answer);
}

static int run(struct cli *cli, struct error *err)
{
	const char *data_dir = cli->settings.store.data_dir;
	bool found = false;

	for (unsigned slot = 0; slot < CONTROL_SLOTS; slot++) {
		json_t *answer = NULL;
		int result = control_reload(data_dir, slot, &answer, err);

		if (result < 0 && err->errnum != 0)
			return -1;
		if (result < 0)
			cli_fail(cli, err);
		if (result > 0)
			print_answer(&cli->out, answer);
		found |= result != 0;
	}
	if (found)
		return 0;
	error_set(err, ERR_IO, "no 'objctl serve' is running for %s", data_dir);
	return error_hint(err, "name the server's store with -d or OBJECTS_DATA_DIR");
}

const struct command command_reload = {
	.name = "reload",
	.summary = "make the running server use the program now on disk",
	.description =
		"Has every 'objctl serve' of the store on this machine start objctl-fcgi anew, "
		"which also reads the store's config file again. Once the new responder is ready, "
		"the old one finishes its requests, for up to DRAIN_TIMEOUT_SECS. No request "
		"fails meanwhile. A private nginx takes up a renewed TLS certificate.\n"
		"If the new responder does not start, the old one goes on, and reload says why "
		"and exits with status 1. It does the same if nginx cannot use the certificate, and so keeps the old one, or if ADDRESS or the path of a TLS file has changed, which takes a restart. Only root and the server's user may reload it. SIGHUP "
		"to the server does the same, and reports in its log.",
	.examples =
		{
			{"After an upgrade", "objctl reload"},
			{"After a change to a store's config file",
			 "objctl -d /srv/objects reload"},
		},
	.needs = NEEDS_SETTINGS,
	.run = run,
};
