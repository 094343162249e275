#include "object/guard.h"
#include "object/history.h"
#include "object/list.h"
#include "object/read.h"
#include "object/txn.h"
#include "store/catalog.h"
#include "store/condition.h"
#include "store/handle.h"
#include "store/info.h"

#include <stdio.h>
#include <string.h>

#define TOKEN_MAX 256

int move_token_check(const char *token, struct error *err)
{
	if (token && (!*token || strlen(token) > TOKEN_MAX))
		return error_set(err, ERR_INVALID, "a client token must be 1 to %d bytes long",
				 TOKEN_MAX);
	return 0;
}

/* In a versioned bucket the source lives on in its key's history, and the destination is a new
 * version. */
static int add_destination(struct plan *plan, struct origin *source, const char *to, unsigned flags,
			   struct error *err)
{
	struct object_info *info = &source->found.info;
	struct step step = {.key = to};

	if (plan->settings.versioning != VERSIONING_OFF) {
		flags |= RELINK_COPY;
		info->meta.lock = (struct object_lock){0};
	}
	return relink(plan, source, flags, &step, err) < 0 ? -1
							   : history_put(plan, &step, info, err);
}

/* Returns 1 if the move was already made, and 0 if it may go ahead. */
static int check_token(const struct operation *move, struct plan *plan, struct object_info *result,
		       struct error *err)
{
	SCOPED(found) found = FOUND_INIT;

	if (!move->token)
		return 0;
	int there = plan_lookup(plan, move->to, &found, NULL, err);

	if (there <= 0 || !found.info.token || strcmp(found.info.token, move->token) != 0)
		return there < 0 ? -1 : 0;
	info_move(result, &found.info);
	return 1;
}

int move_plan(const struct operation *move, struct plan *plan, struct object_info *result,
	      struct error *err)
{
	SCOPED(origin) source = ORIGIN_INIT(move->key);
	struct object_info *info = &source.found.info;
	struct version marker;
	int done = check_token(move, plan, result, err);

	if (done != 0)
		return done < 0 ? -1 : 0;
	int there = origin_find(&source, plan, err);

	if (there <= 0)
		return there < 0 ? -1 : object_missing(plan->bucket, move->key, err);
	bool restamp = move->token || (move->access && move->access != info->meta.access);
	bool stays = strcmp(move->key, move->to) == 0;
	struct attempt attempt = {
		.key = move->key, .found = &info->meta, .to = move->to, .access = move->access};

	if (guard_ask_to_move(move->only_if.guard, plan, attempt, err) < 0 ||
	    condition_check(&move->source_if, plan->bucket, move->key, info, err) < 0 ||
	    plan_require(plan, move->to, &move->only_if, err) < 0 ||
	    (restamp && found_check(plan->bucket, move->key, &source.found, err) < 0) ||
	    (move->token && string_replace(&info->token, move->token, err) < 0))
		return -1;
	if (move->access != ACCESS_INHERIT)
		info->meta.access = move->access;
	/* The source goes first, so that `a` can become `a/b` as a plain file. */
	if (!stays && history_delete(plan, move->key, &marker, err) < 0)
		return -1;
	if ((!stays || restamp) &&
	    add_destination(plan, &source, move->to, restamp ? RELINK_RESTAMP : 0, err) < 0)
		return -1;
	info_move(result, info);
	return 0;
}

static int delete_source(const struct object *source, struct error *err)
{
	OWNED(txn) txn = NULL;

	if (txn_new(&txn, source->bucket, err) < 0 ||
	    txn_delete(txn, &(struct delete_request){.key = source->key}, err) < 0)
		return -1;
	txn->replaces = source;
	return txn_commit(txn, err);
}

static int move_between(struct bucket *from, struct bucket *to, const struct move_request *move,
			struct object_info *out, struct error *err)
{
	OWNED(object) source = NULL;
	OWNED(txn) txn = NULL;

