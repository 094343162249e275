/* The command table, and the options that every command takes. */
#include "commands.h"

const struct option_spec option_data_dir = {
	.name = "data-dir",
	.letter = 'd',
	.value = "DIR",
	.kind = WORD_DIRECTORY,
	.setting = "OBJECTS_DATA_DIR",
	.help = "use the store in DIR, whatever OBJECTS_DATA_DIR says",
};

const struct option_spec option_json = {
	.name = "json",
	.help = "report in JSON, one value a line",
};

const struct option_spec option_quiet = {
	.name = "quiet",
	.letter = 'q',
	.help = "print only trouble and the data asked for",
};

const struct option_spec option_help = {
	.name = "help",
	.letter = 'h',
	.help = "show help and do nothing else",
};

const struct option_spec option_version = {
	.name = "version",
	.letter = 'V',
	.help = "show the version and do nothing else",
};

/* In the order that help shows them. */
static const struct command *const commands[] = {
	&command_put,
	&command_get,
	&command_list,
	&command_stat,
	&command_delete,
	&command_copy,
	&command_move,
	&command_restore,
	&command_tag,
	&command_lock,
	&command_append,
	&command_batch,
	&command_multipart,
	&command_bucket,
	&command_token,
	&command_presign,
	&command_user,
	&command_access,
	&command_acl,
	&command_policy,
	&command_events,
	&command_export,
	&command_import,
	&command_verify,
	&command_settle,
	&command_doctor,
	&command_stats,
	&command_safe_mode,
	&command_gc,
	&command_reconcile,
	&command_serve,
	&command_reload,
	&command_nginx_conf,
	&command_help,
	&command_complete,
	&command_manuals,
	NULL,
};

const struct command command_objctl = {
	.name = "objctl",
	.summary = "a durable object store that keeps objects as plain files",
	.description =
		"An object is named BUCKET/KEY or s3://BUCKET/KEY. The bucket 'default' needs no "
		"creating. A missing FILE, or '-', is standard input or output. Options may follow "
		"operands, and '--' ends them. Sizes and durations take units: 64K, 2d.\n"
		"No command needs a server, and all are safe beside a running one. A change that "
		"has been reported as done survives a crash or a power cut.",
	.options = {&option_data_dir, &option_json, &option_quiet, &option_help, &option_version},
	.examples =
		{
			{"Store a file, making its bucket", "objctl put -p photos/cat.jpg cat.jpg"},
			{"See what is there", "objctl list -l photos"},
			{"Fetch it", "objctl get photos/cat.jpg copy.jpg"},
		},
	.subcommands = commands,
};
