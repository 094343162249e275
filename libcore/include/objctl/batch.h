/*
 * Transactions written as JSON Lines, one operation on each:
 *
 *   {"op":"put","key":K,"data":TEXT}  or "base64":TEXT, or "file":PATH;
 *                                     also "content_type", "access", "metadata":{...},
 *                                     "tags":{...}
 *   {"op":"delete","key":K}
 *   {"op":"move","key":K,"to":K2}
 *
 * Each may carry "if_match" (an ETag) and "if_none_match" ("*", true or an ETag).
 * A put or a delete may name a "version_name".
 * On a move, "if_match" is about the source and "if_none_match" the destination.
 */
#pragma once

#include <objctl/txn.h>

/* An operation that is about to be added: a put if it has `meta`, a move if `to`, else a delete. */
struct batch_member {
	const char *key;
	struct meta *meta; /* may be changed */
	const char *to;
	struct version_ref version;
	struct condition *only_if; /* may be given a guard */
};

/* Returns 0, or -1 to refuse the whole batch. */
typedef int batch_admit(void *context, const struct batch_member *member, struct error *err);

struct batch_options {
	batch_admit *admit; /* may be NULL */
	/* Opens a "file" member and returns its descriptor, or -1. NULL refuses such members. */
	int (*open_file)(void *context, const char *path, struct error *err);
	void *context;
	bool guess_types; /* from the key's extension, where a put gives no content type */
};

struct batch_counts {
	uint64_t puts;
	uint64_t deletes;
	uint64_t moves;
};

/*
 * Adds every line of `source`, which is any text that text_reader takes, to the
 * transaction; blank lines are skipped. Inline data of any size streams. A
 * failure's message starts "line N: ", and the transaction should then be freed.
 */
MUST_CHECK int batch_read(struct txn *txn, struct reader *source,
			  const struct batch_options *options, struct batch_counts *counts,
			  struct error *err);
