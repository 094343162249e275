#include "maintain/doubts.h"

#include "object/upload.h"
#include "store/bucket_settings.h"
#include "store/clock_watch.h"
#include "store/document.h"
#include "store/handle.h"
#include "store/lookup.h"
#include "store/observer.h"
#include "store/recover.h"
#include "store/segment.h"
#include "store/tablet.h"

#include <inttypes.h>
#include <objctl/ruleset.h>
#include <stdio.h>
#include <string.h>

#define PATH_SIZE 96

struct survey {
	struct bucket *bucket;
	bool thorough;
	doubt_visit *visit;
	void *context;
	struct state state;
	struct manifest manifest;
	uint64_t lost; /* the first record that could not be read, or 0 */
};

static void survey_release(struct survey *survey)
{
	manifest_release(&survey->manifest);
}

static int tell(struct survey *survey, enum doubt_source source, const char *name,
		const char *detail, struct error *err)
{
	char path[PATH_SIZE];

	(void)snprintf(path, sizeof(path), PRIVATE_DIR "%s%s", *name ? "/" : "", name);
	return survey->visit(survey->context, &(struct bucket_doubt){source, path, detail, NULL},
			     err);
}

static int tell_of_segment(struct survey *survey, struct bucket_doubt doubt,
			   const struct segment *segment, const char *suffix, struct error *err)
{
	char path[PATH_SIZE] = LOG_PATH "/";

	segment_name(path + strlen(path), segment, suffix);
	doubt.path = path;
	return survey->visit(survey->context, &doubt, err);
}

static int tell_of_note(void *context, const struct doubt *doubt, struct error *err)
{
	return doubt->key[0] ? 0 : tell(context, SOURCE_NOTE, "", doubt->detail, err);
}

static int check_damaged_segments(struct survey *survey, struct error *err)
{
	SCOPED(segments) kept = {0};
	struct bucket_doubt doubt = {SOURCE_SEGMENT,
				     .detail = "recovery found this log damaged, or no part of "
					       "this bucket's, and a write may be lost"};

	if (segments_init(&kept, survey->bucket, DAMAGED_SUFFIX, err) < 0)
		return -1;
	for (size_t i = 0; i < kept.count; i++)
		if (tell_of_segment(survey, doubt, &kept.items[i], DAMAGED_SUFFIX, err) < 0)
			return -1;
	return 0;
}

/* The log may have moved on since the survey's state was read. */
static int is_stray(struct survey *survey, const struct segment *segment, struct error *err)
{
	SCOPED(manifest) manifest = {0};
	struct bucket *bucket = survey->bucket;
	struct state now;

	if (manifest_find(&survey->manifest, segment) ||
	    (segment->first >= survey->state.checkpoint.segment.first &&
	     segment->first < survey->state.end.segment.first) ||
	    segment_equal(segment, &survey->state.end.segment))
		return 0;
	bool is_later = segment->first >= survey->state.end.segment.first;
	int holds = segment_holds(bucket, segment, is_later ? 0 : RECORD_PACKED, err);

	if (holds <= 0 || state_peek(bucket, &now, err) < 0 ||
	    manifest_read(&manifest, bucket, &now, err) < 0)
		return holds == 0 ? 0 : -1;
	if (is_later)
		return segment_equal(&now.end.segment, &survey->state.end.segment);
	return !manifest_find(&manifest, segment) && segment_may_exist(bucket, segment, "");
}

static int check_strays(struct survey *survey, struct error *err)
{
	SCOPED(segments) all = {0};
	struct bucket_doubt doubt = {
		SOURCE_SEGMENT, .detail = "this segment is no part of the log, and is not used"};

	if (segments_init(&all, survey->bucket, "", err) < 0)
		return -1;
	for (size_t i = 0; i < all.count; i++) {
		int stray = is_stray(survey, &all.items[i], err);

		if (stray < 0 ||
		    (stray && tell_of_segment(survey, doubt, &all.items[i], "", err) < 0))
			return -1;
	}
	return 0;
}

static int note_loss(void *context, const struct entry *entry, struct error *err)
{
	struct survey *survey = context;

	(void)err;
	if (entry->kind == ENTRY_LOST && !survey->lost)
		survey->lost = entry->row.at.sequence;
	return 0;
}

