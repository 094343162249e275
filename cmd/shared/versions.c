#include "shared/versions.h"
#include "shared/options.h"

#include <ctype.h>
#include <objctl/ruleset.h>
#include <string.h>

#define DURATION_MAX ((uint64_t)1000 * 365 * DAY_SECONDS)

const struct option_spec option_version_id = {
	.name = "version-id",
	.value = "ID",
	.kind = WORD_VERSION_ID,
	.help = "the version with this id, as 'objctl list --versions' shows it",
};

const struct option_spec option_version_name = {
	.name = "version-name",
	.value = "NAME",
	.kind = WORD_VERSION_NAME,
	.help = "the key's named version NAME, in place of the object itself",
};

const struct option_spec option_bypass = {
	.name = "bypass-governance",
	.help = "override a retention in governance mode",
};

const struct option_spec option_retention = {
	.name = "retention",
	.value = "MODE",
	.choices = "governance|compliance",
	.needs = &option_retain_until,
	.help = "lock the new version, in a bucket with object_lock",
};

const struct option_spec option_retain_until = {
	.name = "retain-until",
	.value = "TIME",
	.needs = &option_retention,
	.help = "when that lock ends: 2030-01-31, 2030-01-31T12:00:00Z, or 90d from now",
};

const struct option_spec option_legal_hold = {
	.name = "legal-hold",
	.help = "lock the new version until 'objctl lock release'",
};

int options_version(const struct arguments *args, struct version_ref *out, struct error *err)
{
	static const struct option_spec *const both[] = {OPTIONS_OF_VERSION, NULL};

	out->id = option_value(args, &option_version_id);
	out->name = option_value(args, &option_version_name);
	if (option_excludes(args, &option_recursive, both, err) < 0)
		return -1;
	return option_excludes(args, &option_version_id, both + 1, err);
}

int open_body(struct object **out, struct bucket *bucket, const char *key,
	      const struct version_ref *version, struct error *err)
{
	struct version marker;
	struct error ignored;

	if (object_open_version(out, bucket, key, version, err) == 0)
		return version_check_body(*out, bucket, key, err);
	if (err->code == ERR_NO_OBJECT && object_latest_marker(bucket, key, &marker, &ignored) > 0)
		return error_hint(err,
				  "it was deleted; 'objctl restore BUCKET/KEY' brings it back");
	return -1;
}

/* A bare number is refused: "2030" could be meant as a year, and "30" as days. */
int moment_parse(const char *text, int direction, int64_t *seconds, struct error *err)
{
	uint64_t length = 0;

	if (time_parse_date(text, seconds))
		return 0;
	if (!*text || isdigit((unsigned char)text[strlen(text) - 1]) ||
	    !duration_parse(text, &length) || length > DURATION_MAX)
		return error_set(err, ERR_USAGE,
				 "'%s' is no time: give 2030-01-31, 2030-01-31T12:00:00Z or 90d",
				 text);
	*seconds = time_seconds(clock_now()) + direction * (int64_t)length;
	return 0;
}

int retention_parse(const char *mode, const char *until, struct object_lock *out, struct error *err)
{
	if (!retention_mode_parse(mode, &out->mode))
		return error_set(err, ERR_USAGE, "the mode is governance or compliance, not '%s'",
				 mode);
	if (moment_parse(until, 1, &out->until, err) < 0)
		return -1;
	return lock_check_new(out, err) < 0 ? blame_command_line(err) : 0;
}

int options_lock(const struct arguments *args, struct object_lock *out, struct error *err)
{
	const char *mode = option_value(args, &option_retention);

	*out = (struct object_lock){.legal_hold = option_given(args, &option_legal_hold)};
	return mode ? retention_parse(mode, option_value(args, &option_retain_until), out, err) : 0;
}

json_t *describe_version(const struct version *version)
{
	char id[VERSION_ID_SIZE];

	return version->has_id ? json_string(version_id_format(id, version)) : json_null();
}

json_t *describe_lock(const struct object_lock *lock)
{
	bool retained = lock->mode != RETENTION_NONE;
	char until[TIME_TEXT_SIZE];

	if (!retained && !lock->legal_hold)
		return json_null();
	return json_pack("{ss? ss? sb}", "mode", retained ? retention_mode_name(lock->mode) : NULL,
			 "until",
			 retained ? time_format_seconds(until, TIME_RFC3339, lock->until) : NULL,
			 "legal_hold", lock->legal_hold);
}
