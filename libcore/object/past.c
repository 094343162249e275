/* Finding what to restore, and removing whole histories. */
#include "object/history.h"

#include <objctl/history.h>
#include <objctl/txn.h>
#include <string.h>

#define GROUP_OPERATIONS 2000

/* A null version gets its order only when it is displaced. */
static int64_t current_since(const struct list_entry *entry)
{
	return entry->version.has_id ? (int64_t)entry->version.order : entry->modified;
}

int version_check_body(const struct object *object, const struct bucket *bucket, const char *key,
		       struct error *err)
{
	const struct version *version = &object_info(object)->version;
	char id[VERSION_ID_SIZE];

	if (!version->is_marker)
		return 0;
	return error_set(err, ERR_INVALID, "version %s of %s/%s is a delete marker",
			 version_id_format(id, version), bucket_name(bucket), key);
}

struct walk {
	const struct key_scope *scope;
	version_visit *visit;
	void *context;
	bool past_end;
};

/* A key sorts before every longer one that starts with it, so the first other key ends the walk. */
static int visit_in_scope(void *context, const struct version_entry *version, struct error *err)
{
	struct walk *walk = context;

	walk->past_end =
		!walk->scope->is_prefix && strcmp(version->entry.key, walk->scope->key) != 0;
	return walk->past_end ? error_set(err, ERR_NO_VERSION, "the key has no more versions")
			      : walk->visit(walk->context, version, err);
}

static int walk_scope(struct bucket *bucket, struct walk walk, bool named, struct error *err)
{
	struct version_query query = {.keys.prefix = walk.scope->key, .named = named};

	if (object_list_versions(bucket, &query, visit_in_scope, &walk, NULL, err) < 0)
		return walk.past_end ? 0 : -1;
	return 0;
}

struct search {
	const int64_t *at;
	int (*visit)(void *context, const struct past_version *past, struct error *err);
	void *context;
	char settled[KEY_MAX + 1];
};

static int consider(void *context, const struct version_entry *version, struct error *err)
{
	struct search *search = context;
	const struct list_entry *entry = &version->entry;
	struct past_version past = {.key = entry->key, .is_latest = version->is_latest};

	if (strcmp(entry->key, search->settled) == 0 ||
	    (search->at ? time_seconds(current_since(entry)) > *search->at
			: entry->version.is_marker))
		return 0;
	text_copy(search->settled, sizeof(search->settled), entry->key);
	version_id_format(past.id, &entry->version);
	return entry->version.is_marker ? 0 : search->visit(search->context, &past, err);
}

int history_find(struct bucket *bucket, const struct key_scope *scope, const int64_t *at,
		 int (*visit)(void *context, const struct past_version *past, struct error *err),
		 void *context, struct error *err)
{
	struct search search = {.at = at, .visit = visit, .context = context};

	return walk_scope(bucket, (struct walk){scope, consider, &search, false}, false, err);
}

static int keep_found(void *context, const struct past_version *past, struct error *err)
{
	(void)err;
	*(struct past_version *)context = *past;
	return 0;
}

int history_find_one(struct bucket *bucket, const char *key, const int64_t *at,
		     struct past_version *out, struct error *err)
{
	*out = (struct past_version){0};
	if (history_find(bucket, &(struct key_scope){key, false}, at, keep_found, out, err) < 0)
		return -1;
	out->key = key;
	if (*out->id)
		return 0;
	return error_set(err, ERR_NO_VERSION, "%s/%s has no version %s", bucket_name(bucket), key,
			 at ? "from that time" : "to restore");
}

struct purge {
	struct bucket *bucket;
	const struct purge_request *request;
	bool has_history;
	bool has_locks;
	struct txn *group;
	/* The newest version of the key at hand, which waits for the rest. */
	char key[KEY_MAX + 1];
	struct version latest;
	bool older_stay;
};

static void purge_release(struct purge *purge)
{
	txn_free(purge->group);
}

static int commit_group(struct purge *purge, struct error *err)
{
	OWNED(txn) group = TAKE(purge->group);

	return group ? txn_commit(group, err) : 0;
}

/* Where there is no history nothing is locked, and many deletions can share a flush. */
static int add_to_group(struct purge *purge, struct delete_request request, struct error *err)
{
	request.version.id = NULL;
	if ((!purge->group && txn_new(&purge->group, purge->bucket, err) < 0) ||
	    txn_delete(purge->group, &request, err) < 0)
		return -1;
	return txn_count(purge->group) < GROUP_OPERATIONS ? 0 : commit_group(purge, err);
}

/* Fails as the deletion would. */
static int rehearse(const struct purge *purge, const struct delete_request *request,
		    struct error *err)
{
	OWNED(object) object = NULL;

	if (!purge->has_locks)
		return 0;
	if (object_open_version(&object, purge->bucket, request->key, &request->version, err) < 0)
		return err->code == ERR_NO_VERSION ? 0 : -1;
	if (!lock_holds(&object_info(object)->meta.lock, request->bypass_governance))
		return 0;
	return error_set(err, ERR_LOCKED, "%s/%s (version %s) is locked",
			 bucket_name(purge->bucket), request->key,
			 request->version.id ? request->version.id : request->version.name);
}

static int carry_out(struct purge *purge, const struct delete_request *request, struct error *err)
{
	if (purge->request->dry_run)
		return rehearse(purge, request, err);
	return purge->has_history ? object_delete(purge->bucket, request, err)
				  : add_to_group(purge, *request, err);
}

static int remove_version(struct purge *purge, const char *key, const struct version *version,
			  const char *name, struct error *err)
{
	const struct purge_request *asked = purge->request;
	char id[VERSION_ID_SIZE];
	struct delete_request request = {
		.key = key,
		.version = {name ? NULL : version_id_format(id, version), name},
		.bypass_governance = asked->bypass_governance,
	};
	struct error refusal;

	if (carry_out(purge, &request, err) == 0)
		return asked->visit(asked->context, key, &request.version, NULL, err);
	if (err->code != ERR_LOCKED)
		return -1;
	refusal = *err;
	purge->older_stay |= !name;
	return asked->visit(asked->context, key, &request.version, &refusal, err);
}

static int finish_key(struct purge *purge, struct error *err)
{
	if (!*purge->key || (purge->older_stay && purge->latest.is_marker))
		return 0;
	return remove_version(purge, purge->key, &purge->latest, NULL, err);
}

static int purge_version(void *context, const struct version_entry *version, struct error *err)
{
	struct purge *purge = context;
	const struct list_entry *entry = &version->entry;

	if (version->name || strcmp(entry->key, purge->key) == 0)
		return remove_version(purge, entry->key, &entry->version, version->name, err);
	if (finish_key(purge, err) < 0)
		return -1;
	text_copy(purge->key, sizeof(purge->key), entry->key);
	purge->latest = entry->version;
	purge->older_stay = false;
	return 0;
}

int history_purge(struct bucket *bucket, const struct purge_request *request, struct error *err)
{
	SCOPED(purge) purge = {.bucket = bucket, .request = request};
	struct walk walk = {&request->scope, purge_version, &purge, false};
	struct bucket_settings settings;

	if (bucket_settings(bucket, &settings, err) < 0)
		return -1;
	purge.has_locks = settings.object_lock;
	purge.has_history = settings.versioning != VERSIONING_OFF;
	if (walk_scope(bucket, walk, true, err) < 0 || finish_key(&purge, err) < 0)
		return -1;
	return commit_group(&purge, err);
}
