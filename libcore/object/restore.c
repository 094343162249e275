/* Putting back what a snapshot held, exactly. */
#include "object/history.h"
#include "object/txn.h"
#include "store/handle.h"
#include "store/info.h"
#include "store/slot.h"

#include <objctl/multipart.h>
#include <objctl/snapshot.h>
#include <string.h>

static bool same_id(const struct version *a, const struct version *b)
{
	return a->has_id == b->has_id && (!a->has_id || a->order == b->order);
}

static bool same_bytes(const struct object_info *a, const struct object_info *b)
{
	return a->content.size == b->content.size &&
	       strcmp(a->content.etag, b->content.etag) == 0 &&
	       a->content.has_crc == b->content.has_crc && a->content.crc == b->content.crc &&
	       a->version.is_marker == b->version.is_marker;
}

static void keep_stricter_lock(struct object_lock *incoming, const struct object_lock *standing)
{
	incoming->legal_hold = incoming->legal_hold || standing->legal_hold;
	if (!retention_is_kept(standing, incoming, false)) {
		incoming->mode = standing->mode;
		incoming->until = standing->until;
	}
}

/* Deals with what stands at `at`: the restored entry's own place, or the other one that its id can
 * have. */
static int make_way(const struct operation *restore, struct plan *plan, const struct slot *slot,
		    const char *at, struct object_info *info, struct error *err)
{
	SCOPED(origin) standing = ORIGIN_INIT(at);
	const struct object_info *old = &standing.found.info;
	bool own_place = strcmp(at, restore->key) == 0;
	int result = origin_find(&standing, plan, err);
	bool twin = same_id(&old->version, &info->version);

	if (result <= 0 || (!own_place && !twin))
		return result;
	bool same = twin && same_bytes(old, info) && !restore->other_bytes;

	if (same)
		keep_stricter_lock(&info->meta.lock, &old->meta.lock);
	else if (twin || slot->name[0])
		result = lock_check(plan, at, old, false, err);
	if (result >= 0 && !slot->name[0] && !same &&
	    (!restore->overwrite || lock_holds(&old->meta.lock, false)))
		result = history_archive(plan, slot->key, &standing, twin, err);
	if (result < 0 || own_place)
		return result;
	return plan_add(plan,
			&(struct step){.type = RECORD_DELETE, .flags = RECORD_RELOCATED, .key = at},
			err);
}

int restore_plan(const struct operation *restore, struct plan *plan, struct step *step,
		 struct object_info *info, struct error *err)
{
	char other[KEY_SIZE];
	struct slot slot;

	plan->state->last_order = larger(plan->state->last_order, info->version.order);
	if (lock_check_allowed(plan, &info->meta.lock, err) < 0)
		return -1;
	if (plan->settings.versioning == VERSIONING_OFF)
		return plan_add(plan, step, err);
	plan_check_ahead(plan);
	slot_parse(&slot, restore->key);
	const char *twin = slot.id[0] ? slot.key : slot_of_version(other, slot.key, &info->version);

	if ((!slot.name[0] && make_way(restore, plan, &slot, twin, info, err) < 0) ||
	    make_way(restore, plan, &slot, restore->key, info, err) < 0)
		return -1;
	step->flags |= RECORD_STAMP;
	return plan_add(plan, step, err);
}

int expunge_plan(const struct operation *expunge, struct plan *plan, struct error *err)
{
	SCOPED(origin) standing = ORIGIN_INIT(expunge->key);
	int result = plan->settings.object_lock ? origin_find(&standing, plan, err) : 0;

	/* A current object that is locked may stop being current, but no more than that. */
	if (result > 0 && lock_holds(&standing.found.info.meta.lock, false))
		result = key_is_slot(expunge->key)
				 ? lock_check(plan, expunge->key, &standing.found.info, false, err)
				 : history_archive(plan, expunge->key, &standing, false, err);
	return result < 0
		       ? -1
		       : plan_add(plan, &(struct step){.type = RECORD_DELETE, .key = expunge->key},
				  err);
}

static int check_entry(const struct restore_request *restore, struct error *err)
{
	const struct version *version = &restore->info->version;
	const struct version_ref *place = &restore->entry.version;
	char id[VERSION_ID_SIZE];

	if ((place->id ? strcmp(place->id, version_id_format(id, version)) != 0
		       : version->is_marker) ||
	    version->order > INT64_MAX)
		return error_set(err, ERR_INVALID,
				 "the version given for %s is not the one that its info has",
				 restore->entry.key);
	return meta_check(&restore->info->meta, err);
}

