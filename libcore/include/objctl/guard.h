/*
 * A last word on a change, in view of the very object that it meets. It is had under the
 * writer lock, perhaps on another thread, perhaps twice, and before any other condition.
 */
#pragma once

#include <objctl/object.h>

enum attempt_kind {
	ATTEMPT_WRITE, /* a put, a copy, a completion or an append */
	ATTEMPT_UPDATE,
	ATTEMPT_DELETE,
	ATTEMPT_MOVE, /* inside one bucket; its guard is that of `only_if` */
};

struct attempt {
	enum attempt_kind kind;
	const char *key;
	struct version_ref version;
	const struct meta *found;   /* what is there; NULL if nothing */
	const struct meta *written; /* of a write that brings some */
	bool bypass_governance;

	/* A move's. */
	const char *to;
	const struct meta *displaced; /* what is at `to`; NULL if nothing */
	enum access_level access;
};

struct guard {
	/* Returns 0, or -1 to fail the change. It must neither open nor change objects. */
	int (*check)(const struct guard *guard, const struct attempt *attempt, struct error *err);
};