/* Compaction may have taken it since the survey's manifest was read. */
static int is_still_kept(struct bucket *bucket, const struct tablet *tablet, struct error *err)
{
	SCOPED(manifest) manifest = {0};
	struct state now;

	if (state_peek(bucket, &now, err) < 0 || manifest_read(&manifest, bucket, &now, err) < 0)
		return -1;
	const struct tablet *listed = manifest_find(&manifest, &tablet->segment);

	return listed && listed->status == tablet->status;
}

static int check_tablet(struct survey *survey, const struct tablet *tablet, struct error *err)
{
	struct bucket *bucket = survey->bucket;
	char detail[200];
	uint64_t size = 0;
	int there = segment_size(bucket, &tablet->segment, &size, err);
	bool reads = survey->thorough || !there || size < tablet->size ||
		     !segment_may_exist(bucket, &tablet->segment, SUMMARY_SUFFIX);

	survey->lost = 0;
	if (there < 0 || (reads && tablet_visit(bucket, tablet, note_loss, survey, err) < 0))
		return -1;
	if (there && size >= tablet->size && !survey->lost)
		return 0;
	(void)snprintf(detail, sizeof(detail), "this tablet is %s%s",
		       !there		     ? "missing"
		       : size < tablet->size ? "cut short"
					     : "damaged",
		       survey->lost ? ", and nothing names all of its keys; a packed object that "
				      "is older may be out of date"
				    : "");
	int kept = is_still_kept(bucket, tablet, err);

	return kept <= 0
		       ? kept
		       : tell_of_segment(survey,
					 (struct bucket_doubt){SOURCE_TABLET, NULL, detail, tablet},
					 &tablet->segment, "", err);
}

static int check_open_log(struct survey *survey, struct error *err)
{
	const struct state *state = &survey->state;
	struct position from = {state->checkpoint.segment, 0, state->checkpoint.segment.first};
	struct bucket_doubt doubt = {
		SOURCE_LOG, .detail = "the log is damaged, and nothing names all of its "
				      "keys; a packed object that is older may be out of date"};
	struct state now;

	survey->lost = 0;
	if (entries_between(survey->bucket, &from, &state->end, note_loss, survey, err) < 0 ||
	    state_peek(survey->bucket, &now, err) < 0)
		return -1;
	if (!survey->lost || survey->lost < now.checkpoint.segment.first)
		return 0;
	return tell_of_segment(survey, doubt,
			       survey->lost < state->end.segment.first ? &from.segment
								       : &state->end.segment,
			       "", err);
}

static int check_tablets(struct survey *survey, struct error *err)
{
	const struct manifest *manifest = &survey->manifest;

	if (manifest->remade &&
	    tell(survey, SOURCE_MANIFEST, MANIFEST_FILE,
		 "it was lost or out of date, and is made anew; a tablet that went missing with it "
		 "would not show",
		 err) < 0)
		return -1;
	for (size_t i = 0; i < manifest->count; i++)
		if (tablet_counts(&manifest->tablets[i]) &&
		    manifest->tablets[i].segment.first < survey->state.checkpoint.segment.first &&
		    check_tablet(survey, &manifest->tablets[i], err) < 0)
			return -1;
	return survey->state.last_tablet ? check_open_log(survey, err) : 0;
}

static int check_own_files(struct survey *survey, struct error *err)
{
	SCOPED(pairs) names = {0};
	SCOPED(buffer) text = {0};
	char path[DOCUMENT_PATH_SIZE];
	int doubted = bucket_settings_in_doubt(survey->bucket, err);

	if (doubted < 0 || bucket_document_names(survey->bucket, &names, err) < 0 ||
	    (doubted &&
	     tell(survey, SOURCE_CONFIG, CONFIG_FILE,
		  "it is missing or damaged, or is not the one that was last set", err) < 0))
		return -1;
	for (size_t i = 0; i < names.count; i++)
		if (bucket_document(survey->bucket, names.items[i].name, &text, err) < 0 &&
		    (err->code != ERR_DAMAGED ||
		     tell(survey, SOURCE_DOCUMENT, document_path(path, names.items[i].name),
			  "it is missing, or is not the one that was last set", err) < 0))
			return -1;
	return 0;
}

