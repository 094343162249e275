/*
 * All that a bucket cannot vouch for, short of reading its objects. Some is in notes, and the
 * rest shows in its own files, and so ends when the harm to those is undone.
 */
#pragma once

#include "store/doubt.h"
#include "store/manifest.h"

#include <objctl/maintain.h>

enum doubt_source {
	SOURCE_NOTE,
	SOURCE_SEGMENT,	 /* one that is kept as damaged, or is no part of the log */
	SOURCE_MANIFEST, /* it was made again */
	SOURCE_TABLET,
	SOURCE_LOG, /* its part that no manifest lists yet */
	SOURCE_CONFIG,
	SOURCE_DOCUMENT,
	SOURCE_CLOCK,
};

struct bucket_doubt {
	enum doubt_source source;
	const char *path; /* inside the bucket */
	const char *detail;
	const struct tablet *tablet; /* for SOURCE_TABLET */
};

/* Returns 0, or -1 to fail the call. */
typedef int doubt_visit(void *context, const struct bucket_doubt *doubt, struct error *err);

/* Those that are about no one key. `thorough` also reads every tablet's summary. Changes nothing.
 */
MUST_CHECK int doubts_visit(struct bucket *bucket, bool thorough, doubt_visit *visit, void *context,
			    struct error *err);
/* The same, each as a FINDING_DAMAGED. */
MUST_CHECK int doubts_of_bucket(struct bucket *bucket, bool thorough,
				const struct observer *observer, struct error *err);
/* The notes about keys, less those whose object is back. */
MUST_CHECK int doubts_of_keys(struct bucket *bucket,
			      int (*visit)(void *context, const struct doubt *doubt,
					   struct error *err),
			      void *context, struct error *err);

/*
 * Returns 1, and tells the observer, if the clock was set forward and something in the bucket
 * goes by age. Else 0; with `forgets`, a step that is of no account is then forgotten.
 */
MUST_CHECK int doubts_check_clock(struct bucket *bucket, bool forgets,
				  const struct observer *observer, struct error *err);
/* Takes the clock as right. */
MUST_CHECK int doubts_trust_clock(struct bucket *bucket, struct error *err);
