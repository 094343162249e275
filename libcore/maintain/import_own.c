/* Importing an export: each entry comes back exactly, and each archive of a chain in its turn. */
#include "maintain/import.h"

#include "maintain/archive/chain.h"
#include "maintain/archive/secrets.h"
#include "maintain/trouble.h"
#include "store/observer.h"

#include <objctl/list.h>
#include <objctl/multipart.h>
#include <string.h>

struct restoration {
	struct importer *importer;
	struct volume_reader volume;
	const char *bucket; /* the archive's only one, or NULL */
	const char *prefix;
	const char *parent; /* NULL for a full archive */
	bool in_chain;
	struct chain chain;
	struct pairs secrets;
	struct buffer name;
};

static void restoration_release(struct restoration *it)
{
	volume_reader_release(&it->volume);
	pairs_release(&it->secrets);
	buffer_release(&it->name);
}

static size_t bucket_length(const char *place)
{
	return strcspn(place, "/");
}

static bool is_in_bucket(const char *place, const char *bucket)
{
	return bucket_length(place) == strlen(bucket) && text_starts_with(place, bucket);
}

static const char *key_part(const char *place)
{
	place += bucket_length(place);
	return place + (*place == '/');
}

/* A place that the archive has is picked out of it. Any other is where its bucket goes. */
static int settle_mapping(struct restoration *it, struct error *err)
{
	struct mapping *mapping = &it->importer->mapping;
	const char *to = buffer_text(&mapping->to);
	const char *prefix = key_part(to);

	if (it->importer->options->from || !*to)
		return 0;
	mapping->is_literal =
		it->bucket && is_in_bucket(to, it->bucket) && text_starts_with(it->prefix, prefix);
	if (mapping->is_literal)
		buffer_printf(&mapping->from, "%s/", it->bucket);
	else if (!it->bucket ||
		 (is_in_bucket(to, it->bucket) && text_starts_with(prefix, it->prefix)))
		buffer_add_text(&mapping->from, to);
	else
		buffer_add_text(&mapping->from, it->bucket);
	return buffer_check(&mapping->from, err);
}

/* The same for every way of saying the same places. */
static void describe_mapping(const struct restoration *it, struct buffer *out)
{
	const struct mapping *mapping = &it->importer->mapping;
	const struct buffer *ends[] = {&mapping->from, &mapping->to};

	for (size_t i = 0; i < COUNT_OF(ends); i++) {
		const char *place = buffer_text(ends[i]);

		if (!mapping->is_literal)
			buffer_add(out, place, strlen(place) - text_ends_with(place, "/"));
		buffer_add_char(out, '\n');
	}
}

static int refuse_gap(const struct restoration *it, const char *why, struct error *err)
{
	const struct import_options *options = it->importer->options;
	const char *time = pairs_get(&it->volume.about, "parent-time");

	error_set(err, ERR_ETAG_MISMATCH,
		  "there is a gap in the chain: the archive holds the changes since the export of "
		  "%s, %s",
		  time ? time : "an earlier time", why);
	error_hint(err, "import the full archive, then each incremental one in order");
	if (options->dry_run && !options->ignore_gap)
		tell_of_entry(&options->observer, FINDING_SKIPPED, NULL,
			      &(struct snapshot_entry){0}, err->message);
	return options->dry_run || options->ignore_gap ? 0 : -1;
}

static int join_chain(struct restoration *it, struct error *err)
{
	SCOPED(buffer) place = {0};
	const struct import_options *options = it->importer->options;
	const char *chain = pairs_get(&it->volume.about, "chain");

	if (options->confined && it->parent)
		return error_set(err, ERR_FORBIDDEN, "only root may import an incremental archive");
	it->in_chain = chain && !options->confined;
	if (!it->in_chain)
		return 0;
	describe_mapping(it, &place);
	if (buffer_check(&place, err) < 0 ||
	    chain_init(&it->chain, it->importer->store, chain, place.data, err) < 0)
		return -1;
	if (!it->parent)
		return options->dry_run || options->atomic ? 0
							   : chain_set_last(&it->chain, "", err);
	if (strcmp(it->chain.last, it->parent) == 0 || strcmp(it->chain.last, it->volume.id) == 0)
		return 0;
	return refuse_gap(it, "which is not the last that was imported here", err);
}

