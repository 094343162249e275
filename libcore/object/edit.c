#include "object/edit.h"

#include "object/read.h"
#include "object/txn.h"
#include "store/checkpoint.h"
#include "store/handle.h"
#include "store/info.h"

#include <unistd.h>

#define TRIES_MAX 64

static int plan_edit(struct change *change, struct plan *plan, struct error *err)
{
	struct edit *edit = CONTAINER_OF(change, struct edit, change);
	SCOPED(found) found = FOUND_INIT;
	int there = plan_lookup(plan, edit->key, &found, &edit->how, err);

	edit->shared = false;
	object_info_release(&edit->result);
	plan_check_ahead(plan);
	if (there < 0 || found_check(plan->bucket, edit->key, &found, err) < 0 ||
	    edit->plan(edit, plan, there ? &found : NULL, err) < 0)
		return -1;
	if (there)
		info_move(&edit->result, &found.info);
	return 0;
}

void edit_init(struct edit *edit, struct bucket *bucket, const char *key,
	       int (*plan)(struct edit *, struct plan *, struct found *, struct error *))
{
	*edit = (struct edit){.key = key, .plan = plan};
	change_init(&edit->change, bucket, plan_edit);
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
	uid_t user = geteuid();

	return found->status.st_nlink == 1 && (user == 0 || found->status.st_uid == user) &&
	       faccessat(bucket->dir, found->path, W_OK, AT_EACCESS) == 0;
}

int edit_claim_file(struct edit *edit, struct plan *plan, const struct found *found,
		    struct error *err)
{
	/* An earlier edit in this group has claimed it; an earlier put has no file to look at yet.
	 */
	if (found->place == PLACE_PLANNED) {
		bool claimed = edit->how.type != RECORD_PUT && !(edit->how.flags & RECORD_ADOPTED);

		return claimed ? 0 : plan_defer(plan, err);
	}
	edit->shared = !is_ours_alone(plan->bucket, found);
	if (edit->shared)
		return error_set(err, ERR_BUSY, "%s/%s keeps being replaced", plan->bucket->name,
				 edit->key);
	return 0;
}

int edit_set_info(struct edit *edit, struct plan *plan, struct found *found, bool shortens,
		  struct error *err)
{
	struct step step = {
		.type = RECORD_PUT, .flags = RECORD_INLINE, .key = edit->key, .info = &found->info};

	if (!edit_has_file(edit, found)) {
		step.body = found->body.data;
		step.body_size = found->info.content.size;
		return plan_add(plan, &step, err);
	}
	step.type = shortens ? RECORD_APPEND : RECORD_INFO;
	step.flags = shortens ? RECORD_INLINE | RECORD_ABORTED : 0;
	return edit_claim_file(edit, plan, found, err) < 0 ? -1 : plan_add(plan, &step, err);
}

static int replace_with_copy(struct bucket *bucket, struct object *source, struct error *err)
{
	OWNED(txn) txn = NULL;
	struct move_request in_place = {.key = source->key, .to = source->key};

	if (txn_new(&txn, bucket, err) < 0 || txn_transfer(txn, source, &in_place, NULL, err) < 0)
		return -1;
	txn->replaces = source;
	return txn_commit(txn, err);
}

/* The other name is most often a staged one, which a checkpoint removes. */
static int unshare_file(struct bucket *bucket, const char *key, struct error *err)
{
	OWNED(object) before = NULL;
	OWNED(object) source = NULL;

	if (object_open_with(&before, bucket, key, 0, err) == 0 &&
	    checkpoint(bucket, 0, err) == 0 &&
	    object_open_with(&source, bucket, key, 0, err) == 0 &&
	    (source->found.place != PLACE_FILE || is_ours_alone(bucket, &source->found) ||
	     !stat_same_file(&before->found.status, &source->found.status) ||
	     replace_with_copy(bucket, source, err) == 0))
		return 0;
	return err->code == ERR_NO_OBJECT || err->code == ERR_CHANGED ? 0 : -1;
}

int edit_commit(struct edit *edit, struct object_info *out, struct error *err)
{
	for (int tries = 1; change_commit(&edit->change, err) < 0; tries++)
		if (!edit->shared || err->code != ERR_BUSY || tries == TRIES_MAX ||
		    unshare_file(edit->change.staging.bucket, edit->key, err) < 0)
			return -1;
	info_move(out, &edit->result);
	return 0;
}

struct access_edit {
	struct edit edit;
	enum access_level access;
};

static int plan_access(struct edit *edit, struct plan *plan, struct found *found, struct error *err)
{
	enum access_level access = CONTAINER_OF(edit, struct access_edit, edit)->access;

	if (!found)
		return object_missing(plan->bucket, edit->key, err);
	if (found->info.meta.access == access)
		return 0;
	found->info.meta.access = access;
	return edit_set_info(edit, plan, found, false, err);
}

int object_set_access(struct bucket *bucket, const char *key, enum access_level access,
		      struct object_info *out, struct error *err)
{
	struct access_edit it = {.access = access};

	edit_init(&it.edit, bucket, key, plan_access);
	int result = key_check(key, err) < 0 ? -1 : edit_commit(&it.edit, out, err);

	edit_release(&it.edit);
	return result;
}
