/*
 * Nothing is sorted or kept. One pass checks each row of the index against its file,
 * while a survey on another thread reads the directories. Only if their names do not
 * sum to what the pass saw are they read again, and the index asked about those whose
 * share of the sum differs.
 */
#include "maintain/reconcile.h"
#include "base/thread.h"
#include "maintain/doubts.h"
#include "maintain/pages.h"
#include "maintain/salvage.h"
#include "maintain/suspects.h"
#include "store/catalog.h"
#include "store/handle.h"
#include "store/observer.h"
#include "store/recover.h"
#include "store/walk.h"

#include <objctl/clock.h>
#include <stdio.h>
#include <string.h>

#define SURVEY_PATIENCE (NANOSECONDS / 10)

#define SHARES 4096

/* Of the hashes of some names, in shares by hash. */
struct sum {
	uint64_t shares[SHARES];
};

struct survey {
	struct errand errand;
	struct walk walk;
	atomic_bool stopping;
	struct sum sum;
	bool has_problems;
};

struct reconciliation {
	struct survey survey;
	struct adopter adopter;
	struct pages pages;
	struct walk walk;
	int64_t checked_before; /* files untouched since have had their attributes read */
	struct sum sum;
	struct suspects suspects;
	char directory[KEY_SIZE];
	int directory_fd;
	const char *key;
	bool listed;
};

static void reconciliation_release(struct reconciliation *it)
{
	it->survey.stopping = true;
	errand_release(&it->survey.errand);
	adopter_release(&it->adopter);
	suspects_release(&it->suspects);
	fd_close(&it->directory_fd);
}

static uint64_t hash_of(const char *key)
{
	struct digest digest = digest_of(DIGEST_MD5, key, strlen(key));
	uint64_t hash = 0;

	memcpy(&hash, digest.bytes, sizeof(hash));
	return hash;
}

static void sum_add(struct sum *sum, const char *key)
{
	uint64_t hash = hash_of(key);

	sum->shares[hash % SHARES] += hash;
}

static bool sums_differ_at(const struct reconciliation *it, const char *key)
{
	size_t share = hash_of(key) % SHARES;

	return it->sum.shares[share] != it->survey.sum.shares[share];
}

static int tick(struct reconciliation *it, struct error *err)
{
	return observer_progress(&it->adopter.options->observer, it->adopter.seen, err);
}

static bool stat_natural(struct reconciliation *it, const char *key, struct stat *status)
{
	char directory[KEY_SIZE];
	const char *name = path_split(key, directory);

	if (!key_is_path(key))
		return false;
	if (it->directory_fd < 0 || strcmp(directory, it->directory) != 0) {
		fd_close(&it->directory_fd);
		it->directory_fd = fs_reach(it->adopter.bucket->dir, directory, NULL);
		text_copy(it->directory, sizeof(it->directory), directory);
	}
	return it->directory_fd >= 0 && sys_stat(it->directory_fd, name, status) == 0 &&
	       S_ISREG(status->st_mode);
}

static int check_row(struct pages *pages, const struct row *row, struct error *err)
{
	struct reconciliation *it = CONTAINER_OF(pages, struct reconciliation, pages);
	const struct list_entry *entry = &row->entry;
	struct stat status;
	bool natural = !row_is_packed(row) && stat_natural(it, entry->key, &status);
	bool looks_right = natural && !row->unadopted && (uint64_t)status.st_size == entry->size &&
			   stat_modified(&status) == entry->modified;

	it->adopter.seen++;
	if (natural)
		sum_add(&it->sum, entry->key);
	if (row_is_packed(row) || (looks_right && stat_changed(&status) < it->checked_before))
		it->adopter.report->unchanged++;
	else
		suspects_add(&it->suspects, row, looks_right);
	return tick(it, err);
}

static int examine_suspects(struct pages *pages, struct error *err)
{
	struct reconciliation *it = CONTAINER_OF(pages, struct reconciliation, pages);

	return suspects_examine(&it->suspects, &it->adopter, err);
}

static int query_listed(struct bucket *bucket, struct index *index, void *context,
			struct error *err)
{
	struct reconciliation *it = context;
	struct row row;
	int there = index_get(index, it->key, &row, err);

	(void)bucket;
	it->listed = there > 0 && !row_is_packed(&row);
	return there;
}

static int examine_if_unlisted(struct reconciliation *it, const char *key, struct error *err)
{
	it->key = key;
	if (catalog_read(it->adopter.bucket, CATALOG_AS_IS, query_listed, it, err) < 0)
		return -1;
	it->adopter.seen += !it->listed;
	return it->listed ? 0 : adopter_examine(&it->adopter, key, err);
}

static int survey_entry(struct walk *walk, const struct walk_entry *entry, struct error *err)
{
	struct survey *survey = CONTAINER_OF(walk, struct survey, walk);

	if (entry->kind == WALK_FILE)
		sum_add(&survey->sum, entry->path);
	survey->has_problems = survey->has_problems || entry->problem;
	return survey->stopping ? error_set(err, ERR_BUSY, "the survey was stopped") : 0;
}

