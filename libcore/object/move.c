/*
 * A move is logged as its result: "the destination is now this file", which is
 * the source linked into .objctl/tmp, and "the source is gone".
 */
#include "object/read.h"
#include "object/txn.h"
#include "store/catalog.h"
#include "store/condition.h"
#include "store/handle.h"
#include "store/info.h"

#include <errno.h>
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

static int copy_source(struct plan *plan, const struct found *source, const char *name)
{
	SCOPED_FD fd = fs_create(plan->bucket->tmp_dir, name, 0666, &plan->bucket->owner);

	if (fd < 0)
		return -1;
	return fs_copy((struct file_range){source->fd, 0, source->info.content.size}, fd, 0);
}

static int stage_source(struct plan *plan, const char *key, const struct found *source,
			struct planned *staged, struct error *err)
{
	struct bucket *bucket = plan->bucket;

	staging_name(plan->staging, staged->staged);
	staging_needs_sync(plan->staging, staged->staged);
	staged->flags = RECORD_LINKED | (source->needs_sidecar ? RECORD_SIDECAR : 0) |
			(source->foreign ? RECORD_UNADOPTED : 0);
	if (sys_link(bucket->dir, source->path, bucket->tmp_dir, staged->staged) == 0)
		return 0;
	staged->flags = RECORD_STAMP;
	if ((errno != EPERM && errno != EOPNOTSUPP && errno != EMLINK && errno != EXDEV) ||
	    copy_source(plan, source, staged->staged) < 0)
		return object_errno(bucket, key, err, "move");
	return 0;
}

/* Adds "`to` is now what `key` was found to be". `restamp` says that the info was changed. */
static int plan_destination(struct plan *plan, const char *key, const char *to,
			    struct found *source, struct planned *how, bool restamp,
			    struct error *err)
{
	struct step step = {.type = RECORD_PUT, .key = to, .info = &source->info};
	bool planned = source->place == PLACE_PLANNED;

	if (planned && how->type != RECORD_PUT)
		return plan_defer(plan, err);
	if (planned ? how->flags & RECORD_INLINE
		    : source->place != PLACE_FILE || source->info.content.size == 0) {
		if (source->place == PLACE_PACKED &&
		    found_check(plan->bucket, key, source, err) < 0)
			return -1;
		step.flags = RECORD_INLINE;
		step.body = source->body.data;
		step.body_size = source->body.length;
		return plan_add(plan, &step, err);
	}
	if (!planned && stage_source(plan, key, source, how, err) < 0)
		return -1;
	step.staged = how->staged;
	step.flags =
		how->flags & (RECORD_LINKED | RECORD_SIDECAR | RECORD_STAMP | RECORD_UNADOPTED);
	/* By then an earlier record has made the staged file visible. */
	step.flags |= (planned ? RECORD_LINKED : 0) | (restamp ? RECORD_STAMP : 0);
	return plan_add(plan, &step, err);
}

int move_plan_in_place(struct plan *plan, const char *key, struct found *found, struct error *err)
{
	struct step step = {.type = RECORD_PUT, .key = key, .info = &found->info};
	struct planned how = {0};

	if (stage_source(plan, key, found, &how, err) < 0)
		return -1;
	step.staged = how.staged;
	step.flags = how.flags | RECORD_RELOCATED;
	return plan_add(plan, &step, err);
}

/* Returns 1 if the move was already made, and 0 if it may go ahead. */
static int check_destination(const struct operation *move, struct plan *plan,
			     struct object_info *moved, struct error *err)
{
	SCOPED(found) found = FOUND_INIT;

	if (!move->token)
		return 0;
	int there = plan_lookup(plan, move->to, &found, NULL, err);

	if (there <= 0 || !found.info.token || strcmp(found.info.token, move->token) != 0)
		return there < 0 ? -1 : 0;
	info_move(moved, &found.info);
	return 1;
}

int move_plan(const struct operation *move, struct plan *plan, struct object_info *moved,
	      struct error *err)
{
	SCOPED(found) source = FOUND_INIT;
	struct planned how = {0};
	int done = check_destination(move, plan, moved, err);

