/* The buckets that an import writes to: their making, their settings and their transactions. */
#include "maintain/import.h"

#include "maintain/archive/line.h"
#include "store/buckets.h"
#include "store/info.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Enough to make the flush cheap, and little enough that other writers hardly wait. */
#define GROUP_OPERATIONS 2048
#define GROUP_BYTES (64 * MIB)
/* Of the names of hard links, which wait in memory. */
#define LINKS_SIZE_MAX (64 * MIB)
#define LINK_END_BITS 2
#define FULL_NAME_SIZE sizeof(struct place_name)

static int configure_one(struct bucket *bucket, const char *name, const char *value,
			 struct error *err)
{
	SCOPED(pairs) change = {0};

	return pairs_set(&change, name, value, err) < 0 ? -1
							: bucket_configure(bucket, &change, err);
}

/* A bucket may be over its quota, and may pass it on the way to where the archive has it. */
static int lift_quota(struct destination *destination, struct pairs *settings, struct error *err)
{
	const char *quota = pairs_get(settings, "quota");

	if (!quota || strcmp(quota, "0") == 0)
		return 0;
	text_copy(destination->quota, sizeof(destination->quota), quota);
	return pairs_set(settings, "quota", "0", err);
}

/* What protects objects is not taken back by an archive from before it. */
static void keep_protection(struct pairs *settings, const struct bucket_settings *standing)
{
	const char *versioning = pairs_get(settings, "versioning");

	if (standing->object_lock)
		pairs_remove(settings, "object_lock");
	if (standing->object_lock || (versioning && strcmp(versioning, "off") == 0))
		pairs_remove(settings, "versioning");
}

static int apply_settings(struct destination *destination, struct error *err)
{
	SCOPED(pairs) standing_text = {0};
	struct pairs *settings = &destination->settings;
	struct bucket_settings standing;
	bool differs = false;

	if (bucket_settings(destination->bucket, &standing, err) < 0 ||
	    bucket_settings_text(&standing, &standing_text, err) < 0 ||
	    lift_quota(destination, settings, err) < 0)
		return -1;
	keep_protection(settings, &standing);
	for (size_t i = 0; i < settings->count; i++) {
		const char *value = pairs_get(&standing_text, settings->items[i].name);

		differs = differs || !value || strcmp(value, settings->items[i].value) != 0;
	}
	return differs ? bucket_configure(destination->bucket, settings, err) : 0;
}

static int apply_documents(struct destination *destination, struct error *err)
{
	SCOPED(pairs) standing = {0};
	SCOPED(buffer) bytes = {0};
	const struct pairs *documents = &destination->documents;
	struct bucket *bucket = destination->bucket;

	if (bucket_document_names(bucket, &standing, err) < 0)
		return -1;
	for (size_t i = 0; i < documents->count; i++)
		if (bytes_from_base64(&bytes, documents->items[i].value, err) < 0 ||
		    bucket_set_document(bucket, documents->items[i].name, buffer_text(&bytes),
					bytes.length, err) < 0)
			return -1;
	for (size_t i = 0; i < standing.count; i++)
		if (!pairs_get(documents, standing.items[i].name) &&
		    bucket_set_document(bucket, standing.items[i].name, NULL, 0, err) < 0)
			return -1;
	return 0;
}

static int apply_setup(struct destination *destination, struct error *err)
{
	if (!destination->has_setup)
		return 0;
	destination->has_setup = false;
	if (apply_documents(destination, err) < 0 || apply_settings(destination, err) < 0)
		return error_prefix(err, "bucket %s", destination->name);
	return 0;
}

int destination_set_up(struct importer *importer, struct destination *destination,
		       struct error *err)
{
	destination->has_setup = !importer->options->dry_run;
	return importer->holds_back && !destination->is_new ? 0 : apply_setup(destination, err);
}

/* It was counted as stored when it was met, and must not take the links beside it along. */
static int refuse_link(struct importer *importer, const struct destination *destination,
		       const char *key, const char *reason)
{
	importer->report->objects--;
	import_tell(importer, FINDING_REFUSED, destination->name,
		    &(struct snapshot_entry){.key = key}, reason);
	return 0;
}

static int copy_link(struct importer *importer, struct destination *destination, struct txn *txn,
		     const char **next, struct error *err)
{
	OWNED(bucket) bucket = NULL;
	OWNED(object) source = NULL;
	SCOPED(meta) meta = {0};
	const char *name = *next;
	const char *from = name + strlen(name) + 1;
	struct copy_request copy = {.key = from + strlen(from) + 1, .meta = &meta};

	*next = copy.key + strlen(copy.key) + 1;
	if (import_label(importer, copy.key, from, &meta, err) < 0)
		return err->code == ERR_FORBIDDEN
			       ? refuse_link(importer, destination, copy.key, err->message)
			       : -1;
	if (bucket_open_meant(&bucket, importer->store, name, BUCKET_READ, importer->options->meant,
			      err) < 0 ||
	    object_open(&source, bucket, from, err) < 0) {
		if (err->code != ERR_NO_OBJECT && err->code != ERR_NO_BUCKET)
			return -1;
		return refuse_link(importer, destination, copy.key,
				   "it is a hard link to a file that was not imported");
	}
	copy.source = source;
	importer->report->bytes += object_info(source)->content.size;
	return txn_copy(txn, &copy, NULL, err);
}

