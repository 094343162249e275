#include "store/commit.h"

#include "base/thread.h"
#include "store/apply.h"
#include "store/catalog.h"
#include "store/checkpoint.h"
#include "store/cursor.h"
#include "store/doubt.h"
#include "store/handle.h"
#include "store/held.h"
#include "store/recover.h"
#include "store/segment.h"
#include "store/sharing.h"

#include <objctl/clock.h>
#include <unistd.h>

#define HEADS_MAX (4 * MIB)
#define HELD_UP "the change is committed, but is held up until this is mended"

struct group {
	struct bucket *bucket;
	struct change *changes;
	struct state state;
	struct tip last;     /* of the last transaction that was applied */
	struct buffer heads; /* of those applied */
	bool keeps_heads;
	bool sync_failed;
	struct error err;
};

void change_init(struct change *change, struct bucket *bucket,
		 int (*plan)(struct change *, struct plan *, struct error *))
{
	*change = (struct change){.plan = plan};
	staging_init(&change->staging, bucket);
}

void change_release(struct change *change)
{
	staging_release(&change->staging);
}

static bool has_records(const struct change *change)
{
	return change->status == CHANGE_PLANNED && change->end.sequence > change->start.sequence;
}

/*
 * Fails `from` and all after it. With a `caveat` their records may yet count, and those that
 * have any are told so.
 */
static void fail_from(struct change *from, const struct error *err, const char *caveat)
{
	for (struct change *change = from; change; change = change->next) {
		change->status = caveat && has_records(change) ? CHANGE_IN_DOUBT : CHANGE_FAILED;
		*change->err = *err;
		if (change->status == CHANGE_IN_DOUBT)
			error_prefix(change->err, "%s", caveat);
	}
}

/* Their verdicts rested on a transaction that was then taken back. */
static void plan_again_from(struct change *from)
{
	for (struct change *change = from; change; change = change->next) {
		change->status = CHANGE_WAITING;
		staging_discard(&change->staging, change->staged_before);
	}
}

/* Returns 1, or 0 if the group must end here, or -1 if the log must be cut. */
static int plan_change(struct plan *plan, struct change *change, struct error *err)
{
	change->start = plan->log.at;
	plan_begin(plan, &change->staging);
	if (change->plan(change, plan, change->err) == 0 && plan_end(plan, change->err) == 0) {
		change->status = CHANGE_PLANNED;
		change->end = plan->log.at;
		return 1;
	}
	/* What the plan remembers of the group cannot be unwound, so no other change may use it. */
	bool wrote = plan->log.at.sequence != change->start.sequence;

	if (log_rewind(&plan->log, &change->start, err) < 0)
		return -1;
	change->status = plan->deferred ? CHANGE_WAITING : CHANGE_FAILED;
	staging_discard(&change->staging, change->staged_before);
	return !wrote && !plan->deferred;
}

static int flush(struct group *group, struct log_writer *log)
{
	const struct store_options *options = &group->bucket->store->options;
	int64_t start = clock_steady();
	uint64_t changes = 0;

	if (log_flush(log, &group->err) < 0)
		return -1;
	for (const struct change *change = group->changes; change; change = change->next)
		changes += has_records(change);
	if (options->flushed)
		options->flushed(options->warn_context, changes, clock_steady() - start);
	return 0;
}

/* Sets `end` to where the flushed records end. After a failure the log must be cut. */
static int write_group(struct group *group, struct position *end)
{
	SCOPED(plan) plan = {0};
	int going = 1;

	*end = group->state.end;
	if (plan_init(&plan, group->bucket, &group->state, &group->err) < 0) {
		fail_from(group->changes, &group->err, NULL);
		return 0;
	}
	for (struct change *change = group->changes; change && going > 0; change = change->next)
		going = plan_change(&plan, change, &group->err);
	group->sync_failed = plan.sync_failed;
	group->keeps_heads = plan.space.bytes >= plan.space.reserve;
	if (going < 0)
		return -1;
	*end = plan.log.at;
	return end->sequence == group->state.end.sequence ? 0 : flush(group, &plan.log);
}

static int apply_change(struct group *group, struct placer *placer, struct cursor *cursor,
			struct change *change)
{
	struct bucket *bucket = group->bucket;
	struct record record;

