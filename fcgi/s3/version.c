#include "s3/version.h"

#include "http/labels.h"
#include "s3/auth.h"
#include "s3/fault.h"
#include "s3/handlers.h"
#include "s3/xml_shape.h"

#include <objctl/history.h>

#include <string.h>

int s3_locate_version(struct s3_call *call, struct error *err)
{
	struct version_ref *version = &call->target.version;
	bool by_url = call->context.auth_type && strcmp(call->context.auth_type, AUTH_BY_URL) == 0;

	version->id = s3_query(call, "versionId");
	version->name = s3_header(call, VERSION_NAME_HEADER);
	/* Whoever is handed a URL for one body must not reach the key's others with it. */
	if (version->name && by_url &&
	    !s3_list_has(buffer_text(&call->spellings), ";", VERSION_NAME_HEADER))
		return s3_fail(err, S3_ACCESS_DENIED,
			       "X-Object-Version is not among the signed headers");
	return 0;
}

bool s3_bypasses_governance(const struct s3_call *call, const char *key,
			    const struct version_ref *version)
{
	const char *header = s3_header(call, "x-amz-bypass-governance-retention");
	struct error refusal;
	bool asked = false;

	return header && boolean_parse(header, &asked) && asked &&
	       s3_allow_version(call, ACTION_BYPASS_GOVERNANCE, key, version, &refusal) == 0;
}

void s3_add_version(struct s3_call *call, const char *header, const struct place *place,
		    const struct version *version)
{
	char id[VERSION_ID_SIZE];

	if (version->has_id || place->version.id)
		response_header(call->response, header, version_id_format(id, version));
}

/* Rules that cannot be read are gc's to report, and must not keep an object from its reader. */
static bool is_found(const struct s3_call *call, int found, const struct error *failure)
{
	if (found < 0 && failure->code != ERR_DAMAGED)
		response_log_failure(call->response, failure);
	return found > 0;
}

static void add_expiration(struct s3_call *call, const struct object_info *info)
{
	SCOPED(buffer) rule = {0};
	char date[TIME_TEXT_SIZE];
	struct expiry expiry;
	struct error failure;

	if (!is_found(call,
		      lifecycle_object_expiry(call->target.bucket, call->target.key, info, &expiry,
					      &failure),
		      &failure))
		return;
	percent_encode(&rule, expiry.rule, "/");
	response_header_printf(call->response, "x-amz-expiration",
			       "expiry-date=\"%s\", rule-id=\"%s\"",
			       time_format_seconds(date, TIME_HTTP, expiry.at), buffer_text(&rule));
}

void s3_add_lifetime(struct s3_call *call, const struct object_info *info)
{
	const struct version_ref *named = &call->target.version;

	s3_add_version(call, "x-amz-version-id", &call->target, &info->version);
	if (named->name)
		response_header(call->response, VERSION_NAME_HEADER, named->name);
	else if (!named->id)
		add_expiration(call, info);
}

void s3_add_abort_date(struct s3_call *call, int64_t created)
{
	char date[TIME_TEXT_SIZE];
	struct expiry expiry;
	struct error failure;

	if (!is_found(call,
		      lifecycle_upload_expiry(call->target.bucket, call->target.key, created,
					      &expiry, &failure),
		      &failure))
		return;
	response_header(call->response, "x-amz-abort-date",
			time_format_seconds(date, TIME_HTTP, expiry.at));
	response_header(call->response, "x-amz-abort-rule-id", expiry.rule);
}

void s3_add_marker(struct s3_call *call, const struct error *failure)
{
	const struct place *target = &call->target;
	struct version marker = {0};
	struct error ignored;
	int found;

	if (target->object && failure->code == ERR_INVALID &&
	    object_info(target->object)->version.is_marker) {
		marker = object_info(target->object)->version;
		found = 1;
		response_header(call->response, "Allow", "DELETE");
	} else if (failure->code == ERR_NO_OBJECT && target->bucket && target->key &&
		   !target->version.name && !call->source.key) {
		found = object_latest_marker(target->bucket, target->key, &marker, &ignored);
	} else {
		return;
	}
	if (found >= 0)
		response_header(call->response, "x-amz-delete-marker", found ? "true" : "false");
	if (found > 0)
		s3_add_version(call, "x-amz-version-id", target, &marker);
}

static const struct shape versioning_members[] = {
	{"Status", SHAPE_TEXT, .choices = "Enabled|Suspended", .required = true},
	{"MfaDelete", SHAPE_TEXT, .choices = "Enabled|Disabled"},
	{0},
};

static const struct xml_form versioning = {"VersioningConfiguration", versioning_members};

/* No status means that versioning has never been enabled. */
int s3_get_bucket_versioning(struct s3_call *call, struct error *err)
{
	static const char *const states[] = {
		[VERSIONING_ENABLED] = "Enabled", [VERSIONING_SUSPENDED] = "Suspended"};
	struct bucket_settings settings;
	OWNED_JSON record = NULL;

	if (bucket_settings(call->target.bucket, &settings, err) < 0)
		return -1;
	record = json_pack("{ss*}", "Status", states[settings.versioning]);
	return xml_answer(call, &versioning, record, err);
}

int s3_put_bucket_versioning(struct s3_call *call, struct error *err)
{
	SCOPED(pairs) changes = {0};
	OWNED_JSON record = NULL;
	bool enables;

	if (xml_read_body(call, &versioning, &record, err) < 0)
		return -1;
	if (s3_list_has(record_text(record, "MfaDelete"), " ", "Enabled"))
		return s3_fail(err, S3_NOT_IMPLEMENTED, "MFA delete is not implemented");
	enables = strcmp(record_text(record, "Status"), "Enabled") == 0;
	if (pairs_set(&changes, "versioning", enables ? "enabled" : "suspended", err) < 0 ||
	    bucket_configure(call->target.bucket, &changes, err) < 0)
		return s3_refine(err, ERR_LOCKED, S3_INVALID_BUCKET_STATE);
	return 0;
}