static int run_survey(struct errand *errand, struct error *err)
{
	return walk_natural(&CONTAINER_OF(errand, struct survey, errand)->walk, err);
}

static int check_entry(struct walk *walk, const struct walk_entry *entry, struct error *err)
{
	struct reconciliation *it = CONTAINER_OF(walk, struct reconciliation, walk);
	bool may_be_unlisted = entry->kind == WALK_ELSEWHERE ||
			       (entry->kind == WALK_FILE && sums_differ_at(it, entry->path));

	if (entry->problem)
		adopter_report(&it->adopter,
			       entry->kind == WALK_DAMAGED ? FINDING_DAMAGED : FINDING_SKIPPED,
			       entry->path, entry->problem, 0);
	if (may_be_unlisted && examine_if_unlisted(it, entry->path, err) < 0)
		return -1;
	return tick(it, err);
}

/* The observer is heard meanwhile, since it may call the work off. */
static int finish_survey(struct reconciliation *it, struct error *err)
{
	while (!errand_ends_within(&it->survey.errand, SURVEY_PATIENCE))
		if (tick(it, err) < 0)
			return -1;
	return errand_finish(&it->survey.errand, err);
}

static int read_watermark(struct bucket *bucket, struct index *index, void *context,
			  struct error *err)
{
	struct progress progress;

	(void)bucket;
	if (index_progress(index, &progress, err) < 0)
		return -1;
	*(int64_t *)context = progress.reconciled <= clock_now() ? progress.reconciled : 0;
	return 0;
}

static int write_watermark(struct bucket *bucket, struct index *index, void *context,
			   struct error *err)
{
	struct progress progress;

	(void)bucket;
	if (index_progress(index, &progress, err) < 0)
		return -1;
	progress.reconciled = *(const int64_t *)context;
	return index_set_progress(index, &progress, err);
}

static int compare_all(struct reconciliation *it, struct error *err)
{
	if (catalog_read(it->adopter.bucket, CATALOG_SETTLED, read_watermark, &it->checked_before,
			 err) < 0)
		return -1;
	errand_start(&it->survey.errand, run_survey);
	if (pages_visit(&it->pages, err) < 0 || walk_elsewhere(&it->walk, err) < 0 ||
	    finish_survey(it, err) < 0)
		return -1;
	if ((memcmp(&it->sum, &it->survey.sum, sizeof(it->sum)) != 0 || it->survey.has_problems) &&
	    walk_natural(&it->walk, err) < 0)
		return -1;
	return adopter_flush(&it->adopter, err);
}

static void count_damage(void *context, const struct finding *finding)
{
	struct adopter *adopter = context;

	adopter->report->indexes_rebuilt += finding->kind == FINDING_INDEX_REBUILT;
	adopter_report(adopter, finding->kind, finding->name, finding->detail, finding->bytes);
}

static bool relay_progress(void *context, uint64_t done)
{
	struct adopter *adopter = context;
	struct error ignored;

	return observer_progress(&adopter->options->observer, done, &ignored) == 0;
}

int reconcile_files(struct bucket *bucket, const struct reconcile_options *options,
		    struct reconcile_report *report, struct error *err)
{
	SCOPED(reconciliation)
	it = {.pages = {.bucket = bucket, .row = check_row, .turn = examine_suspects},
	      .walk = {bucket, check_entry},
	      .survey.walk = {bucket, survey_entry},
	      .directory_fd = -1};
	struct observer relay = {count_damage, relay_progress, &it.adopter};
	int64_t started = clock_now() - FILE_TIME_SLACK;
	uint64_t trouble = report->damaged + report->skipped;

	adopter_init(&it.adopter, bucket, options, report);
	if (bucket->dir < 0)
		return 0;
	if ((!options->dry_run &&
	     (store_admit_write(bucket->store, err) < 0 || recover_thoroughly(bucket, err) < 0)) ||
	    catalog_repair(bucket, options->dry_run, &relay, err) < 0 || compare_all(&it, err) < 0)
		return -1;
	if (!options->dry_run && salvage_versions(bucket, err) < 0)
		return -1;
	/* What was damaged or unreadable must be looked at, and named, the next time too. */
	if (!options->dry_run && report->damaged + report->skipped == trouble &&
	    catalog_write(bucket, write_watermark, &started, err) < 0 && err->code != ERR_NO_SPACE)
		return -1;
	return 0;
}

int bucket_reconcile(struct bucket *bucket, const struct reconcile_options *options,
		     struct reconcile_report *report, struct error *err)
{
	struct adopter counter = {.options = options, .report = report};

	if (reconcile_files(bucket, options, report, err) < 0)
		return -1;
	return bucket->dir < 0
		       ? 0
		       : doubts_of_bucket(bucket, false,
					  &(struct observer){count_damage, NULL, &counter}, err);
}