	placer->touched = false;
	while (cursor->at.sequence < change->end.sequence) {
		if (cursor_next(cursor, &record, change->err) < 0)
			return -1;
		if (record.type == RECORD_LOST || !record.body)
			return error_set(change->err, ERR_DAMAGED,
					 "the log of the bucket %s does not read back",
					 bucket->name);
		if (apply_record(placer, &record, APPLY_LIVE, change->err) < 0)
			return -1;
		/* The end of a doubt shows, even where no file has changed. */
		placer->touched = placer->touched || (group->state.flags & STATE_HAS_DOUBTS);
		if (held_supersede(bucket, &group->state, &record, change->err) < 0)
			return -1;
		if (group->state.last_tablet && group->keeps_heads &&
		    group->heads.length < HEADS_MAX)
			heads_add(&group->heads, &record);
		if (record.flags & RECORD_LAST)
			group->last = record_tip(&record);
	}
	return 0;
}

static void advance(struct group *group, const struct position *to)
{
	group->state.logged += to->offset - group->state.end.offset;
	group->state.end = *to;
	group->state.last = group->last;
}

/* Whether a step of it is held, or may be. */
static bool is_held(const struct group *group, const struct change *change)
{
	SCOPED(cursor) cursor = CURSOR_INIT;
	struct record record;
	struct doubt doubt;
	struct error ignored;
	int more = 0;

	if (!has_records(change) || !held_exists(group->bucket, &group->state))
		return false;
	cursor_init(&cursor, group->bucket, &change->start, &change->end);
	while ((more = cursor_next(&cursor, &record, &ignored)) > 0)
		if (record.type != RECORD_LOST &&
		    doubt_read(group->bucket, record.key, 0, &doubt, &ignored) > 0 &&
		    doubt.kind == DOUBT_HELD)
			return true;
	return more < 0;
}

/* The replay has passed over what is lost, and held what cannot be applied. */
static void finish_from(const struct group *group, struct change *failed, const struct error *cause)
{
	for (struct change *change = failed; change; change = change->next) {
		bool is_partial = change == failed && cause->code == ERR_DAMAGED;

		if (change->status != CHANGE_PLANNED)
			continue;
		change->status =
			is_partial || is_held(group, change) ? CHANGE_IN_DOUBT : CHANGE_DONE;
		if (change->status == CHANGE_DONE)
			continue;
		*change->err = *cause;
		error_prefix(change->err,
			     is_partial ? "the rest of the change is committed" : HELD_UP);
	}
}

static void rescue(struct group *group, struct placer *placer, struct change *failed)
{
	struct bucket *bucket = group->bucket;
	struct error cause = *failed->err;

	advance(group, &failed->start);
	if (!placer->touched) {
		if (recover_cut(bucket, &group->state, &group->err) < 0) {
			fail_from(failed, &cause, IN_DOUBT);
			return;
		}
		failed->status = CHANGE_FAILED;
		plan_again_from(failed->next);
		return;
	}
	group->state.generation |= 1;
	if (state_write(bucket, &group->state, &group->err) == 0 &&
	    recover_catch_up(bucket, &group->state, &group->err) == 0)
		finish_from(group, failed, &cause);
	else
		fail_from(failed, &cause, HELD_UP);
}

static void apply_group(struct group *group, const struct position *end)
{
	SCOPED(cursor) cursor = CURSOR_INIT;
	SCOPED(placer) placer;

	group->last = group->state.last;
	placer_init(&placer, group->bucket, &group->state);
	cursor_init(&cursor, group->bucket, &group->state.end, end);
	for (struct change *change = group->changes; change; change = change->next) {
		if (change->status != CHANGE_PLANNED)
			continue;
		if (apply_change(group, &placer, &cursor, change) < 0) {
			rescue(group, &placer, change);
			return;
		}
		change->status = CHANGE_DONE;
	}
	heads_write(group->bucket, &group->state, &group->heads);
	advance(group, end);
	group->state.phase = PHASE_IDLE;
	fence_lower(&group->state);
	if (state_write(group->bucket, &group->state, &group->err) == 0)
		return;
	/* The writes are durable, but packed ones are not to be seen until the state says so. */
	if (recover_catch_up(group->bucket, &group->state, &group->err) < 0) {
		for (struct change *change = group->changes; change; change = change->next)
			change->status =
				change->status == CHANGE_DONE ? CHANGE_PLANNED : change->status;
		fail_from(group->changes, &group->err, HELD_UP);
	}
}

static int begin_writing(struct group *group)
{
	group->state.phase = PHASE_WRITING;
	return state_write(group->bucket, &group->state, &group->err);
}

/* A log that cannot have a new segment, as on a full disk, goes on in the old one. */
static int make_room(struct group *group)
{
	if (group->state.end.offset < SEGMENT_SIZE ||
	    log_rotate(group->bucket, &group->state, true, &group->err) == 0)
		return 0;
	return recover_catch_up(group->bucket, &group->state, &group->err) < 0
		       ? -1
		       : begin_writing(group);
}

