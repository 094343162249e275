/* Opening and deleting one version. */
#include "object/version.h"

#include "object/guard.h"
#include "object/history.h"
#include "object/read.h"
#include "object/txn.h"
#include "store/catalog.h"
#include "store/condition.h"
#include "store/handle.h"
#include "store/reclaim.h"
#include "store/slot.h"

#include <objctl/version.h>
#include <string.h>

bool version_has_id(const struct version *version, const char *id)
{
	char own[VERSION_ID_SIZE];

	return id && strcmp(version_id_format(own, version), id) == 0;
}

static int visit_null(struct index *index, const char *slot, older_visit *visit, void *context,
		      struct error *err)
{
	struct row row;
	int there = index_get(index, slot, &row, err);

	return there <= 0 ? there : visit(context, &row, err);
}

/* The null version's slot sorts first whatever its age, so it waits for its turn. */
int older_versions(struct index *index, const char *key, older_visit *visit, void *context,
		   struct error *err)
{
	char stem[KEY_SIZE];
	char null_slot[KEY_SIZE];
	uint64_t null_order = 0;
	bool null_waits = false;
	struct row row;
	int result = 0;
	int more = index_seek(index, slot_stem(stem, key), strlen(slot_stem(stem, key)), err);

	slot_of_version(null_slot, key, &(struct version){0});
	while (result == 0 && more >= 0 && (more = index_step(index, &row, err)) > 0 &&
	       text_starts_with(row.entry.key, stem)) {
		if (strcmp(row.entry.key, null_slot) == 0) {
			null_waits = true;
			null_order = row.entry.version.order;
			continue;
		}
		if (null_waits && null_order >= row.entry.version.order) {
			null_waits = false;
			result = visit_null(index, null_slot, visit, context, err);
		}
		result = result ? result : visit(context, &row, err);
	}
	if (more < 0)
		return -1;
	return result == 0 && null_waits ? visit_null(index, null_slot, visit, context, err)
					 : result;
}

struct newest {
	const char *key;
	const char *except;  /* a slot, or NULL */
	char slot[KEY_SIZE]; /* empty if there is none */
	struct version version;
};

static int take_newest(void *context, const struct row *row, struct error *err)
{
	struct newest *newest = context;
	struct slot slot;

	(void)err;
	if (newest->except && strcmp(row->entry.key, newest->except) == 0)
		return 0;
	slot_parse(&slot, row->entry.key);
	text_copy(newest->slot, sizeof(newest->slot), slot.name[0] ? "" : row->entry.key);
	newest->version = row->entry.version;
	return 1;
}

static int find_newest(struct bucket *bucket, struct index *index, void *context, struct error *err)
{
	struct newest *newest = context;

	(void)bucket;
	newest->slot[0] = '\0';
	return older_versions(index, newest->key, take_newest, newest, err);
}

int object_latest_marker(struct bucket *bucket, const char *key, struct version *marker,
			 struct error *err)
{
	struct newest newest = {.key = key};
	struct bucket_settings settings;

	if (key_check(key, err) < 0 || bucket_settings(bucket, &settings, err) < 0)
		return -1;
	if (settings.versioning == VERSIONING_OFF)
		return 0;
	if (catalog_read(bucket, CATALOG_AS_IS, find_newest, &newest, err) < 0)
		return -1;
	*marker = newest.version;
	return newest.slot[0] && marker->is_marker;
}

/* Returns 1, or 0 if the version is not at that key of the store. */
static int open_if(struct object **out, struct bucket *bucket, const char *at, const char *id,
		   struct error *err)
{
	OWNED(object) object = NULL;

	if (object_new(&object, bucket, at, err) < 0)
		return -1;
	int there = lookup(bucket, at, 0, &object->found, err);

	if (there <= 0 || (!key_is_slot(at) && !version_has_id(&object->found.info.version, id)))
		return there < 0 ? -1 : 0;
	if (object_accept(object, err) < 0)
		return -1;
	*out = TAKE(object);
	return 1;
}

int object_open_version(struct object **out, struct bucket *bucket, const char *key,
			const struct version_ref *version, struct error *err)
{
	char slot[KEY_SIZE];
	int there = 0;

	if (slot_of_ref(slot, key, version, err) < 0)
		return -1;
	if (!key_is_slot(slot))
		return object_open(out, bucket, key, err);
	/* A version can stop being current, or become that, between two looks. */
	for (int look = 0; there == 0 && look < (version->id ? 4 : 1); look++)
		there = open_if(out, bucket, look % 2 ? key : slot, version->id, err);
	if (there == 0)
		return object_missing(bucket, slot, err);
	return there < 0 ? -1 : 0;
}