static int note_any(void *context, const struct list_entry *entry, struct error *err)
{
	(void)entry;
	(void)err;
	*(bool *)context = true;
	return 0;
}

/* Another bucket that is in use keeps its own settings, as does one that gets only a part. */
static int takes_setup(const struct restoration *it, const struct destination *destination,
		       const char *source, bool whole, struct error *err)
{
	const struct import_options *options = it->importer->options;
	bool has_objects = false;

	if (options->objects_only || options->confined || options->dry_run)
		return 0;
	if (!whole || *it->prefix)
		return destination->is_new;
	if (it->parent || strcmp(source, destination->name) == 0)
		return 1;
	if (object_list(destination->bucket, &(struct list_query){.limit = 1}, note_any,
			&has_objects, NULL, err) < 0)
		return -1;
	return !has_objects;
}

static int set_up_bucket(struct restoration *it, struct destination *destination,
			 const struct item *item, bool whole, struct error *err)
{
	int takes = takes_setup(it, destination, item->bucket, whole, err);
	int64_t created = 0;

	if (takes <= 0)
		return takes;
	if (line_get_pairs(item->line, "setting.", &destination->settings, err) < 0 ||
	    line_get_pairs(item->line, "document.", &destination->documents, err) < 0 ||
	    (destination->is_new && line_get_number(item->line, "created", &created) &&
	     bucket_set_created(destination->bucket, created, err) < 0))
		return -1;
	return destination_set_up(it->importer, destination, err);
}

static bool is_state(const struct item *item, const char *state)
{
	const char *own = line_get(item->line, "state");

	return own && strcmp(own, state) == 0;
}

static int take_bucket(struct restoration *it, const struct item *item, struct error *err)
{
	struct importer *importer = it->importer;
	const char *from = buffer_text(&importer->mapping.from);
	const char *to = buffer_text(&importer->mapping.to);
	bool whole = importer->mapping.is_literal || (!*key_part(from) && !*key_part(to));
	struct destination *destination = NULL;
	char name[BUCKET_NAME_MAX + 1];

	if (*from && !is_in_bucket(from, item->bucket))
		return 0;
	if (importer->options->confined && is_state(item, "deleted"))
		return error_set(err, ERR_FORBIDDEN,
				 "only root may import the deletion of a bucket");
	importer->selected += whole || it->parent;
	text_copy(name, *to ? smaller(sizeof(name), bucket_length(to) + 1) : sizeof(name),
		  *to ? to : item->bucket);
	/* A bucket that was deleted and made again comes twice. */
	if ((!importer->holds_back && destinations_finish(importer, err) < 0) ||
	    destination_open(importer, name, &destination, err) < 0)
		return -1;
	destination->to_be_deleted = is_state(item, "deleted") && whole && !*it->prefix;
	if (is_state(item, "deleted"))
		return 0;
	if (destination->is_new && is_state(item, "continued") &&
	    refuse_gap(it, "and a bucket that that one held is missing", err) < 0)
		return error_prefix(err, "bucket %s", name);
	return set_up_bucket(it, destination, item, whole, err);
}

/* Keeps what a client could have written itself. */
static int confine(const struct confinement *confined, struct destination *destination,
		   struct restore_request restore, struct error *err)
{
	SCOPED(object_info) info = {0};
	struct put_request put = {.key = restore.entry.key,
				  .body = restore.body,
				  .meta = &info.meta,
				  .only_if = restore.only_if,
				  .version_name = restore.entry.version.name};
	struct bucket_settings settings;

