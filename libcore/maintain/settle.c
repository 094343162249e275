/*
 * First the doubts go, so that each object shows as it is. Then all are read, and those that are
 * not whole are dealt with. Being stopped in between leaves only what verify finds by itself.
 */
#include <objctl/settle.h>

#include "maintain/doubts.h"
#include "maintain/reconcile.h"
#include "maintain/trouble.h"
#include "maintain/verify.h"
#include "object/relink.h"
#include "store/bucket_settings.h"
#include "store/catalog.h"
#include "store/checkpoint.h"
#include "store/document.h"
#include "store/foreign.h"
#include "store/handle.h"
#include "store/held.h"
#include "store/info.h"
#include "store/observer.h"
#include "store/reclaim.h"
#include "store/recover.h"
#include "store/segment.h"
#include "store/slot.h"
#include "store/walk.h"

#include <string.h>

#define SET_ASIDE "it is now in " PRIVATE_DIR "/" SET_ASIDE_DIR
#define KEYS_AT_ONCE (64 * KIB)

struct settling {
	struct change change;
	struct walk walk;
	struct bucket *bucket;
	const struct settle_options *options;
	struct settle_report *report;
	struct buffer keys;	/* each, and then what is wrong with it */
	struct buffer outcomes; /* one for each, as the commit found */
};

static void settling_release(struct settling *it)
{
	change_release(&it->change);
	buffer_release(&it->keys);
	buffer_release(&it->outcomes);
}

static void tell(struct settling *it, enum finding_kind kind, const char *key, const char *why,
		 const char *outcome)
{
	SCOPED(buffer) detail = {0};

	++*(kind == FINDING_GIVEN_UP ? &it->report->given_up : &it->report->accepted);
	buffer_printf(&detail, "%s; %s", why, outcome);
	tell_of_key(&it->options->observer, kind, NULL, key, buffer_text(&detail));
}

static int settle_own_file(struct settling *it, const struct bucket_doubt *doubt, struct error *err)
{
	SCOPED(lock) lock = {0};
	struct bucket *bucket = it->bucket;
	struct state state;

	if (writer_lock(&lock, bucket, &state, err) < 0)
		return -1;
	if (doubt->source == SOURCE_CONFIG)
		return bucket_settings_settle(bucket, err);
	if (doubt->source == SOURCE_DOCUMENT)
		return document_settle(bucket, strrchr(doubt->path, '/') + 1, err);
	return doubt_set_aside(bucket, bucket->dir, doubt->path, true) < 0
		       ? object_errno(bucket, doubt->path, err, "set aside")
		       : 0;
}

static int settle_tablet(struct bucket *bucket, const struct bucket_doubt *doubt, struct error *err)
{
	struct tablet tablet = *doubt->tablet;

	tablet.status = TABLET_SETTLED;
	return manifest_set(bucket, &tablet, err);
}

static int settle_doubt(void *context, const struct bucket_doubt *doubt, struct error *err)
{
	static const struct {
		enum finding_kind kind;
		const char *text;
	} outcomes[] = {
		[SOURCE_NOTE] = {FINDING_ACCEPTED, "the bucket is taken as it is"},
		[SOURCE_SEGMENT] = {FINDING_GIVEN_UP, SET_ASIDE},
		[SOURCE_MANIFEST] = {FINDING_ACCEPTED, "the tablets are taken as they are"},
		[SOURCE_TABLET] = {FINDING_GIVEN_UP, "what cannot be read of it no longer counts"},
		[SOURCE_LOG] = {FINDING_GIVEN_UP, "what cannot be read of it no longer counts"},
		[SOURCE_CONFIG] =
			{FINDING_ACCEPTED,
			 "it is written anew as it was last set, but private if it is in doubt"},
		[SOURCE_DOCUMENT] = {FINDING_ACCEPTED, "it is put back as it was last set"},
		[SOURCE_CLOCK] = {FINDING_ACCEPTED, "the clock is taken as right"},
	};
	struct settling *it = context;
	enum doubt_source source = doubt->source;

	tell(it, outcomes[source].kind, doubt->path, doubt->detail, outcomes[source].text);
	if (it->options->dry_run || source == SOURCE_NOTE || source == SOURCE_LOG)
		return 0;
	if (source == SOURCE_TABLET)
		return settle_tablet(it->bucket, doubt, err);
	if (source == SOURCE_MANIFEST)
		return manifest_set(it->bucket, NULL, err);
	return source == SOURCE_CLOCK ? doubts_trust_clock(it->bucket, err)
				      : settle_own_file(it, doubt, err);
}

