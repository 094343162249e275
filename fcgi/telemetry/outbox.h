/* Bytes that any thread may hand in without waiting, and that a thread of its own sends on. */
#pragma once

#include <objctl/buffer.h>

struct outbox_options {
	/* Gets what has gathered, whole entries in their order, and how many they are. */
	void (*deliver)(void *context, const struct buffer *entries, uint64_t count);
	void *context;
	int64_t delay;	/* the longest that an entry waits for company */
	size_t enough;	/* this many bytes need no more of it */
	size_t limit;	/* past this many, entries are refused */
	bool no_thread; /* everything is delivered by outbox_free */
};

struct outbox;

MUST_CHECK int outbox_new(struct outbox **out, const struct outbox_options *options,
			  struct error *err);
/* Delivers what is left. */
void outbox_free(struct outbox *outbox);

/* False if it was refused, since delivery has fallen too far behind. */
MUST_CHECK bool outbox_add(struct outbox *outbox, const struct buffer *entry);
