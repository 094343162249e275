/*
 * What some clients did to two keys at once, and whether that is linearizable: whether each call
 * can be given an instant between its start and its end, so that in that order every answer is
 * the one that a single copy would give.
 */
#pragma once

#include <objctl/buffer.h>

#define CLIENTS 6
#define CALLS_MAX 150
#define NEVER UINT64_MAX

/* Bodies are never empty, so `{0}` is no object. */
struct value {
	uint32_t size;
	uint32_t crc;
};

enum call_kind {
	CALL_GET,
	CALL_LIST, /* the sizes of both */
	CALL_PUT,
	CALL_SWAP, /* a put, if the key has the value `expected` */
	CALL_DELETE,
	CALL_APPEND, /* if the key has the size of `expected` */
	CALL_MOVE,   /* to the other key */
	CALL_BATCH,  /* a swap, and a put of the same body to the other key */
	CALL_KINDS,
};

struct call {
	enum call_kind kind;
	unsigned key; /* 0 or 1 */
	struct value body;
	struct value expected;
	uint64_t start;
	uint64_t end; /* NEVER if its client died, and it may or may not have counted */

	bool refused; /* for its condition, or for a missing key */
	/* By key: what a get or a listing saw, or the size that an append was refused with. */
	struct value seen[2];
};

/* It has no pointers, so that processes can share one. */
struct history {
	_Atomic uint64_t clock;
	struct client_history {
		unsigned count;
		struct call calls[CALLS_MAX];
	} clients[CLIENTS];
};

/* If it is not, adds to `why` the calls of which none could come next. */
bool history_is_linearizable(const struct history *history, struct buffer *why);
/* Has a client make its calls to the fixture's bucket. */
void history_record(struct history *history, unsigned client, uint64_t seed);