static int tell_of_note(void *context, const struct doubt *doubt, struct error *err)
{
	SCOPED(found) found = FOUND_INIT;
	struct settling *it = context;
	int there = lookup(it->bucket, doubt->key, LOOKUP_UNIDENTIFIED, &found, err);
	bool is_lost = there == 0 || found.lost;

	if (there < 0)
		return -1;
	if (doubt->kind == DOUBT_HELD)
		tell(it, FINDING_GIVEN_UP, doubt->key, doubt->detail,
		     "that write is dropped, and the key is taken as it is");
	else
		tell(it, is_lost ? FINDING_GIVEN_UP : FINDING_ACCEPTED, doubt->key, doubt->detail,
		     is_lost ? "it is gone" : "it is taken as it is");
	return 0;
}

/* A recovery since `seen` may have left notes that nobody has been told of. */
static int remove_notes(struct bucket *bucket, const struct state *seen, struct error *err)
{
	SCOPED(lock) lock = {0};
	struct state state;

	if (writer_lock(&lock, bucket, &state, err) < 0)
		return -1;
	if (state.replays != seen->replays)
		return error_set(err, ERR_BUSY,
				 "the bucket %s was recovered while it was being settled",
				 bucket->name);
	if (held_set_aside(bucket, err) < 0)
		return -1;
	if (fs_remove_tree(bucket->private_dir, DOUBTS_DIR, NULL) < 0 ||
	    sys_fsync(bucket->private_dir) < 0)
		return bucket_errno(bucket, err, "remove its notes of what was in doubt");
	return doubts_sync(bucket, &state, err) < 0 ? -1 : state_write_durably(bucket, &state, err);
}

/* The log is sealed first, so that what is damaged in it is a tablet's, and is never replayed. */
static int settle_doubts(struct settling *it, struct error *err)
{
	SCOPED(lock) compactions = {0};
	struct bucket *bucket = it->bucket;
	struct state seen;

	if (!it->options->dry_run &&
	    (lock_take(&compactions, bucket, LOCK_COMPACT, err) < 0 ||
	     recover_thoroughly(bucket, err) < 0 || checkpoint(bucket, CHECKPOINT_SEAL, err) < 0))
		return -1;
	if (state_peek(bucket, &seen, err) < 0 ||
	    doubts_of_keys(bucket, tell_of_note, it, err) < 0 ||
	    doubts_visit(bucket, true, settle_doubt, it, err) < 0)
		return -1;
	if (it->options->dry_run)
		return 0;
	return remove_notes(bucket, &seen, err) < 0 ? -1 : catalog_repair(bucket, false, NULL, err);
}

enum outcome {
	OUTCOME_WHOLE = 'w', /* it has been written again meanwhile */
	OUTCOME_GONE = 'g',
	OUTCOME_SET_ASIDE = 's',
	OUTCOME_BARE = 'b',
};

/* Returns 1 if the file has the bytes that its info says, or 0. */
static int has_its_bytes(struct bucket *bucket, const char *key, const struct found *found,
			 struct error *err)
{
	SCOPED(found) actual = FOUND_INIT;
	const struct content *content = &found->info.content;

	actual = (struct found){.fd = found->fd, .status = found->status, .foreign = true};
	int result = foreign_identify(bucket, key, &actual, UINT64_MAX, NULL, 0, err);

	actual.fd = -1;
	if (result < 0)
		return -1;
	return !content->has_crc || (actual.info.content.crc == content->crc &&
				     actual.info.content.size == content->size);
}

static int judge(struct bucket *bucket, const char *key, int there, struct found *found,
		 struct error *err)
{
	if (!there || (found->damaged && found->place != PLACE_FILE))
		return OUTCOME_GONE;
	if (found->place != PLACE_FILE)
		return OUTCOME_WHOLE;
	int intact = found->doubt ? 0 : has_its_bytes(bucket, key, found, err);

	if (intact <= 0)
		return intact < 0 ? -1 : OUTCOME_SET_ASIDE;
	return found->damaged ? OUTCOME_BARE : OUTCOME_WHOLE;
}

/* Who could read it is no longer known. */
static int plan_bare(struct plan *plan, struct origin *source, struct error *err)
{
	meta_release(&source->found.info.meta);
	source->found.info.meta = (struct meta){.access = ACCESS_PRIVATE};
	return relink_add(plan, source, RELINK_RESTAMP, source->key, RECORD_RELOCATED, err);
}

static int plan_key(struct settling *it, struct plan *plan, const char *key, struct error *err)
{
	SCOPED(origin) source = ORIGIN_INIT(key);
	int there = origin_find(&source, plan, err);
	int outcome = there < 0 ? -1 : judge(it->bucket, key, there, &source.found, err);

	buffer_add_char(&it->outcomes, (char)outcome);
	if (outcome < 0 || outcome == OUTCOME_WHOLE)
		return outcome < 0 ? -1 : 0;
	if (outcome == OUTCOME_BARE)
		return plan_bare(plan, &source, err);
	if (outcome == OUTCOME_SET_ASIDE &&
	    doubt_set_aside(it->bucket, it->bucket->dir, source.found.path, false) < 0)
		return object_errno(it->bucket, key, err, "set aside");
	return plan_add(plan, &(struct step){.type = RECORD_DELETE, .key = key}, err);
}

