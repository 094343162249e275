#include "maintain/adopt.h"

#include "maintain/hashing.h"
#include "maintain/trouble.h"
#include "object/relink.h"
#include "store/catalog.h"
#include "store/handle.h"
#include "store/info.h"
#include "store/natural.h"
#include "store/observer.h"
#include "store/slot.h"
#include "store/tablet.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define WAITING_MAX 512
/* Each holds a file open. */
#define UNHASHED_MAX 128

enum remedy {
	REMEDY_FORGET,
	REMEDY_DESCRIBE,
	REMEDY_RELOCATE
};

struct adoption {
	enum remedy remedy;
	enum finding_kind kind;
	const char *detail;
	bool quiet; /* nothing that a client can see has changed */
	bool loses; /* metadata, which verify is to tell of until that is settled */
	bool holds; /* as the commit found */
	char key[KEY_SIZE];
	struct stat status;
	struct object_info info;
};

struct comparison {
	const char *key;
	const struct object_info *info; /* or NULL */
	bool listed;
	bool packed;
	bool unadopted;
	bool agrees;
	char etag[ETAG_SIZE];
};

static int compare_row(struct bucket *bucket, struct index *index, void *context, struct error *err)
{
	struct comparison *it = context;
	struct row row;
	int there = index_get(index, it->key, &row, err);

	(void)bucket;
	it->listed = there > 0;
	it->packed = there > 0 && row_is_packed(&row);
	it->unadopted = there > 0 && row.unadopted;
	text_copy(it->etag, sizeof(it->etag), there > 0 ? row.entry.etag : "");
	it->agrees = there > 0 && it->info && row_agrees(&row, it->info);
	return there;
}

/* Has the file placed afresh, which takes it to its natural path if that has come free. */
static int relocate(struct plan *plan, const char *key, struct error *err)
{
	SCOPED(origin) source = ORIGIN_INIT(key);
	int there = origin_find(&source, plan, err);

	return there <= 0 ? there : relink_add(plan, &source, 0, key, RECORD_RELOCATED, err);
}

/* People remove files and folders by hand, but nobody means to remove what is under .objctl. */
static bool was_under_private_dir(struct bucket *bucket, const char *key)
{
	char directory[KEY_SIZE];
	struct key_paths paths;
	struct stat status;

	if (key_is_directory(key, directory)) {
		SCOPED_FD marked = natural_open(bucket, directory, O_PATH | O_DIRECTORY);

		return marked >= 0;
	}
	key_paths_init(&paths, key);
	return !key_is_path(key) || (!natural_is_free(bucket, key) &&
				     sys_stat(bucket->dir, paths.sidecar, &status) == 0);
}

static int plan_forgetting(struct adopter *adopter, struct adoption *it,
			   const struct comparison *row, struct error *err)
{
	struct step step = {.type = RECORD_ABSENT, .flags = RECORD_ADOPTED, .key = it->key};
	struct doubt doubt;

	if (it->kind != FINDING_DAMAGED)
		return plan_add(adopter->plan, &step, err);
	doubt_init(&doubt, DOUBT_MISSING, it->key, adopter->plan->log.at.sequence, "%s",
		   it->detail);
	text_copy(doubt.etag, sizeof(doubt.etag), row->etag);
	return plan_add_doubt(adopter->plan, &doubt, err);
}

static int plan_description(struct adopter *adopter, struct adoption *it, struct error *err)
{
	struct step step = {RECORD_INFO, RECORD_ADOPTED, it->key, .info = &it->info};
	struct doubt doubt;

	doubt_init(&doubt, DOUBT_METADATA, it->key, adopter->plan->log.at.sequence, METADATA_LOST);
	if (it->loses && plan_add_doubt(adopter->plan, &doubt, err) < 0)
		return -1;
	return plan_add(adopter->plan, &step, err);
}

static int plan_remedy(struct adopter *adopter, struct adoption *it, struct found *now, bool there,
		       struct error *err)
{
	struct comparison row = {.key = it->key, .info = &it->info};

	if (catalog_read(adopter->bucket, CATALOG_AS_IS, compare_row, &row, err) < 0)
		return -1;
	if (it->remedy == REMEDY_FORGET) {
		it->holds = !there && row.listed && !row.packed;
		return it->holds ? plan_forgetting(adopter, it, &row, err) : 0;
	}
	it->holds =
		there && (!now->damaged || now->lacks_sidecar) && now->place == PLACE_FILE &&
		stat_same_state(&now->status, &it->status) &&
		(now->foreign ? stat_changed(&now->status) == stat_changed(&it->status) ||
					it->status.st_nlink > 1
			      : (now->info.content.has_crc ? info_equal(&now->info, &it->info)
							   : now->info.epoch == it->info.epoch));
	/* While it was being hashed, a client may have changed all but its content. */
	if (it->holds && !now->foreign) {
		it->info.version = now->info.version;
		if (meta_copy(&it->info.meta, &now->info.meta, err) < 0)
			return -1;
	}
	if (there && now->place == PLACE_DIRECTORY)
		it->holds = info_equal(&now->info, &it->info);
	if (it->holds && it->remedy == REMEDY_RELOCATE)
		return relocate(adopter->plan, it->key, err);
	/* A writer that was between its file and the index has finished by now. */
	it->holds = it->holds && (now->foreign || !row.agrees);
	return it->holds ? plan_description(adopter, it, err) : 0;
}