static void commit_group(struct group *group)
{
	struct position end;
	struct error cutting;

	if (bucket_admit_write(group->bucket, &group->err) < 0 || begin_writing(group) < 0 ||
	    make_room(group) < 0)
		fail_from(group->changes, &group->err, NULL);
	else if (write_group(group, &end) < 0)
		fail_from(group->changes, &group->err,
			  recover_cut(group->bucket, &group->state, &cutting) < 0 ? IN_DOUBT
										  : NULL);
	/* Whoever has opened the bucket's new files knows nothing of this lock, or of this flush.
	 */
	else if (!is_shared(group->bucket) && !handle_is_current(group->bucket) &&
		 handle_gone(group->bucket, &group->err) < 0)
		fail_from(group->changes, &group->err, IN_DOUBT);
	else
		apply_group(group, &end);
	if (group->sync_failed && recover_order_redo(group->bucket, &group->err) < 0)
		store_warn(group->bucket->store, &group->err);
}

static struct change *take_queue(struct bucket *bucket)
{
	pthread_mutex_lock(&bucket->mutex);
	struct change *changes = TAKE(bucket->queue);

	bucket->queue_tail = NULL;
	pthread_mutex_unlock(&bucket->mutex);
	return changes;
}

/* Puts those that must wait back at the head of the queue, and returns the next leader, if any. */
static struct change *requeue(struct bucket *bucket, struct change **changes)
{
	struct change **link = changes;

	while (*link && (*link)->status != CHANGE_WAITING)
		link = &(*link)->next;
	struct change *waiting = TAKE(*link);
	struct change *last = waiting;

	while (last && last->next)
		last = last->next;
	pthread_mutex_lock(&bucket->mutex);
	if (waiting) {
		last->next = bucket->queue;
		bucket->queue_tail = bucket->queue ? bucket->queue_tail : last;
		bucket->queue = waiting;
	}
	struct change *leader = bucket->queue;

	bucket->leading = leader != NULL;
	pthread_mutex_unlock(&bucket->mutex);
	return leader;
}

/* The leader is the first of its group, so it is never among those that must wait. */
static void lead(struct bucket *bucket)
{
	struct group group;
	struct lock lock = {0};

	group.bucket = bucket;
	group.heads = (struct buffer){0};
	group.keeps_heads = group.sync_failed = false;
	if (bucket->store->options.linger_ms)
		usleep(bucket->store->options.linger_ms * 1000);
	catalog_warm_up(bucket);
	bool locked = writer_lock(&lock, bucket, &group.state, &group.err) == 0;

	group.changes = take_queue(bucket);
	if (locked)
		commit_group(&group);
	else
		fail_from(group.changes, &group.err, NULL);
	lock_release(&lock);
	buffer_release(&group.heads);
	/* The bucket's other writers are held back meanwhile, which is the point. */
	if (locked)
		checkpoint_if_behind(bucket, &group.state);
	struct change *successor = requeue(bucket, &group.changes);

	if (successor)
		sem_post(&successor->wake);
	for (struct change *change = group.changes ? group.changes->next : NULL; change;) {
		struct change *next = change->next;

		sem_post(&change->wake);
		change = next;
	}
}

/* Whether the change is to lead at once. */
static bool enqueue(struct bucket *bucket, struct change *change)
{
	pthread_mutex_lock(&bucket->mutex);
	bool leads = !bucket->leading;

	*(bucket->queue ? &bucket->queue_tail->next : &bucket->queue) = change;
	bucket->queue_tail = change;
	bucket->leading = true;
	pthread_mutex_unlock(&bucket->mutex);
	return leads;
}

int change_commit(struct change *change, struct error *err)
{
	struct bucket *bucket = change->staging.bucket;

	if (bucket_check_writable(bucket, err) < 0 || staging_sync(&change->staging, err) < 0)
		return -1;
	change->next = NULL;
	change->staged_before = change->staging.count;
	change->err = err;
	change->status = CHANGE_WAITING;
	sem_init(&change->wake, 0, 0);
	if (!enqueue(bucket, change))
		sem_take(&change->wake);
	if (change->status == CHANGE_WAITING)
		lead(bucket);
	sem_destroy(&change->wake);
	if (change->status == CHANGE_FAILED)
		return -1;
	/* The log names the staged files now, and a checkpoint will remove them. */
	staging_init(&change->staging, bucket);
	return change->status == CHANGE_DONE ? 0 : -1;
}
