/*
 * Giving an object's bytes another key. The log gets the result, "that key is now
 * this file", and the file is the old one, linked into .objctl/tmp.
 */
#pragma once

#include "store/plan.h"

/* An object as a plan found it. */
struct origin {
	const char *key;
	struct found found;
	struct planned how;
};

#define ORIGIN_INIT(key_) ((struct origin){.key = (key_), .found.fd = -1})

void origin_release(struct origin *source);
/* As plan_lookup. */
MUST_CHECK int origin_find(struct origin *source, struct plan *plan, struct error *err);

enum relink_flag {
	RELINK_RESTAMP = 1, /* the info was changed */
	RELINK_COPY = 2, /* the source goes on with its own info, so the two cannot share a file */
};

/* Fills in a put of the source's bytes and info, which it borrows, at `step->key`. */
MUST_CHECK int relink(struct plan *plan, struct origin *source, unsigned flags, struct step *step,
		      struct error *err);
/* Adds such a put, with these flags for its record. */
MUST_CHECK int relink_add(struct plan *plan, struct origin *source, unsigned flags, const char *to,
			  unsigned record_flags, struct error *err);