static int plan_adoptions(struct change *change, struct plan *plan, struct error *err)
{
	struct adopter *adopter = CONTAINER_OF(change, struct adopter, change);

	adopter->plan = plan;
	plan_check_ahead(plan);
	for (size_t i = 0; i < adopter->count; i++) {
		SCOPED(found) now = FOUND_INIT;
		struct adoption *it = &adopter->waiting[i];

		it->holds = false;
		if (plan_has_written(plan, it->key))
			continue;
		int there = lookup_file(plan->bucket, it->key, &now, err);

		if (there < 0 || plan_remedy(adopter, it, &now, there, err) < 0)
			return -1;
	}
	return 0;
}

void adopter_init(struct adopter *adopter, struct bucket *bucket,
		  const struct reconcile_options *options, struct reconcile_report *report)
{
	*adopter = (struct adopter){.bucket = bucket, .options = options, .report = report};
	change_init(&adopter->change, bucket, plan_adoptions);
}

static void drop_waiting(struct adopter *adopter)
{
	while (adopter->count > 0)
		object_info_release(&adopter->waiting[--adopter->count].info);
}

void adopter_release(struct adopter *adopter)
{
	drop_waiting(adopter);
	free(adopter->waiting);
	while (adopter->unhashed_count > 0)
		found_release(&adopter->unhashed[--adopter->unhashed_count].found);
	free(adopter->unhashed);
	change_release(&adopter->change);
}

void adopter_report(struct adopter *adopter, enum finding_kind kind, const char *name,
		    const char *detail, uint64_t bytes)
{
	struct reconcile_report *report = adopter->report;

	report->added += kind == FINDING_ADDED;
	report->changed += kind == FINDING_CHANGED;
	report->removed += kind == FINDING_REMOVED;
	report->skipped += kind == FINDING_SKIPPED;
	report->damaged += kind == FINDING_DAMAGED;
	report->stripped += kind == FINDING_STRIPPED;
	observer_tell(&adopter->options->observer, kind, name, detail, bytes);
}

static int commit_waiting(struct adopter *adopter, struct error *err)
{
	if (adopter->count > 0 && !adopter->options->dry_run &&
	    change_commit(&adopter->change, err) < 0)
		return -1;
	for (size_t i = 0; i < adopter->count; i++) {
		const struct adoption *it = &adopter->waiting[i];

		if (it->holds && !it->quiet)
			adopter_report(adopter, it->kind, it->key, it->detail,
				       it->info.content.size);
		else if (it->remedy != REMEDY_FORGET)
			adopter->report->unchanged++;
	}
	drop_waiting(adopter);
	return 0;
}

static int add_waiting(struct adopter *adopter, struct adoption *it, const char *key,
		       struct found *found, struct error *err)
{
	if (!adopter->waiting)
		adopter->waiting = malloc(WAITING_MAX * sizeof(*adopter->waiting));
	if (!adopter->waiting)
		return error_no_memory(err);
	it->holds = true;
	it->status = found->status;
	text_copy(it->key, sizeof(it->key), key);
	info_move(&it->info, &found->info);
	adopter->waiting[adopter->count++] = *it;
	return adopter->count == WAITING_MAX ? commit_waiting(adopter, err) : 0;
}

static int skip(struct adopter *adopter, const char *key, struct error *err)
{
	if (err->code != ERR_IO)
		return -1;
	adopter_report(adopter, FINDING_SKIPPED, key, err->message, 0);
	return 0;
}

struct salvage {
	const char *key;
	struct object_info *info;
	const char *loss;  /* NULL unless the file is the listed object's, less its attributes */
	bool loses_extras; /* and not by an edit, which a new time would tell of */
};

/* Without this, a private object in a public bucket would become public. */
static int salvage_row(struct bucket *bucket, struct index *index, void *context, struct error *err)
{
	struct salvage *it = context;
	struct object_info *info = it->info;
	struct row row;
	int there = index_get(index, it->key, &row, err);

	(void)bucket;
	if (there <= 0 || row.unadopted || row_is_packed(&row) ||
	    row.entry.size != info->content.size)
		return there;
	bool same_etag = strcmp(row.entry.etag, info->content.etag) == 0;

	if (!same_etag && !strchr(row.entry.etag, '-'))
		return 0;
	it->loss = same_etag ? "its attributes are gone, and so any metadata, tags, grants and lock"
			     : "its attributes are gone, and so its ETag and any metadata, tags, "
			       "grants and lock";
	it->loses_extras = row_loses_extras(&row, info);
	info->meta.access = row.entry.access;
	info->version = row.entry.version;
	if (meta_set_content_type(&info->meta, row.entry.content_type, err) < 0)
		return -1;
	return meta_set_owner(&info->meta, row.entry.owner, err);
}

