/* What gc and reconcile have in common. */
#pragma once

#include "frame/cli.h"

#include <objctl/maintain.h>

/* Set the first two members and zero the rest. */
struct upkeep {
	struct cli *cli;
	int (*work)(struct upkeep *upkeep, struct bucket *bucket, struct error *err);
	const char *bucket; /* the one being worked on; NULL for the store itself */
};

/* Prints findings and progress. Damage makes the exit status 6. */
struct observer upkeep_observer(struct upkeep *upkeep);
/* Works on the BUCKET operand, or else on every bucket, carrying on past one that fails. */
MUST_CHECK int upkeep_run(struct upkeep *upkeep, struct error *err);
