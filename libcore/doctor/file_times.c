/* A clock that is behind a file which this store wrote has gone back, or was ahead. */
#include "doctor/check.h"

#include <inttypes.h>
#include <objctl/clock.h>
#include <stdio.h>

/* Hosts that share a store differ a little. Past the second, S3's signatures fail too. */
#define NOTE_SECONDS 60
#define RISK_SECONDS 900

void doctor_check_clock(struct doctor *doctor, const struct doctor_target *target)
{
	char path[BUCKET_NAME_MAX + sizeof("/" PRIVATE_DIR "/format")] = PRIVATE_DIR "/format";
	char written[TIME_TEXT_SIZE];
	struct stat status;

	if (target->bucket)
		(void)snprintf(path, sizeof(path), "%s/" PRIVATE_DIR "/state",
			       target->bucket->name);
	if (sys_stat(doctor->dir, path, &status) < 0)
		return;
	int64_t behind = time_seconds(stat_modified(&status)) - time_seconds(clock_now());

	if (behind > NOTE_SECONDS)
		doctor_tell(doctor, behind > RISK_SECONDS ? DOCTOR_RISK : DOCTOR_NOTE, path,
			    "set the clock, since retention, expiry and signatures go by it; "
			    "if it is right, touch this file",
			    "it was written at %s, which is %" PRId64 " minutes ahead of the clock",
			    time_format(written, TIME_RFC3339, stat_modified(&status)),
			    behind / 60);
}