/* `was_ours` says that it was found with an ETag, and `hashed` that it has just been read. */
static int judge(struct adopter *adopter, const char *key, struct found *found, bool was_ours,
		 bool hashed, struct error *err)
{
	struct adoption it = {.remedy = REMEDY_DESCRIBE, .kind = FINDING_CHANGED};
	struct comparison row = {.key = key, .info = &found->info};
	struct salvage salvage = {.key = key, .info = &found->info};

	if (!found->info.content.has_crc) {
		adopter_report(adopter, FINDING_SKIPPED, key, "it is still being written", 0);
		return 0;
	}
	if (catalog_read(adopter->bucket, CATALOG_AS_IS, compare_row, &row, err) < 0)
		return -1;
	if (found->foreign && found_is_hashed(found) && !found->same_content && !row.unadopted) {
		adopter_report(adopter, FINDING_DAMAGED, key,
			       "its file has other bytes than were stored", 0);
		return 0;
	}
	if (!hashed && row.agrees) {
		it = (struct adoption){.remedy = REMEDY_RELOCATE, .quiet = true};
		if (found->lacks_sidecar ||
		    (found_is_hashed(found) && natural_is_free(adopter->bucket, key)))
			return add_waiting(adopter, &it, key, found, err);
		adopter->report->unchanged++;
		return 0;
	}
	if (row.listed && !was_ours &&
	    catalog_read(adopter->bucket, CATALOG_AS_IS, salvage_row, &salvage, err) < 0)
		return -1;
	it.detail = salvage.loss;
	it.loses = salvage.loses_extras || (found->foreign && found->info.meta.in_doubt);
	if (salvage.loss)
		it.kind = FINDING_STRIPPED;
	else if (!row.listed || (!was_ours && row.unadopted))
		it.kind = FINDING_ADDED;
	else if (found->same_content)
		it.detail = "its content is as it was";
	return add_waiting(adopter, &it, key, found, err);
}

static int judge_unhashed(struct adopter *adopter, struct error *err)
{
	struct hash_batch batch = {.bucket = adopter->bucket,
				   .jobs = adopter->unhashed,
				   .count = adopter->unhashed_count,
				   .threads = adopter->options->threads,
				   .observer = &adopter->options->observer,
				   .done = adopter->seen};

	if (hash_batch_run(&batch, err) < 0)
		return -1;
	for (size_t i = 0; i < batch.count; i++) {
		struct hash_job *job = &batch.jobs[i];

		if (job->failed)
			*err = job->failure;
		if ((job->failed
			     ? skip(adopter, job->key, err)
			     : judge(adopter, job->key, &job->found, job->was_ours, true, err)) < 0)
			return -1;
		found_release(&job->found);
	}
	adopter->unhashed_count = 0;
	return 0;
}

static int add_unhashed(struct adopter *adopter, const char *key, struct found *found,
			struct error *err)
{
	if (!adopter->unhashed)
		adopter->unhashed = malloc(UNHASHED_MAX * sizeof(*adopter->unhashed));
	if (!adopter->unhashed)
		return error_no_memory(err);
	struct hash_job *job = &adopter->unhashed[adopter->unhashed_count++];

	text_copy(job->key, sizeof(job->key), key);
	job->was_ours = found->info.content.etag[0];
	job->found = *found;
	*found = FOUND_INIT;
	return adopter->unhashed_count == UNHASHED_MAX ? judge_unhashed(adopter, err) : 0;
}

int adopter_flush(struct adopter *adopter, struct error *err)
{
	return judge_unhashed(adopter, err) < 0 ? -1 : commit_waiting(adopter, err);
}

int adopter_examine(struct adopter *adopter, const char *key, struct error *err)
{
	SCOPED(found) found = FOUND_INIT;
	int there = lookup(adopter->bucket, key, LOOKUP_UNIDENTIFIED, &found, err);

	if (there < 0)
		return skip(adopter, key, err);
	if (!there) {
		struct adoption it = {.remedy = REMEDY_FORGET, .kind = FINDING_REMOVED};

		if (was_under_private_dir(adopter->bucket, key))
			it = (struct adoption){REMEDY_FORGET, FINDING_DAMAGED,
					       .detail =
						       "its file under " PRIVATE_DIR " is missing"};
		return add_waiting(adopter, &it, key, &found, err);
	}
	if (found_check(adopter->bucket, key, &found, err) < 0) {
		adopter_report(adopter, FINDING_DAMAGED, key, entry_trouble(err), 0);
		return 0;
	}
	if (found.place == PLACE_FILE && (found.foreign || !found.info.content.has_crc))
		return add_unhashed(adopter, key, &found, err);
	if (found.place != PLACE_PACKED)
		return judge(adopter, key, &found, true, false, err);
	adopter->report->unchanged++;
	return 0;
}
