/*
 * Blocks that are kept for the day that another program fills the disk: those of the empty file
 * DATA/.objctl/reserve, or of a bucket's own if that is on another filesystem. They are given up
 * for work that leads out of a full disk, and taken again after it. None of this can fail.
 */
#pragma once

#include "store/state.h"

struct ballast {
	struct bucket *bucket;
	int fd;
	bool is_low; /* it had no more than three quarters of what it should */
};

#define BALLAST_INIT ((struct ballast){.fd = -1})

/* Makes it as large as this bucket may need, unless it is in use. */
void ballast_keep(struct bucket *bucket, const struct state *state);
/* Frees its blocks until it is released. Does nothing the second time. */
void ballast_drop(struct ballast *ballast, struct bucket *bucket);
void ballast_release(struct ballast *ballast);
