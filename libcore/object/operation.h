/* One member of a transaction, as it waits in the spool, and the steps that it comes to. */
#pragma once

#include "object/spool.h"
#include "store/plan.h"

enum operation_kind {
	OPERATION_PUT,
	OPERATION_DELETE,
	OPERATION_MOVE
};

struct operation {
	enum operation_kind kind;
	uint64_t line;
	const char *key;
	struct condition only_if; /* on the key that is written or deleted */

	/* A put's. */
	unsigned flags;
	const char *staged;
	const char *fields;
	const char *body;
	size_t body_size;

	bool must_exist; /* a delete's */

	/* A move's. */
	const char *to;
	struct condition source_if;
	enum access_level access;
	const char *token;
};

/* Adds the whole operation, or nothing. */
MUST_CHECK int operation_save(const struct operation *operation, struct spool *spool,
			      struct error *err);
/* Reads the next one, which points into `memory`. Returns 1, or 0 after the last. */
MUST_CHECK int operation_load(struct operation *operation, struct reader *spooled,
			      struct buffer *memory, struct error *err);

/* `moved`, which may be NULL, is set to what a move leaves at its destination. */
MUST_CHECK int operation_plan(const struct operation *operation, struct plan *plan,
			      struct object_info *moved, struct error *err);
MUST_CHECK int move_plan(const struct operation *move, struct plan *plan, struct object_info *moved,
			 struct error *err);
/* Has a found file placed afresh: at its natural path, if that has come free. */
MUST_CHECK int move_plan_in_place(struct plan *plan, const char *key, struct found *found,
				  struct error *err);
/* `token` may be NULL. */
MUST_CHECK int move_token_check(const char *token, struct error *err);
