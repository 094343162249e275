/* Delivering events to a URL, signed as the Standard Webhooks convention has it. */
#pragma once

#include "frame/cli.h"

#include <objctl/courier.h>
#include <objctl/feed.h>

struct webhook {
	struct output *out;
	const char *bucket;
	bool as_s3;
	uint64_t batch;		  /* the most events in a request; 0: one, and not in a list */
	uint64_t give_up_seconds; /* UINT64_MAX: never */

	struct courier *courier; /* private from here on */
	struct buffer key;
	json_t *waiting;
	uint64_t first;
	uint64_t last;
};

/* Adds the secret as a receiver is to be given it. */
MUST_CHECK int webhook_secret(struct cli *cli, const char *bucket, struct buffer *out,
			      struct error *err);

/* The public members must be set, and the others zeroed. */
MUST_CHECK int webhook_open(struct webhook *hook, struct cli *cli, const char *url,
			    uint64_t timeout_seconds, struct error *err);
void webhook_release(struct webhook *hook);

/* Returns 1 if a request is now full, else 0. */
MUST_CHECK int webhook_add(struct webhook *hook, const struct event *event, struct error *err);
/* Returns when the receiver has accepted what was added, trying again until it is time to give up.
 */
MUST_CHECK int webhook_send(struct webhook *hook, struct error *err);
