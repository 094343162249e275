/*
 * The web server ends a request that pauses, but not one that trickles. That is right for an
 * object's bytes. A document, such as a policy or the fields of a form, has to keep a pace.
 */
#pragma once

#include <objctl/reader.h>

/* Fails with ERR_INCOMPLETE once it has waited for 30 seconds, and one more for each KiB read. */
struct paced_reader {
	struct reader reader;
	bool lifted; /* while set, any pace will do */

	struct reader *source; /* private from here on */
	int64_t patience;
};

struct reader *paced_reader_init(struct paced_reader *paced, struct reader *source);
