#include "shared/purge.h"
#include "shared/options.h"

#include <inttypes.h>

struct tally {
	struct cli *cli;
	const char *bucket;
	uint64_t seen;
	uint64_t removed;
};

static int visit(void *context, const char *key, const struct version_ref *version,
		 const struct error *refusal, struct error *err)
{
	struct tally *tally = context;
	struct output *out = &tally->cli->out;

	tally->seen++;
	tally->removed += !refusal;
	if (refusal)
		cli_fail(tally->cli, refusal);
	else if (options_dry_run(&tally->cli->args))
		output_answer(out,
			      json_pack("{ss ss ss ss? ss?}", "action", "delete", "bucket",
					tally->bucket, "key", key, "version_id", version->id,
					"version_name", version->name),
			      "delete %s/%s (%s %s)", tally->bucket, key,
			      version->name ? "named" : "version",
			      version->name ? version->name : version->id);
	output_progress(out, "%" PRIu64 " deleted", tally->removed);
	return output_check(out, err);
}

int purge_versions(struct cli *cli, struct bucket *bucket, const struct location *place,
		   bool is_folder, uint64_t *total, struct error *err)
{
	struct tally tally = {.cli = cli, .bucket = place->bucket};
	struct purge_request purge = {
		.scope = {place->key, is_folder},
		.bypass_governance = option_given(&cli->args, &option_bypass),
		.dry_run = options_dry_run(&cli->args),
		.visit = visit,
		.context = &tally,
	};

	if (history_purge(bucket, &purge, err) < 0)
		return -1;
	*total += tally.removed;
	if (!is_folder && tally.seen == 0)
		return error_set(err, ERR_NO_OBJECT, "%s/%s has no versions", place->bucket,
				 place->key);
	return location_check_found(place, tally.seen, err);
}
