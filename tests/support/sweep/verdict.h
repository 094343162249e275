/* Whether a store is as sweep.h demands, after an operation met a fault. */
#pragma once

#include "sweep.h"

struct attempt {
	enum {
		DIED, /* before the operation returned */
		FAILED,
		SUCCEEDED,
	} outcome;
	struct error err;
	bool survivable; /* the call failed, and did not kill */
	char call[64];
	char shown[16 * KIB]; /* the portrait that its own process saw afterwards, or "" */
};

struct likeness {
	struct buffer store;
	struct buffer files;
};

struct verdict {
	const struct sweep *sweep;
	const char *pack_below;
	struct likeness old;
	struct likeness new;
};

void verdict_release(struct verdict *verdict);

/* Each opens the fixture, and leaves it open and changed. */
void verdict_learn_old(struct verdict *verdict);
void verdict_learn_new(struct verdict *verdict);
void verdict_check(const struct verdict *verdict, const struct attempt *attempt);
