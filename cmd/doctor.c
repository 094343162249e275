#include "commands.h"
#include "doctor/nginx_check.h"
#include "shared/describe.h"
#include "shared/location.h"

#include <inttypes.h>
#include <unistd.h>

#define INDENT "                  "

struct examination {
	struct cli *cli;
	uint64_t counts[DOCTOR_RISK + 1];
};

static void print_text(struct output *out, const struct doctor_finding *finding)
{
	output_line(out, "%-4s  %-11s %s: %s", objctl_doctor_level_name(finding->level),
		    finding->check, finding->subject, finding->message);
	if (finding->remedy && finding->path)
		output_line(out, INDENT "path: %s", finding->path);
	if (finding->remedy)
		output_line(out, INDENT "remedy: %s", finding->remedy);
}

static void print_json(struct output *out, const struct doctor_finding *finding)
{
	SCOPED(buffer) json = {0};

	objctl_doctor_json(&json, finding, false);
	output_json(out, json.failed ? NULL : json_loads(json.data, 0, NULL));
}

static void note_finding(void *context, const struct doctor_finding *finding)
{
	struct examination *it = context;
	struct cli *cli = it->cli;
	enum status status = finding->is_damage ? STATUS_DAMAGED : STATUS_FAILED;

	it->counts[finding->level]++;
	if (finding->level == DOCTOR_RISK && status > cli->status)
		cli->status = status;
	if (finding->level == DOCTOR_RISK || !cli->out.quiet)
		(cli->out.json ? print_json : print_text)(&cli->out, finding);
}

static void print_summary(struct output *out, const uint64_t *counts)
{
	if (!out->json && !out->quiet)
		output_line(out, "%" PRIu64 " ok, %" PRIu64 " note%s, %" PRIu64 " risk%s",
			    counts[DOCTOR_OK], counts[DOCTOR_NOTE], plural(counts[DOCTOR_NOTE]),
			    counts[DOCTOR_RISK], plural(counts[DOCTOR_RISK]));
}

static int run(struct cli *cli, struct error *err)
{
	SCOPED(pairs) flags = {0};
	struct examination it = {.cli = cli};
	const char *data_dir = option_value(&cli->args, &option_data_dir);
	const char *operand = cli->args.operands[0];
	struct location place;
	struct doctor_options options = {.flags = &flags,
					 .environment = environ,
					 .bucket = operand ? place.bucket : NULL,
					 .found = note_finding,
					 .context = &it};

	if ((operand && location_parse_bucket(&place, operand, err) < 0) ||
	    (data_dir && pairs_set(&flags, option_data_dir.setting, data_dir, err) < 0) ||
	    objctl_doctor(&options, err) < 0)
		return -1;
	nginx_check(&options, option_value(&cli->args, &option_nginx),
		    cli_load_settings(cli, &cli->args, err) == 0 && cli->settings.tls_cert);
	print_summary(&cli->out, it.counts);
	return 0;
}

const struct command command_doctor = {
	.name = "doctor",
	.summary = "check that the store's set-up is sound",
	.description =
		"Checks the data directory, owners and modes, free space, settings, the certificate, "
		"the clock and nginx, and then BUCKET or every bucket. It changes nothing, and is "
		"quick because it reads no object; 'objctl verify' does that.\n"
		"Each finding is ok, a note or a risk, and the last two come with a remedy. With -q "
		"only risks are printed. The exit status is 0 without a risk, 6 if stored data is "
		"damaged or in doubt, and 1 for any other risk.",
	.operands = {{.name = "BUCKET", .kind = WORD_BUCKET, .optional = true}},
	.options = {&option_nginx},
	.examples =
		{
			{"Check everything", "objctl doctor"},
			{"From cron, which then mails only risks", "objctl doctor -q"},
			{"Show each check of one bucket", "objctl doctor photos"},
		},
	.needs = NEEDS_NOTHING,
	.run = run,
};
