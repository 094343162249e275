/*
 * How far a store has got in restoring a chain of archives. DATA/.objctl/imports has
 * a file for each chain and place, which holds the id of the last archive imported.
 */
#pragma once

#include "maintain/archive/volume.h"

#define IMPORTS_DIR "imports"
/* The `place` of a restore of everything, under its own names. */
#define CHAIN_IN_PLACE "\n\n"

struct chain {
	struct store *store;
	char file[HEX_SIZE(DIGEST_MAX)];
	char last[VOLUME_ID_SIZE]; /* empty if there is none */
};

/* `place` tells apart restores of one chain to different places. */
MUST_CHECK int chain_init(struct chain *chain, struct store *store, const char *id,
			  const char *place, struct error *err);
/* Durably. "" forgets it. */
MUST_CHECK int chain_set_last(struct chain *chain, const char *archive, struct error *err);
