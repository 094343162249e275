/*
 * A listing finds what may be due. Each version is then judged with its tags, and
 * once more under the writer lock, so that one which has since been replaced,
 * tagged anew or made current stays.
 */
#include "maintain/lifecycle.h"

#include "object/history.h"
#include "object/upload.h"
#include "ruleset/expiry.h"
#include "store/observer.h"

#include <objctl/history.h>
#include <stdio.h>
#include <string.h>

/* The key whose versions are being listed, newest first. */
struct history {
	char key[KEY_MAX + 1];
	struct version latest;
	int64_t latest_created;
	int64_t successor_created;
	uint64_t noncurrent; /* how many have been seen, delete markers apart */
	bool older_stay;
};

struct pass {
	struct bucket *bucket;
	const struct gc_options *options;
	struct gc_report *report;
	json_t *rules;
	int64_t now;
	int64_t day;
	bool has_history;
	uint64_t seen;
	struct history history;
};

struct candidate {
	const struct pass *pass;
	struct expiry_subject subject;
	struct version version;
	int64_t modified;
	struct expiry expiry;
};

static void pass_release(struct pass *pass)
{
	json_decref(pass->rules);
}

static bool is_due(const struct pass *pass, const struct expiry_subject *subject,
		   struct expiry *out)
{
	return expiry_find(pass->rules, subject, pass->day, out) && out->at <= pass->now;
}

static bool confirm(void *context, const struct object_info *found, bool is_latest)
{
	struct candidate *candidate = context;
	struct expiry_subject subject = candidate->subject;

	subject.size = found->content.size;
	subject.tags = &found->meta.tags;
	return found->version.order == candidate->version.order &&
	       found->modified == candidate->modified &&
	       is_latest == (subject.action != EXPIRE_NONCURRENT) &&
	       is_due(candidate->pass, &subject, &candidate->expiry);
}

/* A lock does not stop a delete marker from hiding the current version. */
static int carry_out(struct candidate *candidate, const char *id, struct error *err)
{
	const struct pass *pass = candidate->pass;
	enum expiry_action action = candidate->subject.action;
	struct delete_request request = {
		.key = candidate->subject.key,
		.version.id = action == EXPIRE_CURRENT ? NULL : id,
		.must_exist = true,
		.confirm = confirm,
		.context = candidate,
	};
	OWNED(object) object = NULL;

	if (object_open_version(&object, pass->bucket, request.key, &request.version, err) < 0)
		return -1;
	if (!confirm(candidate, object_info(object), action != EXPIRE_NONCURRENT) ||
	    (request.version.id && lock_holds(&object_info(object)->meta.lock, false)))
		return 0;
	return pass->options->dry_run || object_delete(pass->bucket, &request, err) == 0 ? 1 : -1;
}

static void tell(struct pass *pass, const struct candidate *candidate, const char *id)
{
	const struct expiry_subject *subject = &candidate->subject;
	bool is_current = subject->action == EXPIRE_CURRENT;
	uint64_t bytes = is_current && pass->has_history ? 0 : subject->size;
	char detail[RULE_ID_MAX + 64];

	if (is_current)
		(void)snprintf(detail, sizeof(detail), "rule %s", candidate->expiry.rule);
	else
		(void)snprintf(detail, sizeof(detail), "%s %s, rule %s",
			       candidate->version.is_marker ? "delete marker" : "version", id,
			       candidate->expiry.rule);
	pass->report->expired++;
	pass->report->bytes_freed += bytes;
	observer_tell(&pass->options->observer, FINDING_EXPIRED, subject->key, detail, bytes);
}

static bool was_overtaken(enum error_code code)
{
	return code == ERR_NO_OBJECT || code == ERR_NO_VERSION || code == ERR_ETAG_MISMATCH ||
	       code == ERR_NOTHING_TO_MATCH || code == ERR_CHANGED || code == ERR_LOCKED;
}

/* Returns 1 if it was ended, or in a dry run would be, and 0 if it stays. */
static int expire(struct pass *pass, struct candidate *candidate, struct error *err)
{
	char id[VERSION_ID_SIZE];
	int ended;

	if (!is_due(pass, &candidate->subject, &candidate->expiry))
		return 0;
	ended = carry_out(candidate, version_id_format(id, &candidate->version), err);
	if (ended > 0)
		tell(pass, candidate, id);
	if (ended >= 0)
		return ended;
	if (err->code != ERR_DAMAGED)
		return was_overtaken(err->code) ? 0 : -1;
	pass->report->damaged++;
	observer_tell(&pass->options->observer, FINDING_DAMAGED, candidate->subject.key,
		      err->message, 0);
	return 0;
}