	if (restore.entry.version.id)
		return error_set(err, ERR_FORBIDDEN, "only root may import a key's history");
	if (object_info_copy(&info, restore.info, err) < 0 ||
	    meta_set_owner(&info.meta, NULL, err) < 0 || meta_set_grants(&info.meta, NULL, err) < 0)
		return -1;
	info.meta.lock = (struct object_lock){0};
	info.version = (struct version){0};
	restore.info = &info;
	if (confined->admit(confined->context, put.key, NULL, &info.meta, err) < 0 ||
	    bucket_settings(destination->bucket, &settings, err) < 0)
		return -1;
	return settings.versioning == VERSIONING_OFF ? txn_restore(destination->txn, &restore, err)
						     : txn_put(destination->txn, &put, NULL, err);
}

/* A bucket that kept its own settings may have no room for a history or a lock. */
static int check_fit(struct destination *destination, const struct restore_request *restore,
		     struct error *err)
{
	const struct object_lock *lock = &restore->info->meta.lock;
	bool is_locked = lock->mode != RETENTION_NONE || lock->legal_hold;
	struct bucket_settings settings;

	if (destination->has_setup || (!is_locked && !restore->entry.version.id))
		return 0;
	if (bucket_settings(destination->bucket, &settings, err) < 0)
		return -1;
	if (is_locked && !settings.object_lock)
		return error_set(err, ERR_FORBIDDEN,
				 "it is locked, and the bucket has no object_lock");
	if (settings.versioning == VERSIONING_OFF)
		return error_set(err, ERR_FORBIDDEN, "the bucket has no versioning");
	return 0;
}

static int warn_of_parts(struct importer *importer, const struct destination *destination,
			 const struct restore_request *restore, struct error *err)
{
	if (!restore->info->parts || object_parts(restore->info, NULL, NULL, err) == 0)
		return 0;
	if (err->code != ERR_DAMAGED)
		return -1;
	import_tell(importer, FINDING_SKIPPED, destination->name, &restore->entry,
		    "only its list of parts, which cannot be read; its bytes are kept");
	return 0;
}

static int restore_entry(struct restoration *it, struct destination *destination,
			 struct restore_request *restore, struct error *err)
{
	struct importer *importer = it->importer;
	bool dry_run = importer->options->dry_run;
	uint64_t size = 0;

	if (!dry_run && destination_prepare(importer, destination, err) < 0)
		return -1;
	int result = destination_has(importer, destination, &restore->entry,
				     it->parent ? restore->info : NULL, &restore->only_if, err);

	if (result != 0)
		return result;
	if (dry_run)
		result = reader_discard(restore->body, &size, err);
	else if (importer->options->confined)
		result = confine(importer->options->confined, destination, *restore, err);
	else if ((result = check_fit(destination, restore, err)) == 0)
		result = txn_restore(destination->txn, restore, err);
	if (result < 0)
		return -1;
	destination->txn_bytes += restore->info->content.size;
	importer->report->bytes += restore->info->content.size;
	importer->report->objects++;
	return warn_of_parts(importer, destination, restore, err);
}

/* A lock that was lifted or bypassed between two exports still holds here, and must stop no more.
 */
static int delete_entry(struct importer *importer, struct destination *destination,
			const struct snapshot_entry *entry, struct error *err)
{
	struct bucket_settings settings = {0};

	if (!importer->options->dry_run && bucket_settings(destination->bucket, &settings, err) < 0)
		return -1;
	bool alone = settings.object_lock && !importer->holds_back &&
		     (entry->version.id || entry->version.name);

	if (importer->options->confined)
		return error_set(err, ERR_FORBIDDEN, "only root may import a deletion");
	if (!importer->options->dry_run &&
	    ((alone && destination_commit(importer, destination, err) < 0) ||
	     destination_prepare(importer, destination, err) < 0 ||
	     txn_expunge(destination->txn, entry, err) < 0))
		return -1;
	if (!alone || destination_commit(importer, destination, err) == 0)
		importer->report->deleted++;
	else if (err->code == ERR_LOCKED)
		import_tell(importer, FINDING_SKIPPED, destination->name, entry,
			    "the archive deletes it, but it is locked here");
	else
		return -1;
	return 0;
}

