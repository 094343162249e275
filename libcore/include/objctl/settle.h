/* Ending a bucket's doubts and losses, which verify reports until then. */
#pragma once

#include <objctl/maintain.h>

struct settle_options {
	bool dry_run;
	struct observer observer; /* is told of each FINDING_GIVEN_UP and FINDING_ACCEPTED */
};

struct settle_report {
	uint64_t given_up;
	uint64_t accepted;
	uint64_t damaged; /* what could not be read at all, and is left as it is */
};

/*
 * Reads every object. Deletes those whose bytes are lost or wrong, and takes all else that is in
 * doubt as it is. A file that it takes out of the bucket goes to .objctl/set-aside. Adds to
 * `report`.
 */
MUST_CHECK int objctl_settle(struct bucket *bucket, const struct settle_options *options,
			     struct settle_report *report, struct error *err);
