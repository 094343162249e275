/* What a record of the log means to the change feed, and the short form that the feed keeps. */
#pragma once

#include "store/record.h"

#include <objctl/feed.h>

/* What is added to the log's sequence numbers to give the feed's. */
uint64_t event_base(const struct state *state);

/* Returns 1, or 0 for a record that changes nothing for a user. */
MUST_CHECK int event_from_record(struct event *event, const struct record *record, uint64_t base,
				 struct error *err);

void event_encode(struct buffer *out, const struct event *event);
/* Returns the number of bytes that it took, or 0 if they hold no event. */
size_t event_decode(struct event *event, const char *bytes, size_t size);