static int count_upload(void *context, const char *id, struct error *err)
{
	(void)id;
	(void)err;
	*(bool *)context = true;
	return 0;
}

/* Whatever cannot be read counts as going by age. */
static bool goes_by_age(struct bucket *bucket)
{
	SCOPED(buffer) text = {0};
	struct bucket_settings settings;
	struct error ignored;
	bool has_uploads = false;

	return bucket_settings(bucket, &settings, &ignored) < 0 || settings.object_lock ||
	       bucket_document(bucket, ruleset_lifecycle.name, &text, &ignored) != 0 ||
	       upload_each(bucket, count_upload, &has_uploads, &ignored) < 0 || has_uploads;
}

/* Returns 1 if it is in doubt, else 0. */
static int check_clock(struct survey *survey, struct error *err)
{
	char detail[200];

	clock_watch(&survey->state);
	if (!survey->state.clock_gain || !goes_by_age(survey->bucket))
		return 0;
	(void)snprintf(detail, sizeof(detail),
		       "the clock was set forward by %" PRIu64
		       " hours, so nothing expires, and retention lasts that much longer",
		       survey->state.clock_gain / 3600);
	return tell(survey, SOURCE_CLOCK, "", detail, err) < 0 ? -1 : 1;
}

int doubts_visit(struct bucket *bucket, bool thorough, doubt_visit *visit, void *context,
		 struct error *err)
{
	SCOPED(survey) survey = {bucket, thorough, visit, .context = context};

	if (doubts_each(bucket, tell_of_note, &survey, err) < 0 ||
	    check_own_files(&survey, err) < 0)
		return -1;
	if (bucket->log_dir < 0)
		return 0;
	if (state_peek(bucket, &survey.state, err) < 0 ||
	    manifest_read(&survey.manifest, bucket, &survey.state, err) < 0 ||
	    check_damaged_segments(&survey, err) < 0 || check_strays(&survey, err) < 0 ||
	    check_tablets(&survey, err) < 0)
		return -1;
	return check_clock(&survey, err) < 0 ? -1 : 0;
}

static int pass_on(void *context, const struct bucket_doubt *doubt, struct error *err)
{
	(void)err;
	observer_tell(context, FINDING_DAMAGED, doubt->path, doubt->detail, 0);
	return 0;
}

int doubts_of_bucket(struct bucket *bucket, bool thorough, const struct observer *observer,
		     struct error *err)
{
	struct observer own = *observer;

	return doubts_visit(bucket, thorough, pass_on, &own, err);
}

struct sifting {
	struct bucket *bucket;
	int (*visit)(void *context, const struct doubt *doubt, struct error *err);
	void *context;
};

static int pass_unless_back(void *context, const struct doubt *doubt, struct error *err)
{
	SCOPED(found) found = FOUND_INIT;
	struct sifting *it = context;
	struct error ignored;

	if (!doubt->key[0] ||
	    (doubt->etag[0] && lookup(it->bucket, doubt->key, 0, &found, &ignored) > 0 &&
	     !found.doubt))
		return 0;
	return it->visit(it->context, doubt, err);
}

int doubts_of_keys(struct bucket *bucket,
		   int (*visit)(void *context, const struct doubt *doubt, struct error *err),
		   void *context, struct error *err)
{
	return doubts_each(bucket, pass_unless_back, &(struct sifting){bucket, visit, context},
			   err);
}

int doubts_trust_clock(struct bucket *bucket, struct error *err)
{
	SCOPED(lock) lock = {0};
	struct state state;

	if (writer_lock(&lock, bucket, &state, err) < 0)
		return -1;
	state.clock_gain = 0;
	return state_write_durably(bucket, &state, err);
}

int doubts_check_clock(struct bucket *bucket, bool forgets, const struct observer *observer,
		       struct error *err)
{
	struct observer own = *observer;
	SCOPED(survey) survey = {.bucket = bucket, .visit = pass_on, .context = &own};
	int doubted = state_peek(bucket, &survey.state, err) < 0 ? -1 : check_clock(&survey, err);

	return doubted == 0 && forgets && survey.state.clock_gain ? doubts_trust_clock(bucket, err)
								  : doubted;
}
