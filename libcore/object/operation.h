/* One member of a transaction, as it waits in the spool, and the steps that it comes to. */
#pragma once

#include "object/spool.h"
#include "store/plan.h"

enum operation_kind {
	OPERATION_PUT,
	OPERATION_DELETE,
	OPERATION_MOVE,
	OPERATION_REWRITE, /* a put of the same version, in a file of its own */
	OPERATION_RESTORE,
	OPERATION_EXPUNGE,
};

struct operation {
	enum operation_kind kind;
	uint64_t line;
	const char *key;	  /* of the store: a slot, for a version */
	struct condition only_if; /* on the key that is written or deleted */

	/* A put's. */
	unsigned flags;
	const char *staged;
	const char *fields;
	const char *body;
	size_t body_size;
	bool lacks_file; /* which the commit makes, before it takes the lock */

	/* A restore's. */
	bool overwrite;
	bool other_bytes; /* than those of the version that it is to replace, whatever its info says
			   */

	/* A delete's. */
	bool must_exist;
	bool bypass_governance;
	bool (*confirm)(void *context, const struct object_info *found, bool is_latest);
	void *context;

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

/* Replaces `result` with what a put or a move leaves, or with a delete's marker as its version. */
MUST_CHECK int operation_plan(const struct operation *operation, struct plan *plan,
			      struct object_info *result, struct error *err);
MUST_CHECK int move_plan(const struct operation *move, struct plan *plan,
			 struct object_info *result, struct error *err);
MUST_CHECK int restore_plan(const struct operation *restore, struct plan *plan, struct step *step,
			    struct object_info *info, struct error *err);
MUST_CHECK int expunge_plan(const struct operation *expunge, struct plan *plan, struct error *err);
/* The failure of a delete whose `confirm` said no. */
int delete_unconfirmed(const struct bucket *bucket, const char *key, struct error *err);
/* `token` may be NULL. */
MUST_CHECK int move_token_check(const char *token, struct error *err);