static void forget_links(struct destination *destination)
{
	buffer_resize(&destination->links, 0);
	keymap_release(&destination->linked);
	destination->linked = (struct keymap){0};
}

static int commit_links(struct importer *importer, struct destination *destination,
			struct error *err)
{
	SCOPED(buffer) links = destination->links;
	const char *next = links.data;

	destination->links = (struct buffer){0};
	forget_links(destination);
	while (next && next < links.data + links.length) {
		OWNED(txn) txn = NULL;

		if (txn_new(&txn, destination->bucket, err) < 0)
			return -1;
		while (next < links.data + links.length && txn_count(txn) < GROUP_OPERATIONS)
			if (copy_link(importer, destination, txn, &next, err) < 0)
				return -1;
		if (txn_commit(txn, err) < 0)
			return -1;
	}
	return 0;
}

static const char *full_name(char out[FULL_NAME_SIZE], const char *bucket, const char *key)
{
	(void)snprintf(out, FULL_NAME_SIZE, "%s/%s", bucket, key);
	return out;
}

void destinations_follow_link(const struct importer *importer, struct place_name *place)
{
	char name[FULL_NAME_SIZE];

	for (const struct destination *it = importer->destinations; it; it = it->next) {
		uint32_t found =
			keymap_get(&it->linked, full_name(name, place->bucket, place->key));

		if (!(found & LINK_COPY))
			continue;
		const char *bucket = it->links.data + (found >> LINK_END_BITS);

		text_copy(place->bucket, sizeof(place->bucket), bucket);
		text_copy(place->key, sizeof(place->key), bucket + strlen(bucket) + 1);
		return;
	}
}

int destination_link(struct destination *destination, const struct place_name *source,
		     const char *key, struct error *err)
{
	struct keymap *linked = &destination->linked;
	size_t offset = destination->links.length;
	char name[FULL_NAME_SIZE];

	if (offset > UINT32_MAX >> LINK_END_BITS)
		return error_set(err, ERR_TOO_LARGE, "the names of its hard links exceed 1 GiB");

	buffer_add(&destination->links, source->bucket, strlen(source->bucket) + 1);
	buffer_add(&destination->links, source->key, strlen(source->key) + 1);
	buffer_add(&destination->links, key, strlen(key) + 1);
	if (buffer_check(&destination->links, err) < 0 ||
	    keymap_set(linked, full_name(name, source->bucket, source->key), LINK_SOURCE, err) < 0)
		return -1;
	return keymap_set(linked, full_name(name, destination->name, key),
			  (uint32_t)offset << LINK_END_BITS | LINK_COPY, err);
}

static int commit_txn(struct destination *destination, struct error *err)
{
	OWNED(txn) txn = TAKE(destination->txn);

	destination->txn_bytes = 0;
	keymap_release(&destination->in_txn);
	destination->in_txn = (struct keymap){0};
	if ((!destination->committer || committer_wait(destination->committer, err) == 0) &&
	    apply_setup(destination, err) == 0 && (!txn || txn_commit(txn, err) == 0))
		return 0;
	forget_links(destination);
	return -1;
}

/* A link's source may wait in any of them. */
int destination_commit(struct importer *importer, struct destination *destination,
		       struct error *err)
{
	for (struct destination *it = importer->destinations; it; it = it->next)
		if ((it == destination || destination->links.length > 0) && commit_txn(it, err) < 0)
			return -1;
	return commit_links(importer, destination, err);
}

int destinations_settle_links(struct importer *importer, const struct place_name *place,
			      unsigned ends, struct error *err)
{
	char name[FULL_NAME_SIZE];

	for (struct destination *it = importer->destinations; it; it = it->next)
		if (it->linked.count > 0 &&
		    (keymap_get(&it->linked, full_name(name, place->bucket, place->key)) & ends) &&
		    destination_commit(importer, it, err) < 0)
			return -1;
	return 0;
}

static bool is_full(const struct importer *importer, const struct destination *destination)
{
	const struct txn *txn = destination->txn;
	uint64_t count = (txn ? txn_count(txn) : 0) + destination->linked.count;

	if (!importer->options->atomic && destination->links.length >= LINKS_SIZE_MAX)
		return true;
	if (importer->holds_back)
		return !importer->options->atomic && count >= TXN_OPERATIONS_MAX;
	return count >= GROUP_OPERATIONS || destination->txn_bytes >= GROUP_BYTES ||
	       (txn && txn_is_large(txn));
}

/* The import goes on meanwhile, unless what follows needs to see the result. */
static int start_commit(struct importer *importer, struct destination *destination,
			struct error *err)
{
	if (importer->holds_back || importer->options->skip_existing ||
	    destination->links.length > 0 || !destination->txn)
		return destination_commit(importer, destination, err);
	if (!destination->committer &&
	    committer_new(&destination->committer, destination->bucket, err) < 0)
		return -1;
	destination->txn_bytes = 0;
	return committer_start(destination->committer, TAKE(destination->txn), err);
}

