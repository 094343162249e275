#include "object/edit.h"

#include "object/read.h"
#include "object/txn.h"
#include "object/version.h"
#include "store/checkpoint.h"
#include "store/handle.h"
#include "store/info.h"

#include <unistd.h>

#define TRIES_MAX 64

static int find_target(struct edit *edit, struct plan *plan, struct found *found, struct error *err)
{
	struct version_ref version = slot_ref(&edit->target);

	if (version.id) {
		text_copy(edit->key, sizeof(edit->key), edit->target.key);
		int there = plan_lookup(plan, edit->key, found, &edit->how, err);

		if (there < 0 || (there && version_has_id(&found->info.version, version.id)))
			return there;
		found_release(found);
		if (slot_of_ref(edit->key, edit->target.key, &version, err) < 0)
			return -1;
	}
	return plan_lookup(plan, edit->key, found, &edit->how, err);
}

static int plan_edit(struct change *change, struct plan *plan, struct error *err)
{
	struct edit *edit = CONTAINER_OF(change, struct edit, change);
	SCOPED(found) found = FOUND_INIT;
	int there = find_target(edit, plan, &found, err);

	edit->shared = edit->in_snapshot = false;
	object_info_release(&edit->result);
	plan_check_ahead(plan);
	if (there < 0 || found_check(plan->bucket, edit->key, &found, err) < 0 ||
	    edit->plan(edit, plan, there ? &found : NULL, err) < 0)
		return -1;
	if (there)
		info_move(&edit->result, &found.info);
	return 0;
}

int edit_init(struct edit *edit, struct bucket *bucket, const char *key,
	      const struct version_ref *version,
	      int (*plan)(struct edit *, struct plan *, struct found *, struct error *),
	      struct error *err)
{
	*edit = (struct edit){.plan = plan};
	change_init(&edit->change, bucket, plan_edit);
	if (slot_of_ref(edit->key, key, version, err) < 0)
		return -1;
	slot_parse(&edit->target, edit->key);
	return 0;
}

void edit_release(struct edit *edit)
{
	object_info_release(&edit->result);
	change_release(&edit->change);
}

bool edit_has_file(const struct edit *edit, const struct found *found)
{
	if (found->place == PLACE_PLANNED)
		return !(edit->how.flags & RECORD_PACKED);
	return found->place == PLACE_FILE;
}

static bool is_ours_alone(const struct bucket *bucket, const struct found *found)
{
	return found->status.st_nlink == 1 && stat_is_ours(&found->status) &&
	       faccessat(bucket->dir, found->path, W_OK, AT_EACCESS) == 0;
}

int edit_claim_file(struct edit *edit, struct plan *plan, const struct found *found,
		    struct error *err)
{
	/* An earlier edit in this group has claimed it; an earlier put has no file to look at yet.
	 */
	if (found->place == PLACE_PLANNED) {
		bool claimed = !edit->in_snapshot && edit->how.type != RECORD_PUT &&
			       !(edit->how.flags & RECORD_ADOPTED);

		return claimed ? 0 : plan_defer(plan, err);
	}
	edit->shared = edit->in_snapshot || !is_ours_alone(plan->bucket, found);
	if (edit->shared)
		return error_set(err, ERR_BUSY, "%s/%s keeps being replaced", plan->bucket->name,
				 SHOWN(edit->key));
	/* Whoever made a file from outside may never have synced it, and the log does not hold it.
	 */
	return found->foreign || found->info.epoch == 0 ? plan_sync_file(plan, found, err) : 0;
}

int edit_set_info(struct edit *edit, struct plan *plan, struct found *found, bool shortens,
		  struct error *err)
{
	struct step step = {
		.type = RECORD_PUT, .flags = RECORD_INLINE, .key = edit->key, .info = &found->info};

	if (!edit_has_file(edit, found)) {
		step.flags |= shortens ? 0 : RECORD_RESTATED;
		step.body = found->body.data;
		step.body_size = found->info.content.size;
		return plan_add(plan, &step, err);
	}
	edit->in_snapshot = shortens && asides_need_file(&plan->asides, edit->key);
	step.type = shortens ? RECORD_APPEND : RECORD_INFO;
	step.flags = shortens ? RECORD_INLINE | RECORD_ABORTED : 0;
	return edit_claim_file(edit, plan, found, err) < 0 ? -1 : plan_add(plan, &step, err);
}

static int replace_with_copy(struct bucket *bucket, struct object *source, struct error *err)
{
	OWNED(txn) txn = NULL;

	if (txn_new(&txn, bucket, err) < 0 || txn_transfer(txn, source, NULL, err) < 0)
		return -1;
	txn->replaces = source;
	return txn_commit(txn, err);
}

/* The other name is most often a staged one, which a checkpoint removes. */
static int unshare_file(const struct edit *edit, struct error *err)
{
	struct bucket *bucket = edit->change.staging.bucket;
	const char *key = edit->key;
	OWNED(object) before = NULL;
	OWNED(object) source = NULL;

	if (object_open_with(&before, bucket, key, 0, err) == 0 &&
	    checkpoint(bucket, 0, err) == 0 &&
	    object_open_with(&source, bucket, key, 0, err) == 0 &&
	    (source->found.place != PLACE_FILE ||
	     (!edit->in_snapshot && is_ours_alone(bucket, &source->found)) ||
	     !stat_same_file(&before->found.status, &source->found.status) ||
	     replace_with_copy(bucket, source, err) == 0))
		return 0;
	return err->code == ERR_NO_OBJECT || err->code == ERR_NO_VERSION || err->code == ERR_CHANGED
		       ? 0
		       : -1;
}

int edit_commit(struct edit *edit, struct object_info *out, struct error *err)
{
	for (int tries = 1; change_commit(&edit->change, err) < 0; tries++)
		if (!edit->shared || err->code != ERR_BUSY || tries == TRIES_MAX ||
		    unshare_file(edit, err) < 0)
			return -1;
	info_move(out, &edit->result);
	return 0;
}
