/* What the commands that go through whole buckets have in common. */
#pragma once

#include "frame/cli.h"

#include <objctl/maintain.h>

/* Set `cli`, and `work` for upkeep_run. */
struct upkeep {
	struct cli *cli;
	int (*work)(struct upkeep *upkeep, struct bucket *bucket, struct error *err);
	const char *verb;    /* of the progress line; NULL is "checked" */
	bool may_repair;     /* so the command decides whether damage is left */
	bool needs_presence; /* a disk that is not mounted is an error, and not empty */
	const char *bucket;  /* the one being worked on; NULL for the store itself */
};

/* Prints findings and progress. Damage makes the exit status 6, and a refusal 1. */
struct observer upkeep_observer(struct upkeep *upkeep);
/* Works on the BUCKET operand, or else on every bucket, carrying on past one that fails. */
MUST_CHECK int upkeep_run(struct upkeep *upkeep, struct error *err);
