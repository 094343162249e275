/* What a bucket must hold, kept in plain memory, and random steps that change both. */
#pragma once

#include "support/fixture.h"

#define MODEL_KEYS 18
#define HISTORY_MAX 24

struct bytes {
	size_t size;
	uint32_t crc;
};

struct modelled {
	struct bytes whole;
	struct bytes sealed;
	enum access_level access;
	unsigned label; /* its user metadata; 0 is none */
	bool is_marker;
};

struct history {
	size_t count;			       /* at most 1 without versioning */
	struct modelled versions[HISTORY_MAX]; /* the newest last */
	bool has_draft;
	struct modelled draft; /* the named version */
};

/* It has no pointers, so that processes can share one. */
struct model {
	uint64_t dice;
	bool versioned;
	/* It knows of every `shares`th key, from number `share`. The others are not its to touch.
	 */
	unsigned shares;
	unsigned share;
	struct history keys[MODEL_KEYS];
};

/* In byte order. Many are in each other's way, and many have no natural path. */
const char *model_key(unsigned number);
/* NULL if the key has no object. */
struct modelled *model_current(struct model *model, unsigned key);
/* Makes one random change, or tries one that must fail, in the model and the fixture's bucket. */
void model_step(struct model *model);
/* Checks every body, version and listing of its keys. */
void model_compare(struct model *model);