static int take_entry(struct restoration *it, const struct item *item, struct error *err)
{
	struct importer *importer = it->importer;
	struct destination *destination = NULL;
	struct place_name place;
	struct restore_request restore = {.entry = {place.key, item->entry.version},
					  .info = item->info,
					  .body = item->body,
					  .overwrite = it->parent != NULL};

	buffer_resize(&it->name, 0);
	buffer_printf(&it->name, "%s/%s", item->bucket, item->entry.key);
	int result = buffer_check(&it->name, err) < 0
			     ? -1
			     : mapping_apply(&importer->mapping, it->name.data, &place, err);

	importer->selected += result != 0;
	if (result > 0 && item->kind == ITEM_LOST)
		import_tell(importer, FINDING_DAMAGED, item->bucket, &item->entry,
			    "it could not be read when the archive was made");
	else if (result > 0 &&
		 (result = destination_open(importer, place.bucket, &destination, err)) == 0)
		result = item->kind == ITEM_OBJECT
				 ? restore_entry(it, destination, &restore, err)
				 : delete_entry(importer, destination, &restore.entry, err);
	return result < 0 ? import_survive(importer, item->bucket, &item->entry, err) : 0;
}

static int take_item(struct restoration *it, const struct item *item, struct error *err)
{
	const char *from = buffer_text(&it->importer->mapping.from);
	const char *name = line_get(item->line, "name");
	const char *data = line_get(item->line, "data");

	if (item->kind == ITEM_SECRET)
		return name && data && !it->importer->options->confined
			       ? pairs_set(&it->secrets, name, data, err)
			       : 0;
	if (item->kind == ITEM_BUCKET)
		return take_bucket(it, item, err);
	if (item->entry.key)
		return take_entry(it, item, err);
	if (!*from || is_in_bucket(from, item->bucket))
		import_tell(it->importer, FINDING_DAMAGED, item->bucket, &item->entry,
			    "the bucket could not be read when the archive was made");
	return 0;
}

static int restore_secrets(struct restoration *it, struct error *err)
{
	struct importer *importer = it->importer;
	const struct import_options *options = importer->options;
	enum secrets_manner manner = it->parent ? SECRETS_FOLLOW : SECRETS_IF_NONE;

	if (options->secrets && it->secrets.count == 0)
		import_tell(importer, FINDING_REFUSED, NULL,
			    &(struct snapshot_entry){.key = "secrets"}, "the archive has none");
	if (it->secrets.count == 0 || options->dry_run || options->confined ||
	    (!options->secrets && (importer->mapping.to.length > 0 || options->objects_only)))
		return 0;
	int restored = secrets_restore(importer->store, &it->secrets,
				       options->secrets ? SECRETS_REPLACE : manner, err);

	if (restored == 0)
		import_tell(importer, FINDING_SKIPPED, NULL,
			    &(struct snapshot_entry){.key = "secrets"},
			    "this store has a root token or users of its own, and keeps them");
	return restored < 0 ? -1 : 0;
}

int import_own(struct importer *importer, const struct member *first, struct error *err)
{
	SCOPED(restoration) it = {.importer = importer};
	struct item item;
	int more = 0;

	if (volume_reader_init(&it.volume, importer->unpack, first, err) < 0)
		return -1;
	it.bucket = pairs_get(&it.volume.about, "bucket");
	it.prefix = pairs_get(&it.volume.about, "prefix");
	it.prefix = it.prefix ? it.prefix : "";
	it.parent = pairs_get(&it.volume.about, "parent");
	if (settle_mapping(&it, err) < 0 || join_chain(&it, err) < 0)
		return -1;
	while ((more = volume_next(&it.volume, &item, err)) > 0)
		if (take_item(&it, &item, err) < 0 ||
		    observer_progress(&importer->options->observer, ++importer->seen, err) < 0)
			return -1;
	if (more < 0)
		return -1;
	if (importer->selected == 0 && importer->mapping.from.length > 0)
		return 0;
	if (destinations_finish(importer, err) < 0 || restore_secrets(&it, err) < 0)
		return -1;
	return it.in_chain && !importer->options->dry_run
		       ? chain_set_last(&it.chain, it.volume.id, err)
		       : 0;
}
