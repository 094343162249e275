/* What a bucket must hold, kept in plain memory, and random steps that change both. */
#pragma once

#include "support/fixture.h"

#include <objctl/snapshot.h>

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
/* The number of a key that is the model's own, or -1. Nobody writes any other key. */
int model_own_number(const struct model *model, const char *key);
/* NULL if the key has no object. */
struct modelled *model_current(struct model *model, unsigned key);
/* Makes one random change, or tries one that must fail, in the model and the fixture's bucket. */
void model_step(struct model *model);
/* Checks every body, version and listing of its keys. */
void model_compare(struct model *model);
/* Checks its bytes and its info. Any thread may call this. */
void model_compare_object(struct object *object, const struct modelled *expected);

/* A snapshot, and the model at its instant. `{0}` is none. */
struct held_snapshot {
	struct snapshot *snapshot;
	struct model then;
};

/* Takes a snapshot, and makes the steps while another thread checks it again and again. */
void model_step_in_snapshot(struct model *model, unsigned steps, struct held_snapshot *held);
/* Checks it once more, and frees it. */
void model_end_snapshot(struct held_snapshot *held);
/* Makes the steps in the middle of an export, then imports that elsewhere and checks it. */
void model_step_in_export(struct model *model, unsigned steps);