	if (done != 0)
		return done < 0 ? -1 : 0;
	int there = plan_lookup(plan, move->key, &source, &how, err);

	if (there <= 0)
		return there < 0 ? -1 : object_missing(plan->bucket, move->key, err);
	bool restamp = move->token || (move->access && move->access != source.info.meta.access);
	bool stays = strcmp(move->key, move->to) == 0;

	if (condition_check(&move->source_if, plan->bucket, move->key, &source.info, err) < 0 ||
	    plan_require(plan, move->to, &move->only_if, err) < 0 ||
	    (restamp && found_check(plan->bucket, move->key, &source, err) < 0) ||
	    (move->token && string_replace(&source.info.token, move->token, err) < 0))
		return -1;
	if (move->access != ACCESS_INHERIT)
		source.info.meta.access = move->access;
	/* The source goes first, so that `a` can become `a/b` as a plain file. */
	if (!stays &&
	    plan_add(plan, &(struct step){.type = RECORD_DELETE, .key = move->key}, err) < 0)
		return -1;
	if ((!stays || restamp) &&
	    plan_destination(plan, move->key, move->to, &source, &how, restamp, err) < 0)
		return -1;
	info_move(moved, &source.info);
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

	if (bucket_check_writable(from, err) < 0 ||
	    object_open_with(&source, from, move->key, 0, err) < 0 ||
	    condition_check(&move->source_if, from, move->key, &source->found.info, err) < 0 ||
	    txn_new(&txn, to, err) < 0 || txn_transfer(txn, source, move, out, err) < 0 ||
	    txn_commit(txn, err) < 0)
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
	if (txn_new(&txn, to, err) < 0 || txn_move(txn, move, err) < 0)
		return -1;
	txn->moved = out;
	return txn_commit(txn, err);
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
	if (++move->moved > TXN_OPERATIONS_MAX)
		return error_set(err, ERR_TOO_LARGE, "an atomic move may take at most %d objects",
				 TXN_OPERATIONS_MAX);
	return plan_add(move->plan, &(struct step){.type = RECORD_DELETE, .key = key}, err);
}

/* Looks past the plan, where the source is already gone or is another key's destination. */
static int add_destination(struct prefix_move *move, const char *key, struct error *err)
{
	SCOPED(found) source = FOUND_INIT;
	struct plan *plan = move->plan;
	struct planned how = {0};
	char to[2 * KEY_SIZE];

	(void)snprintf(to, sizeof(to), "%s%s", move->to, key + strlen(move->prefix));
	if (key_check(to, err) < 0)
		return error_prefix(err, "cannot move %s/%s", plan->bucket->name, key);
	int there = lookup_locked(plan->bucket, plan->state, key, &source, err);

	move->moved -= there == 0;
	return there <= 0 ? there : plan_destination(plan, key, to, &source, &how, false, err);
}

static int each_source(struct prefix_move *move, struct index *index,
		       int (*step)(struct prefix_move *, const char *, struct error *),
		       struct error *err)
{
	struct row row;
	int more = index_seek(index, move->prefix, strlen(move->prefix), err);

	while (more >= 0 && (more = index_step(index, &row, err)) > 0 &&
	       text_starts_with(row.entry.key, move->prefix))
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
	if (each_source(move, index, remove_source, err) < 0)
		return -1;
	return each_source(move, index, add_destination, err);
}

static int plan_prefix_move(struct change *change, struct plan *plan, struct error *err)
{
	struct prefix_move *move = CONTAINER_OF(change, struct prefix_move, change);

	/* The index cannot know what the earlier members of a group will do. */
	if (plan->start.sequence != plan->state->end.sequence)
		return plan_defer(plan, err);
	move->plan = plan;
	plan_check_ahead(plan);
	return catalog_read(plan->bucket, CATALOG_AS_IS, plan_sources, move, err);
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
	int result = bucket_check_writable(bucket, err) < 0 || catalog_start(bucket, err) < 0
			     ? -1
			     : change_commit(&move.change, err);

	change_release(&move.change);
	*moved = result == 0 ? move.moved : 0;
	return result;
}