static const char *next_key(const struct buffer *keys, const char *key)
{
	return buffer_next_item(keys, key ? buffer_next_item(keys, key) : NULL);
}

static int plan_keys(struct change *change, struct plan *plan, struct error *err)
{
	struct settling *it = CONTAINER_OF(change, struct settling, change);

	buffer_resize(&it->outcomes, 0);
	plan_check_ahead(plan);
	for (const char *key = NULL; (key = next_key(&it->keys, key));)
		if (plan_key(it, plan, key, err) < 0)
			return -1;
	return buffer_check(&it->outcomes, err);
}

static int foresee_outcomes(struct settling *it, struct error *err)
{
	buffer_resize(&it->outcomes, 0);
	for (const char *key = NULL; (key = next_key(&it->keys, key));) {
		SCOPED(found) found = FOUND_INIT;
		int there = lookup(it->bucket, key, LOOKUP_UNIDENTIFIED, &found, err);
		int outcome = there < 0 ? -1 : judge(it->bucket, key, there, &found, err);

		if (outcome < 0)
			return -1;
		buffer_add_char(&it->outcomes, (char)outcome);
	}
	return buffer_check(&it->outcomes, err);
}

static int commit_keys(struct settling *it, struct error *err)
{
	size_t count = 0;

	if (buffer_check(&it->keys, err) < 0 ||
	    (it->keys.length && (it->options->dry_run ? foresee_outcomes(it, err)
						      : reclaim_and_commit(&it->change, err)) < 0))
		return -1;
	for (const char *key = NULL; (key = next_key(&it->keys, key));) {
		const char *why = buffer_next_item(&it->keys, key);
		char outcome = it->outcomes.data[count++];

		if (outcome == OUTCOME_BARE)
			tell(it, FINDING_ACCEPTED, key, why,
			     "its bytes stay, private and without metadata");
		else if (outcome != OUTCOME_WHOLE)
			tell(it, FINDING_GIVEN_UP, key, why,
			     outcome == OUTCOME_GONE ? "it is deleted"
						     : "it is deleted, and " SET_ASIDE);
	}
	buffer_resize(&it->keys, 0);
	return 0;
}

static int add_key(void *context, const char *key, const char *why, struct error *err)
{
	struct settling *it = context;

	buffer_add_item(&it->keys, key);
	buffer_add_item(&it->keys, why);
	return it->keys.length < KEYS_AT_ONCE ? 0 : commit_keys(it, err);
}

static int settle_objects(struct settling *it, struct error *err)
{
	OWNED(verifier) verifier = NULL;
	struct verify_options options = {.observer = it->options->observer};

	if (verifier_new(&verifier, &options, err) < 0 ||
	    verifier_check_objects(verifier, it->bucket, add_key, it, err) < 0)
		return -1;
	it->report->damaged += verifier_report(verifier)->damaged;
	return commit_keys(it, err);
}

static int settle_nameless(struct walk *walk, const struct walk_entry *entry, struct error *err)
{
	struct settling *it = CONTAINER_OF(walk, struct settling, walk);

	if (entry->kind != WALK_DAMAGED)
		return 0;
	return settle_doubt(
		it, &(struct bucket_doubt){SOURCE_SEGMENT, entry->path, entry->problem, NULL}, err);
}

/* Before, for the doubts that only it notes. After, for the files that are now taken as they are.
 */
static int reconcile(const struct settling *it, struct error *err)
{
	struct reconcile_options options = {.observer = it->options->observer};
	struct reconcile_report ignored = {0};

	options.observer.found = NULL;
	return it->options->dry_run ? 0 : reconcile_files(it->bucket, &options, &ignored, err);
}

int objctl_settle(struct bucket *bucket, const struct settle_options *options,
		  struct settle_report *report, struct error *err)
{
	SCOPED(settling)
	it = {.walk = {bucket, settle_nameless},
	      .bucket = bucket,
	      .options = options,
	      .report = report};

	change_init(&it.change, bucket, plan_keys);
	if (bucket->dir < 0)
		return 0;
	if ((!options->dry_run && bucket_admit_write(bucket, err) < 0) ||
	    catalog_check_rows(bucket, err) < 0 || reconcile(&it, err) < 0 ||
	    settle_doubts(&it, err) < 0 || settle_objects(&it, err) < 0 || reconcile(&it, err) < 0)
		return -1;
	return walk_elsewhere(&it.walk, err);
}