int destination_prepare(struct importer *importer, struct destination *destination,
			struct error *err)
{
	if (is_full(importer, destination) && start_commit(importer, destination, err) < 0)
		return -1;
	if (!destination->txn && txn_new(&destination->txn, destination->bucket, err) < 0)
		return -1;
	if (destination->committer)
		committer_assist(destination->committer, destination->txn);
	return 0;
}

int destination_has(struct importer *importer, struct destination *destination,
		    const struct snapshot_entry *entry, const struct object_info *like,
		    struct condition *only_if, struct error *err)
{
	OWNED(object) object = NULL;
	bool is_current = !entry->version.id && !entry->version.name;

	if (!importer->options->skip_existing || !destination->bucket ||
	    (is_current && keymap_get(&destination->in_txn, entry->key)))
		return 0;
	if (object_open_version(&object, destination->bucket, entry->key, &entry->version, err) ==
	    0) {
		bool counts = !like || (is_current && info_equal(like, object_info(object)));

		importer->report->existing += counts;
		return counts;
	}
	if (err->code == ERR_DAMAGED)
		return 0;
	if (err->code != ERR_NO_OBJECT && err->code != ERR_NO_VERSION)
		return -1;
	if (!is_current || importer->options->dry_run)
		return 0;
	only_if->if_none_match = "*";
	return keymap_set(&destination->in_txn, entry->key, 1, err);
}

static int restore_quota(struct destination *destination, struct error *err)
{
	if (!*destination->quota)
		return 0;
	return configure_one(destination->bucket, "quota", destination->quota, err);
}

/* Takes the first one off the list. */
static void drop_destination(struct importer *importer)
{
	struct destination *destination = importer->destinations;

	importer->destinations = destination->next;
	txn_free(destination->txn);
	committer_free(destination->committer);
	bucket_free(destination->bucket);
	pairs_release(&destination->settings);
	pairs_release(&destination->documents);
	keymap_release(&destination->in_txn);
	keymap_release(&destination->linked);
	buffer_release(&destination->links);
	free(destination);
}

static int delete_bucket(struct destination *destination, struct error *err)
{
	txn_free(TAKE(destination->txn));
	committer_free(TAKE(destination->committer));
	return bucket_delete_opened(destination->bucket, err);
}

static int finish_one(struct importer *importer, struct destination *destination, struct error *err)
{
	if (importer->options->dry_run)
		return 0;
	if (destination_commit(importer, destination, err) < 0 ||
	    restore_quota(destination, err) < 0)
		return -1;
	if (!destination->to_be_deleted || delete_bucket(destination, err) == 0)
		return 0;
	if (err->code != ERR_BUCKET_NOT_EMPTY)
		return -1;
	import_tell(importer, FINDING_SKIPPED, destination->name, &(struct snapshot_entry){0},
		    "the archive deletes this bucket, but it holds other objects");
	return 0;
}

int destinations_finish(struct importer *importer, struct error *err)
{
	for (; importer->destinations; drop_destination(importer))
		if (finish_one(importer, importer->destinations, err) < 0)
			return -1;
	return 0;
}

void destinations_abandon(struct importer *importer)
{
	for (; importer->destinations; drop_destination(importer)) {
		struct destination *it = importer->destinations;
		struct error ignored;

		if (importer->options->dry_run || !it->bucket)
			continue;
		/* Each step is worth trying whatever became of the last, and none can be reported.
		 */
		if (!importer->holds_back)
			(void)!destination_commit(importer, it, &ignored);
		(void)!restore_quota(it, &ignored);
		if (it->is_new)
			(void)!delete_bucket(it, &ignored);
	}
}

static int open_bucket(struct importer *importer, struct destination *destination,
		       struct error *err)
{
	struct store *store = importer->store;
	bool dry_run = importer->options->dry_run;

	if (!dry_run && !importer->options->confined && !importer->options->meant) {
		destination->is_new = bucket_create(store, destination->name, NULL, err) == 0;
		if (!destination->is_new && err->code != ERR_BUCKET_EXISTS)
			return -1;
	}
	if (bucket_open_meant(&destination->bucket, store, destination->name,
			      dry_run ? BUCKET_READ : BUCKET_WRITE, importer->options->meant,
			      err) == 0)
		return 0;
	return dry_run && err->code == ERR_NO_BUCKET ? 0 : -1;
}

int destination_open(struct importer *importer, const char *name, struct destination **out,
		     struct error *err)
{
	for (*out = importer->destinations; *out; *out = (*out)->next)
		if (strcmp((*out)->name, name) == 0)
			return 0;
	if ((!importer->holds_back || importer->options->dry_run) &&
	    destinations_finish(importer, err) < 0)
		return -1;
	struct destination *destination = *out = calloc(1, sizeof(*destination));

	if (!destination) {
		error_no_memory(err);
		return -1;
	}
	text_copy(destination->name, sizeof(destination->name), name);
	destination->next = importer->destinations;
	importer->destinations = destination;
	return open_bucket(importer, destination, err);
}