static int check_body(const struct staged *body, struct object_info *info, struct error *err)
{
	struct content *content = &info->content;

	if (content->size != body->content.size ||
	    (content->has_crc && content->crc != body->content.crc) ||
	    (!strchr(content->etag, '-') && strcmp(content->etag, body->content.etag) != 0))
		return error_set(err, ERR_BAD_DIGEST,
				 "the bytes of %s/%s do not match their recorded checksum",
				 body->staging->bucket->name, SHOWN(body->key));
	content->crc = body->content.crc;
	content->has_crc = true;
	if (!info_is_pending(info))
		info->sealed = *content;
	return 0;
}

/* A list that cannot be read would fail requests, and is no reason to refuse intact bytes. */
static int drop_unreadable_parts(struct object_info *info, struct error *err)
{
	if (object_parts(info, NULL, NULL, err) == 0)
		return 0;
	return err->code == ERR_DAMAGED ? string_replace(&info->parts, NULL, err) : -1;
}

static int hash_object(struct object *object, char md5[HEX_SIZE(DIGEST_MAX)], struct error *err)
{
	struct digest_reader hashing;
	struct reader *reader = digest_reader_init(
		&hashing, object_read(object, 0, object_info(object)->content.size), DIGEST_MD5);
	char block[16 * KIB];
	ssize_t count = 1;

	while (count > 0)
		count = reader_read(reader, block, sizeof(block), err);
	struct digest digest = hasher_finish(&hashing.hasher);

	digest_hex(md5, &digest);
	return (int)count;
}

/*
 * An ETag that is no MD5 cannot be checked against a body, and a CRC is easy to match. So where
 * a lock may be at stake, the version that stands is read: 1 if it is intact and differs, else 0.
 */
static int has_other_bytes(const struct staged *body, const struct snapshot_entry *entry,
			   const struct object_info *info, struct error *err)
{
	OWNED(object) standing = NULL;
	struct bucket *bucket = body->staging->bucket;
	struct version_ref ref = {.name = entry->version.name};
	struct bucket_settings settings;
	char id[VERSION_ID_SIZE];
	char md5[HEX_SIZE(DIGEST_MAX)];

	if (!strchr(info->content.etag, '-'))
		return 0;
	if (bucket_settings(bucket, &settings, err) < 0)
		return -1;
	if (!settings.object_lock)
		return 0;
	ref.id = ref.name ? NULL : version_id_format(id, &info->version);
	if (object_open_version(&standing, bucket, entry->key, &ref, err) == 0 &&
	    hash_object(standing, md5, err) == 0)
		return strcmp(md5, body->content.etag) != 0;
	return err->code == ERR_NO_VERSION || err->code == ERR_DAMAGED ? 0 : -1;
}

int txn_restore(struct txn *txn, const struct restore_request *restore, struct error *err)
{
	SCOPED(staged) body = STAGED_INIT;
	SCOPED(object_info) info = {0};
	struct operation operation = {.kind = OPERATION_RESTORE,
				      .only_if = restore->only_if,
				      .overwrite = restore->overwrite};
	char key[KEY_SIZE];

	if (slot_of_ref(key, restore->entry.key, &restore->entry.version, err) < 0 ||
	    check_entry(restore, err) < 0 || object_info_copy(&info, restore->info, err) < 0 ||
	    staged_init(&body, &txn->change.staging, key, err) < 0 ||
	    staged_receive(&body, restore->body, NULL, err) < 0 ||
	    check_body(&body, &info, err) < 0 || drop_unreadable_parts(&info, err) < 0)
		return -1;
	int other_bytes = has_other_bytes(&body, &restore->entry, &info, err);

	operation.other_bytes = other_bytes > 0;
	return other_bytes < 0 ? -1 : txn_add_staged(txn, &operation, &body, &info, err);
}

int txn_expunge(struct txn *txn, const struct snapshot_entry *entry, struct error *err)
{
	char key[KEY_SIZE];

	if (slot_of_ref(key, entry->key, &entry->version, err) < 0)
		return -1;
	return txn_add(txn, &(struct operation){.kind = OPERATION_EXPUNGE, .key = key}, err);
}
