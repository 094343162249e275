/* Changing a version's tags and its lock. */
#include <objctl/history.h>

int tag_change_apply(const struct tag_change *change, struct pairs *tags, struct error *err)
{
	if (change->replace) {
		pairs_release(tags);
		*tags = (struct pairs){0};
	}
	for (size_t i = 0; change->remove && i < change->remove->count; i++)
		pairs_remove(tags, change->remove->items[i].name);
	return change->set ? pairs_merge(tags, change->set, err) : 0;
}

static int change_tags(void *context, struct meta *meta, struct error *err)
{
	if (tag_change_apply(context, &meta->tags, err) < 0)
		return -1;
	return tags_check(&meta->tags, TAGS_MAX, err);
}

int object_change_tags(struct bucket *bucket, const struct update_request *update,
		       const struct tag_change *change, struct object_info *out, struct error *err)
{
	struct update_request request = *update;
	struct tag_change own = *change;

	request.change = change_tags;
	request.context = &own;
	return object_update(bucket, &request, out, err);
}

int lock_check_new(const struct object_lock *lock, struct error *err)
{
	if ((lock->mode == RETENTION_NONE) != (lock->until == 0))
		return error_set(err, ERR_INVALID, "a retention needs both a mode and an end");
	if (lock->mode != RETENTION_NONE && lock->until <= time_seconds(clock_now()))
		return error_set(err, ERR_INVALID, "a retention must end in the future");
	return 0;
}

int bucket_check_lockable(struct bucket *bucket, struct error *err)
{
	struct bucket_settings settings;

	if (bucket_settings(bucket, &settings, err) < 0)
		return -1;
	if (settings.object_lock)
		return 0;
	error_set(err, ERR_INVALID, "the bucket %s does not have object lock", bucket_name(bucket));
	return error_hint(err, "set object_lock=true on the bucket; that cannot be taken back");
}

static int change_lock(void *context, struct meta *meta, struct error *err)
{
	const struct lock_change *change = context;

	(void)err;
	if (change->sets_retention) {
		meta->lock.mode = change->lock.mode;
		meta->lock.until = change->lock.until;
	}
	if (change->sets_hold)
		meta->lock.legal_hold = change->lock.legal_hold;
	return 0;
}

int object_change_lock(struct bucket *bucket, const struct update_request *update,
		       const struct lock_change *change, struct object_info *out, struct error *err)
{
	struct update_request request = *update;
	struct lock_change own = *change;

	if (bucket_check_lockable(bucket, err) < 0 ||
	    (change->sets_retention && lock_check_new(&change->lock, err) < 0))
		return -1;
	request.change = change_lock;
	request.context = &own;
	return object_update(bucket, &request, out, err);
}