struct removal {
	struct change change;
	const struct delete_request *request;
	char slot[KEY_SIZE];
	struct version removed;
};

static int promote_newest(const struct removal *it, struct plan *plan, struct error *err)
{
	struct newest newest = {.key = it->request->key, .except = it->slot};
	SCOPED(origin) source = ORIGIN_INIT(newest.slot);
	struct step vacate = {.type = RECORD_DELETE, .flags = RECORD_RELOCATED, .key = newest.slot};

	if (catalog_read(plan->bucket, CATALOG_AS_IS, find_newest, &newest, err) < 0)
		return -1;
	int there =
		newest.slot[0] && !newest.version.is_marker ? origin_find(&source, plan, err) : 0;

	if (there <= 0 || (source.found.damaged && source.found.place == PLACE_PACKED))
		return there < 0 ? -1 : 0;
	return plan_add(plan, &vacate, err) < 0 ? -1
						: relink_add(plan, &source, 0, newest.key, 0, err);
}

/* `info` is NULL for a version that is not there. */
static int confirm(const struct removal *it, struct plan *plan, const struct object_info *info,
		   bool is_current, bool has_current, struct error *err)
{
	const struct delete_request *request = it->request;
	struct newest newest = {.key = request->key};

	if (!request->confirm)
		return 0;
	if (!has_current &&
	    catalog_read(plan->bucket, CATALOG_AS_IS, find_newest, &newest, err) < 0)
		return -1;
	bool is_latest =
		is_current || (newest.version.is_marker && strcmp(newest.slot, it->slot) == 0);

	return info && request->confirm(request->context, info, is_latest)
		       ? 0
		       : delete_unconfirmed(plan->bucket, it->slot, err);
}

static int plan_removal(struct change *change, struct plan *plan, struct error *err)
{
	struct removal *it = CONTAINER_OF(change, struct removal, change);
	const struct delete_request *request = it->request;
	SCOPED(found) current = FOUND_INIT;
	SCOPED(found) older = FOUND_INIT;
	struct attempt attempt = {ATTEMPT_DELETE, .bypass_governance = request->bypass_governance};

	if (plan_require_first(plan, err) < 0)
		return -1;
	int has_current = plan_lookup(plan, request->key, &current, NULL, err);
	bool is_current =
		has_current > 0 && version_has_id(&current.info.version, request->version.id);
	int there = has_current < 0 || is_current ? has_current
						  : plan_lookup(plan, it->slot, &older, NULL, err);
	const struct object_info *info = is_current ? &current.info : &older.info;
	const char *at = is_current ? request->key : it->slot;

	it->removed = info->version;
	if (there < 0 ||
	    guard_ask(request->only_if.guard, it->slot, there ? info : NULL, attempt, err) < 0 ||
	    confirm(it, plan, there ? info : NULL, is_current, has_current, err) < 0)
		return -1;
	if (!there)
		return request->must_exist ? object_missing(plan->bucket, it->slot, err) : 0;
	plan_check_ahead(plan);
	if (condition_check(&request->only_if, plan->bucket, at, info, err) < 0 ||
	    lock_check(plan, it->slot, info, request->bypass_governance, err) < 0 ||
	    plan_add(plan, &(struct step){.type = RECORD_DELETE, .key = at}, err) < 0)
		return -1;
	return is_current || !has_current ? promote_newest(it, plan, err) : 0;
}

static int remove_by_id(struct bucket *bucket, const struct delete_request *request,
			struct version *out, struct error *err)
{
	struct removal it = {.request = request};

	change_init(&it.change, bucket, plan_removal);
	int result = slot_of_ref(it.slot, request->key, &request->version, err) < 0
			     ? -1
			     : reclaim_and_commit(&it.change, err);

	change_release(&it.change);
	*out = it.removed;
	return result;
}

int object_delete_version(struct bucket *bucket, const struct delete_request *request,
			  struct version *out, struct error *err)
{
	OWNED(txn) txn = NULL;
	struct version ignored;

	out = out ? out : &ignored;
	if (request->version.id)
		return remove_by_id(bucket, request, out, err);
	if (txn_new(&txn, bucket, err) < 0 || txn_delete(txn, request, err) < 0 ||
	    txn_commit(txn, err) < 0)
		return -1;
	*out = txn->result.version;
	return 0;
}

int object_delete(struct bucket *bucket, const struct delete_request *request, struct error *err)
{
	return object_delete_version(bucket, request, NULL, err);
}
