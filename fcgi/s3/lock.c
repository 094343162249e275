/* Object lock: a bucket's configuration, and the retention and legal hold of a version. */
#include "http/labels.h"
#include "s3/fault.h"
#include "s3/handlers.h"
#include "s3/version.h"
#include "s3/xml_shape.h"

#include <objctl/history.h>

#include <inttypes.h>
#include <string.h>

#define MODES "GOVERNANCE|COMPLIANCE"

static const struct shape period_members[] = {
	{"Mode", SHAPE_TEXT, .choices = MODES, .required = true},
	{"Days", .type = SHAPE_NUMBER},
	{"Years", .type = SHAPE_NUMBER},
	{0},
};

static const struct shape rule_members[] = {
	{"DefaultRetention", SHAPE_RECORD, .members = period_members, .required = true},
	{0},
};

static const struct shape configuration_members[] = {
	{"ObjectLockEnabled", SHAPE_TEXT, .choices = "Enabled", .required = true},
	{"Rule", SHAPE_RECORD, .members = rule_members},
	{0},
};

static const struct shape retention_members[] = {
	{"Mode", SHAPE_TEXT, .choices = MODES},
	{"RetainUntilDate", .type = SHAPE_TEXT},
	{0},
};

static const struct shape hold_members[] = {
	{"Status", SHAPE_TEXT, .choices = "ON|OFF", .required = true},
	{0},
};

static const struct xml_form configuration = {"ObjectLockConfiguration", configuration_members};
static const struct xml_form retention = {"Retention", retention_members};
static const struct xml_form legal_hold = {"LegalHold", hold_members};

static json_t *describe_rule(const struct default_retention *period)
{
	if (period->mode == RETENTION_NONE)
		return NULL;
	return json_pack("{s{ss sI}}", "DefaultRetention", "Mode",
			 http_retention_mode(period->mode), period->years ? "Years" : "Days",
			 (json_int_t)period->years + period->days);
}

int s3_get_bucket_lock(struct s3_call *call, struct error *err)
{
	struct bucket_settings settings;
	OWNED_JSON record = NULL;

	if (bucket_settings(call->target.bucket, &settings, err) < 0)
		return -1;
	if (!settings.object_lock)
		return s3_fail(err, S3_NO_BUCKET_LOCK, "the bucket does not have object lock");
	record = json_pack("{ss so*}", "ObjectLockEnabled", "Enabled", "Rule",
			   describe_rule(&settings.retention));
	return xml_answer(call, &configuration, record, err);
}

/* As the `retention` setting has it. No rule leaves it empty, which is none. */
static int spell_period(const json_t *record, struct buffer *out, struct error *err)
{
	const json_t *period = json_object_get(json_object_get(record, "Rule"), "DefaultRetention");
	bool in_years = json_object_get(period, "Years");

	if (!period)
		return 0;
	if (in_years == !!json_object_get(period, "Days"))
		return s3_fail(err, S3_MALFORMED_XML,
			       "DefaultRetention needs either Days or Years");
	buffer_printf(out, "%s:%" PRId64 "%c", record_text(period, "Mode"),
		      record_number(period, in_years ? "Years" : "Days"), in_years ? 'y' : 'd');
	return buffer_check(out, err);
}

int s3_put_bucket_lock(struct s3_call *call, struct error *err)
{
	struct bucket *bucket = call->target.bucket;
	SCOPED(pairs) changes = {0};
	SCOPED(buffer) period = {0};
	OWNED_JSON record = NULL;
	struct bucket_settings settings;

	if (xml_read_body(call, &configuration, &record, err) < 0 ||
	    spell_period(record, &period, err) < 0 || bucket_settings(bucket, &settings, err) < 0)
		return -1;
	if (settings.versioning != VERSIONING_ENABLED)
		return s3_fail(err, S3_INVALID_BUCKET_STATE,
			       "object lock needs versioning enabled");
	if (pairs_set(&changes, "object_lock", "true", err) < 0 ||
	    pairs_set(&changes, "retention", buffer_text(&period), err) < 0 ||
	    bucket_configure(bucket, &changes, err) < 0)
		return s3_refine(err, ERR_INVALID, S3_INVALID_RETENTION_PERIOD);
	return 0;
}

static int check_bucket(const struct s3_call *call, struct error *err)
{
	if (bucket_check_lockable(call->target.bucket, err) < 0)
		return s3_refine(err, ERR_INVALID, S3_INVALID_REQUEST);
	return 0;
}

static int apply(struct s3_call *call, const struct lock_change *change, struct error *err)
{
	const struct place *target = &call->target;
	struct update_request update = {
		.key = target->key,
		.version = target->version,
		.bypass_governance = s3_bypasses_governance(call, target->key, &target->version),
	};
	enum action action =
		change->sets_hold ? ACTION_PUT_OBJECT_LEGAL_HOLD : ACTION_PUT_OBJECT_RETENTION;
	struct meta written = {.lock = change->lock};
	SCOPED(object_info) info = {0};

	if (s3_allow_writing(call, action, &written, err) < 0 || check_bucket(call, err) < 0)
		return -1;
	update.guard = s3_guard(call, action, &written);
	if (object_change_lock(target->bucket, &update, change, &info, err) < 0)
		return -1;
	s3_add_version(call, "x-amz-version-id", target, &info.version);
	return 0;
}

int s3_get_object_retention(struct s3_call *call, struct error *err)
{
	const struct object_lock *lock = &object_info(call->target.object)->meta.lock;
	char until[TIME_TEXT_SIZE];
	OWNED_JSON record = NULL;

	if (check_bucket(call, err) < 0)
		return -1;
	if (lock->mode == RETENTION_NONE)
		return s3_fail(err, S3_NO_OBJECT_LOCK, "%s has no retention", call->target.key);
	record = json_pack("{ss ss}", "Mode", http_retention_mode(lock->mode), "RetainUntilDate",
			   time_format_seconds(until, TIME_RFC3339, lock->until));
	return xml_answer(call, &retention, record, err);
}

/* An empty Retention removes it. */
int s3_put_object_retention(struct s3_call *call, struct error *err)
{
	struct lock_change change = {.sets_retention = true};
	OWNED_JSON record = NULL;
	const char *mode, *until;

	if (xml_read_body(call, &retention, &record, err) < 0)
		return -1;
	mode = record_text(record, "Mode");
	until = record_text(record, "RetainUntilDate");
	if ((mode || until) && (!mode || !until || !retention_mode_parse(mode, &change.lock.mode) ||
				!time_parse(until, TIME_RFC3339, &change.lock.until)))
		return s3_fail(err, S3_MALFORMED_XML,
			       "a Retention needs a Mode, and a RetainUntilDate in RFC 3339");
	return apply(call, &change, err);
}

int s3_get_object_legal_hold(struct s3_call *call, struct error *err)
{
	bool held = object_info(call->target.object)->meta.lock.legal_hold;
	OWNED_JSON record = json_pack("{ss}", "Status", held ? "ON" : "OFF");

	return check_bucket(call, err) < 0 ? -1 : xml_answer(call, &legal_hold, record, err);
}

int s3_put_object_legal_hold(struct s3_call *call, struct error *err)
{
	struct lock_change change = {.sets_hold = true};
	OWNED_JSON record = NULL;

	if (xml_read_body(call, &legal_hold, &record, err) < 0)
		return -1;
	change.lock.legal_hold = strcmp(record_text(record, "Status"), "ON") == 0;
	return apply(call, &change, err);
}
