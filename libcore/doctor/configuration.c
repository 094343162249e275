/* Settings that do not load, and those that load but are likely to do harm. */
#include "doctor/check.h"

#include <inttypes.h>
#include <objctl/clock.h>
#include <string.h>

#define DAY_SECONDS 86400
#define UPLOAD_IDLE_MIN 300

static void tell_of_failure(struct doctor *doctor)
{
	struct error failure = doctor->settings_failure;
	char *path = doctor->data_dir ? strstr(failure.message, doctor->data_dir) : NULL;
	char *name = path ? strstr(path, PRIVATE_DIR "/config") : NULL;

	if (name)
		memmove(path, name, strlen(name) + 1);
	if (!failure.hint)
		error_hint(&failure, "correct that setting; `man objctl` lists them");
	doctor_failure(doctor, name ? PRIVATE_DIR "/config" : DATA_DIR_SETTING, &failure);
}

static bool has_short_days(const struct doctor *doctor)
{
	uint64_t day = doctor->settings.lifecycle_day_seconds;

	return day > 0 && day < DAY_SECONDS;
}

void doctor_check_settings(struct doctor *doctor, const struct doctor_target *target)
{
	const struct settings *settings = &doctor->settings;

	(void)target;
	if (!doctor->has_settings) {
		tell_of_failure(doctor);
		return;
	}
	if (has_short_days(doctor))
		doctor_tell(doctor, DOCTOR_NOTE, "GC_LIFECYCLE_DAY_SECS",
			    "unset it once the rules have been tried out",
			    "a day of a lifecycle rule lasts %" PRIu64 " seconds",
			    settings->lifecycle_day_seconds);
	if (settings->multipart_ttl_seconds < UPLOAD_IDLE_MIN)
		doctor_tell(doctor, DOCTOR_NOTE, "GC_MULTIPART_TTL_SECS", "raise it, or unset it",
			    "gc removes an upload that pauses for %" PRIu64 " seconds",
			    settings->multipart_ttl_seconds);
	if (settings->store.shared && settings->store.shared_log_seconds == 0)
		doctor_tell(
			doctor, DOCTOR_NOTE, "SHARED_LOG_SECS", "raise it, or unset it",
			"no log is kept for other hosts, which must then rebuild their indexes");
}

void doctor_check_safe_mode(struct doctor *doctor, const struct doctor_target *target)
{
	const char *flag = PRIVATE_DIR "/safe-mode";
	char since[TIME_TEXT_SIZE];
	struct stat status;

	if (sys_stat(target->dir, flag, &status) < 0) {
		if (!errno_is_absent())
			doctor_errno(doctor, flag, "look for");
		return;
	}
	bool is_forgotten = stat_modified(&status) < clock_now() - DAY_SECONDS * NANOSECONDS;

	doctor_tell(doctor, is_forgotten ? DOCTOR_RISK : DOCTOR_NOTE, flag,
		    "run `objctl safe-mode off` once the store need no longer be still",
		    "safe mode has refused every write since %s",
		    time_format(since, TIME_RFC3339, stat_modified(&status)));
}

static bool has_lifecycle(const struct bucket *bucket)
{
	struct stat status;

	return sys_stat(bucket->private_dir, "documents/lifecycle", &status) == 0;
}

static void check_combinations(struct doctor *doctor, const struct bucket *bucket,
			       const struct bucket_settings *settings)
{
	if (has_short_days(doctor) && has_lifecycle(bucket))
		doctor_tell(
			doctor, DOCTOR_RISK, bucket->name,
			"unset GC_LIFECYCLE_DAY_SECS, unless this store is for trying rules out",
			"its lifecycle rules delete objects early, since a day lasts %" PRIu64
			" seconds",
			doctor->settings.lifecycle_day_seconds);
	if (settings->retention.mode != RETENTION_NONE && !settings->object_lock)
		doctor_tell(doctor, DOCTOR_RISK, bucket->name,
			    "run `objctl bucket set NAME object_lock=true`, or set retention=none",
			    "it has a default retention, but not the object_lock that this needs");
	if (settings->quota && settings->retention.mode == RETENTION_COMPLIANCE)
		doctor_tell(
			doctor, DOCTOR_NOTE, bucket->name,
			"leave room in the quota for all that is written in one retention period",
			"at its quota nobody can make room, since compliance retention holds every version");
	else if (settings->quota && settings->versioning == VERSIONING_ENABLED &&
		 !has_lifecycle(bucket))
		doctor_tell(doctor, DOCTOR_NOTE, bucket->name,
			    "expire older versions with `objctl bucket lifecycle`",
			    "older versions count against its quota, and no rule removes them");
}

void doctor_check_bucket_settings(struct doctor *doctor, const struct doctor_target *target)
{
	struct bucket_settings settings;
	struct error err;

	if (bucket_settings(target->bucket, &settings, &err) < 0)
		doctor_failure(doctor, target->subject, &err);
	else
		check_combinations(doctor, target->bucket, &settings);
}