static int finish_key(struct pass *pass, struct error *err)
{
	const struct history *history = &pass->history;
	struct candidate marker = {
		.pass = pass,
		.subject = {EXPIRE_MARKER, history->key, .since = history->latest_created},
		.version = history->latest,
		.modified = history->latest_created,
	};

	return history->latest.is_marker && !history->older_stay ? expire(pass, &marker, err) : 0;
}

static int judge_latest(struct pass *pass, struct candidate *candidate, struct error *err)
{
	struct history *history = &pass->history;

	if (finish_key(pass, err) < 0)
		return -1;
	*history = (struct history){.latest = candidate->version,
				    .latest_created = candidate->modified};
	text_copy(history->key, sizeof(history->key), candidate->subject.key);
	candidate->subject.action = EXPIRE_CURRENT;
	candidate->subject.since = candidate->modified;
	return candidate->version.is_marker ? 0 : expire(pass, candidate, err);
}

static int judge_older(struct pass *pass, struct candidate *candidate, struct error *err)
{
	struct history *history = &pass->history;
	int ended;

	candidate->subject.action = EXPIRE_NONCURRENT;
	candidate->subject.since =
		(int64_t)larger((uint64_t)history->successor_created, candidate->version.order);
	candidate->subject.newer = history->noncurrent;
	history->noncurrent += !candidate->version.is_marker;
	ended = expire(pass, candidate, err);
	history->older_stay |= ended == 0;
	return ended;
}

static int visit_version(void *context, const struct version_entry *version, struct error *err)
{
	struct pass *pass = context;
	const struct list_entry *entry = &version->entry;
	bool is_older = strcmp(entry->key, pass->history.key) == 0;
	struct candidate candidate = {
		.pass = pass,
		.subject = {.key = entry->key, .size = entry->size},
		.version = entry->version,
		.modified = entry->modified,
	};

	if (observer_progress(&pass->options->observer, pass->seen++, err) < 0 ||
	    (is_older ? judge_older : judge_latest)(pass, &candidate, err) < 0)
		return -1;
	/* Not its time alone, which a move or an import keeps from long before. */
	pass->history.successor_created = (int64_t)larger(
		entry->version.order, entry->modified > 0 ? (uint64_t)entry->modified : 0);
	return 0;
}

static int visit_upload(void *context, const char *id, struct error *err)
{
	struct pass *pass = context;
	SCOPED(upload) upload = UPLOAD_INIT;
	struct expiry_subject subject = {.action = EXPIRE_UPLOAD, .key = upload.info.key};
	struct expiry expiry;
	uint64_t bytes = 0;

	if (observer_progress(&pass->options->observer, pass->seen++, err) < 0)
		return -1;
	if (upload_open(&upload, &(struct upload_ref){pass->bucket, NULL, id}, UPLOAD_IF_IDLE,
			err) < 0)
		return err->code == ERR_NO_UPLOAD || err->code == ERR_BUSY ? 0 : -1;
	subject.since = upload.info.created;
	if (!*subject.key || !is_due(pass, &subject, &expiry))
		return 0;
	if (!pass->options->dry_run && upload_remove(&upload, &bytes, err) < 0)
		return -1;
	pass->report->uploads++;
	pass->report->bytes_freed += bytes;
	observer_tell(&pass->options->observer, FINDING_UPLOAD_REMOVED, subject.key, id, bytes);
	return 0;
}

static int expire_versions(struct pass *pass, struct error *err)
{
	char prefix[KEY_MAX + 1];
	struct version_query query = {.keys.prefix = prefix};
	struct bucket_settings settings;

	if (!expiry_scope(pass->rules, false, prefix))
		return 0;
	if (bucket_settings(pass->bucket, &settings, err) < 0)
		return -1;
	pass->has_history = settings.versioning != VERSIONING_OFF;
	if (object_list_versions(pass->bucket, &query, visit_version, pass, NULL, err) < 0)
		return -1;
	return finish_key(pass, err) < 0 ? -1 : 0;
}

int lifecycle_run(struct bucket *bucket, const struct gc_options *options, struct gc_report *report,
		  struct error *err)
{
	SCOPED(pass)
	pass = {
		.bucket = bucket,
		.options = options,
		.report = report,
		.now = time_seconds(clock_now()),
		.day = options->day_seconds ? (int64_t)smaller(options->day_seconds, INT32_MAX)
					    : DAY_SECONDS,
	};
	char prefix[KEY_MAX + 1];

	if (ruleset_load(bucket, &ruleset_lifecycle, &pass.rules, err) < 0) {
		if (err->code != ERR_DAMAGED)
			return -1;
		report->damaged++;
		observer_tell(&options->observer, FINDING_DAMAGED, "", err->message, 0);
	}
	if (expiry_scope(pass.rules, true, prefix) &&
	    upload_each(bucket, visit_upload, &pass, err) < 0)
		return -1;
	return expire_versions(&pass, err);
}
