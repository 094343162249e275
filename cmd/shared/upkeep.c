#include "shared/upkeep.h"
#include "shared/location.h"

#include <inttypes.h>

static void print_finding(void *context, const struct finding *finding)
{
	const struct upkeep *upkeep = context;
	struct output *out = &upkeep->cli->out;
	const char *kind = finding_kind_name(finding->kind);
	const char *bucket = finding->bucket ? finding->bucket : upkeep->bucket;
	SCOPED(buffer) line = {0};
	json_t *value = json_pack("{ss ss? so so sI}", "kind", kind, "bucket", bucket, "name",
				  json_text(finding->name), "detail", json_text(finding->detail),
				  "bytes", (json_int_t)finding->bytes);

	buffer_printf(&line, "%s %s", kind, bucket ? bucket : "");
	if (finding->name && *finding->name)
		buffer_printf(&line, "%s%s", bucket ? "/" : "", finding->name);
	if (finding->detail)
		buffer_printf(&line, ": %s", finding->detail);
	if (finding_is_trouble(finding->kind)) {
		output_report(out, value, NULL);
		output_warning(out, "%s", buffer_text(&line));
	} else {
		output_report(out, value, "%s", buffer_text(&line));
	}
	if (finding->kind == FINDING_DAMAGED && !upkeep->may_repair)
		upkeep->cli->status = STATUS_DAMAGED;
	if (finding->kind == FINDING_REFUSED && upkeep->cli->status == STATUS_DONE)
		upkeep->cli->status = STATUS_FAILED;
}

static bool show_progress(void *context, uint64_t done)
{
	const struct upkeep *upkeep = context;

	output_progress(&upkeep->cli->out, "%s%s%" PRIu64 " %s",
			upkeep->bucket ? upkeep->bucket : "", upkeep->bucket ? ": " : "", done,
			upkeep->verb ? upkeep->verb : "checked");
	return true;
}

struct observer upkeep_observer(struct upkeep *upkeep)
{
	return (struct observer){print_finding, show_progress, upkeep};
}

static int work_on(struct upkeep *upkeep, const char *name, struct error *err)
{
	OWNED(bucket) bucket = NULL;
	int result;

	if ((upkeep->needs_presence && bucket_check_present(upkeep->cli->store, name, err) < 0) ||
	    bucket_open(&bucket, upkeep->cli->store, name, BUCKET_READ, err) < 0)
		return -1;
	upkeep->bucket = name;
	result = upkeep->work(upkeep, bucket, err);
	upkeep->bucket = NULL;
	return result;
}

static int visit(void *context, const char *name, int64_t created, struct error *err)
{
	struct upkeep *upkeep = context;

	(void)created;
	/* A bucket that was deleted meanwhile needs nothing. */
	if (work_on(upkeep, name, err) == 0 || err->code == ERR_NO_BUCKET)
		return 0;
	if (err->code == ERR_SAFE_MODE)
		return -1;
	error_prefix(err, "bucket %s", name);
	cli_fail(upkeep->cli, err);
	return 0;
}

int upkeep_run(struct upkeep *upkeep, struct error *err)
{
	const char *operand = upkeep->cli->args.operands[0];
	struct location place;

	if ((operand && location_parse_bucket(&place, operand, err) < 0) ||
	    (upkeep->needs_presence && store_check_present(upkeep->cli->store, err) < 0))
		return -1;
	return operand ? work_on(upkeep, place.bucket, err)
		       : bucket_list(upkeep->cli->store, visit, upkeep, err);
}
