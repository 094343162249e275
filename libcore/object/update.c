/* Changing an object's metadata in place. */
#include "object/edit.h"
#include "object/history.h"
#include "store/handle.h"
#include "store/info.h"
#include "store/slot.h"

#include <objctl/guard.h>
#include <objctl/version.h>

struct updating {
	struct edit edit;
	const struct update_request *request;
};

static int plan_update(struct edit *edit, struct plan *plan, struct found *found, struct error *err)
{
	const struct update_request *request = CONTAINER_OF(edit, struct updating, edit)->request;
	SCOPED(object_info) before = {0};

	if (!found || found->info.version.is_marker)
		return object_missing(plan->bucket, edit->key, err);
	struct meta *meta = &found->info.meta;
	struct attempt attempt = {ATTEMPT_UPDATE, request->key, request->version, meta,
				  .bypass_governance = request->bypass_governance};

	if ((request->guard && request->guard->check(request->guard, &attempt, err) < 0) ||
	    object_info_copy(&before, &found->info, err) < 0 ||
	    request->change(request->context, meta, err) < 0 || meta_check(meta, err) < 0 ||
	    lock_check_allowed(plan, &meta->lock, err) < 0)
		return -1;
	if (!retention_is_kept(&before.meta.lock, &meta->lock, request->bypass_governance)) {
		before.meta.lock.legal_hold = false;
		return lock_check(plan, edit->key, &before, request->bypass_governance, err);
	}
	return info_equal(&before, &found->info) ? 0 : edit_set_info(edit, plan, found, false, err);
}

int object_update(struct bucket *bucket, const struct update_request *update,
		  struct object_info *out, struct error *err)
{
	struct updating it = {.request = update};
	int result =
		edit_init(&it.edit, bucket, update->key, &update->version, plan_update, err) < 0
			? -1
			: edit_commit(&it.edit, out, err);

	edit_release(&it.edit);
	return result;
}

static int set_access(void *context, struct meta *meta, struct error *err)
{
	(void)err;
	meta->access = *(const enum access_level *)context;
	return 0;
}

int object_set_access(struct bucket *bucket, const char *key, enum access_level access,
		      struct object_info *out, struct error *err)
{
	struct update_request update = {.key = key, .change = set_access, .context = &access};

	return object_update(bucket, &update, out, err);
}