	if (key_check(move->key, err) < 0 || key_check(move->to, err) < 0 ||
	    move_token_check(move->token, err) < 0 || bucket_check_writable(from, err) < 0 ||
	    object_open_with(&source, from, move->key, 0, err) < 0 ||
	    condition_check(&move->source_if, from, move->key, &source->found.info, err) < 0 ||
	    txn_new(&txn, to, err) < 0 || txn_transfer(txn, source, move, err) < 0 ||
	    txn_finish(txn, out, err) < 0)
		return -1;
	if (delete_source(source, err) == 0)
		return 0;
	return error_prefix(err, "the copy to %s/%s is committed, but the source stays", to->name,
			    move->to);
}

int object_move(struct bucket *from, struct bucket *to, const struct move_request *move,
		struct object_info *out, struct error *err)
{
	OWNED(txn) txn = NULL;

	if (strcmp(from->name, to->name) != 0)
		return move_between(from, to, move, out, err);
	return txn_new(&txn, to, err) < 0 || txn_move(txn, move, err) < 0
		       ? -1
		       : txn_finish(txn, out, err);
}

struct prefix_move {
	struct change change;
	const char *prefix;
	const char *to;
	struct plan *plan;
	uint64_t moved;
};

static int remove_source(struct prefix_move *move, const char *key, struct error *err)
{
	struct version marker;

	if (++move->moved > TXN_OPERATIONS_MAX)
		return error_set(err, ERR_TOO_LARGE, "an atomic move may take at most %d objects",
				 TXN_OPERATIONS_MAX);
	return history_delete(move->plan, key, &marker, err);
}

/* Looks past the plan, where the source is already gone or is another key's destination. */
static int place_source(struct prefix_move *move, const char *key, struct error *err)
{
	SCOPED(origin) source = ORIGIN_INIT(key);
	struct plan *plan = move->plan;
	char to[2 * KEY_SIZE];

	(void)snprintf(to, sizeof(to), "%s%s", move->to, key + strlen(move->prefix));
	if (key_check(to, err) < 0)
		return error_prefix(err, "cannot move %s/%s", plan->bucket->name, key);
	int there = lookup_locked(plan->bucket, plan->state, key, &source.found, err);

	move->moved -= there == 0;
	return there <= 0 ? there : add_destination(plan, &source, to, 0, err);
}

static int each_source(struct prefix_move *move, struct index *index,
		       int (*step)(struct prefix_move *, const char *, struct error *),
		       struct error *err)
{
	struct row row;
	int more = index_seek(index, move->prefix, strlen(move->prefix), err);

	while (more >= 0 && (more = index_step(index, &row, err)) > 0 &&
	       list_includes(move->prefix, row.entry.key))
		more = step(move, row.entry.key, err);
	return more < 0 ? -1 : 0;
}

/* All the sources go before any destination comes, so the two prefixes may overlap. */
static int plan_sources(struct bucket *bucket, struct index *index, void *context,
			struct error *err)
{
	struct prefix_move *move = context;

	(void)bucket;
	move->moved = 0;
	return each_source(move, index, remove_source, err) < 0
		       ? -1
		       : each_source(move, index, place_source, err);
}

static int plan_prefix_move(struct change *change, struct plan *plan, struct error *err)
{
	struct prefix_move *move = CONTAINER_OF(change, struct prefix_move, change);

	move->plan = plan;
	plan_check_ahead(plan);
	return plan_require_first(plan, err) < 0
		       ? -1
		       : catalog_read(plan->bucket, CATALOG_AS_IS, plan_sources, move, err);
}

int object_move_prefix(struct bucket *bucket, const char *prefix, const char *to, uint64_t *moved,
		       struct error *err)
{
	struct prefix_move move = {.prefix = prefix, .to = to};

	*moved = 0;
	if (*to && key_check(to, err) < 0)
		return -1;
	change_init(&move.change, bucket, plan_prefix_move);
	/* If the index has to be built, let that not be under the writer lock. */
	int result = bucket_admit_write(bucket, err) < 0 || catalog_start(bucket, err) < 0
			     ? -1
			     : change_commit(&move.change, err);

	change_release(&move.change);
	*moved = result == 0 ? move.moved : 0;
	return result;
}
