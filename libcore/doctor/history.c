/* A bucket's state against its log, its tablets and its shadow, and what is in doubt. */
#include "doctor/check.h"
#include "maintain/doubts.h"
#include "store/audit.h"
#include "store/log.h"
#include "store/lookup_file.h"
#include "store/shadow.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

#define SUBJECT_SIZE 192
#define VERIFY_HINT "run `objctl verify`, which recovers what it can and names the rest"

struct inquiry {
	struct doctor *doctor;
	struct bucket *bucket;
	uint64_t keys;
};

static void tell_damage(const struct inquiry *it, const char *path, const char *message,
			const char *remedy)
{
	char subject[SUBJECT_SIZE];
	struct error damage;

	(void)snprintf(subject, sizeof(subject), "%s/%s", it->bucket->name, path);
	error_set(&damage, ERR_DAMAGED, "%s", message);
	error_hint(&damage, remedy);
	doctor_failure(it->doctor, subject, &damage);
}

/* A writer moves the state on before it lets go of a segment. */
static int log_falls_short(struct bucket *bucket, const struct state *state, struct error *err)
{
	struct state now;
	int verdict = log_compare(bucket, state, err);

	if (verdict != LOG_FALLS_SHORT)
		return verdict < 0 ? -1 : 0;
	if (state_peek(bucket, &now, err) < 0)
		return -1;
	return position_equal(&now.end, &state->end) && state->last_tablet;
}

/* Returns 1 if the state is one to go by, else 0. */
static int check_state(const struct inquiry *it, struct error *err)
{
	struct bucket *bucket = it->bucket;
	struct state shadow;
	struct state state;
	bool has_shadow = state_read_shadow(bucket, &shadow) && shadow.end.sequence > 1;
	const char *trouble = NULL;

	if (state_peek(bucket, &state, err) < 0 && err->code != ERR_DAMAGED)
		return -1;
	if (bucket->state_file < 0 ? has_shadow : !state.began && !state.created)
		trouble = "it is missing or unreadable, or the bucket's disk is not mounted";
	else if (has_shadow && (shadow.began != state.began || audit_is_later(&shadow, &state)))
		trouble = "it is an older copy, or another bucket's";
	int is_short = trouble || bucket->state_file < 0 ? 0 : log_falls_short(bucket, &state, err);

	if (is_short > 0)
		trouble =
			"the log's last segment is missing, or lacks the record that it ends with";
	if (trouble)
		tell_damage(it, PRIVATE_DIR "/state", trouble, VERIFY_HINT);
	return is_short < 0 ? -1 : !trouble;
}

static int tell_doubt(void *context, const struct bucket_doubt *doubt, struct error *err)
{
	struct inquiry *it = context;
	struct bucket_settings settings;

	/* Settings that do not load are another check's to tell of. */
	if (doubt->source != SOURCE_CONFIG || bucket_settings(it->bucket, &settings, err) == 0)
		tell_damage(it, doubt->path, doubt->detail, SETTLE_HINT);
	return 0;
}

/* One that knows its ETag ends by itself when the file is back. */
static int count_key(void *context, const struct doubt *doubt, struct error *err)
{
	SCOPED(found) found = FOUND_INIT;
	struct inquiry *it = context;
	int there = doubt->etag[0] ? lookup_file(it->bucket, doubt->key, &found, err) : 0;

	it->keys += doubt->key[0] && !(there > 0 && doubt_has_lapsed(doubt, &found));
	return 0;
}

static int check_doubts(struct inquiry *it, struct error *err)
{
	char message[64];
	struct stat status;

	if (doubts_visit(it->bucket, false, tell_doubt, it, err) < 0 ||
	    doubts_each(it->bucket, count_key, it, err) < 0)
		return -1;
	(void)snprintf(message, sizeof(message), "%" PRIu64 " %s in doubt", it->keys,
		       it->keys == 1 ? "key is" : "keys are");
	if (it->keys)
		tell_damage(it, PRIVATE_DIR "/" DOUBTS_DIR, message, SETTLE_HINT);
	if (sys_stat(it->bucket->dir, PRIVATE_DIR "/" SET_ASIDE_DIR, &status) == 0)
		doctor_tell(it->doctor, DOCTOR_NOTE, it->bucket->name,
			    "take what you need from there, and remove that directory",
			    "it has files in " PRIVATE_DIR "/" SET_ASIDE_DIR);
	return 0;
}

void doctor_check_history(struct doctor *doctor, const struct doctor_target *target)
{
	struct inquiry it = {.doctor = doctor};
	struct error err;

	if (!doctor->store)
		return;
	int sound = handle_inspect(&it.bucket, doctor->store, target->subject, &err) < 0
			    ? -1
			    : check_state(&it, &err);

	if ((sound < 0 || (sound && check_doubts(&it, &err) < 0)) && err.code != ERR_NO_BUCKET)
		doctor_failure(doctor, target->subject, &err);
	if (it.bucket)
		handle_free(it.bucket);
}

void doctor_check_shadows(struct doctor *doctor, const struct doctor_target *target)
{
	SCOPED(directory) shadows = DIRECTORY_INIT;
	struct stat status;

	if (directory_init(&shadows, target->dir, SHADOWS_PATH) < 0)
		return;
	while (directory_next(&shadows) > 0)
		if (sys_stat(target->dir, shadows.name, &status) < 0 && errno == ENOENT &&
		    sys_stat(shadows.fd, shadows.name, &status) == 0)
			doctor_tell(
				doctor, DOCTOR_NOTE, shadows.name,
				"put it back; or if that was meant, remove its directory in " SHADOWS_PATH,
				"this bucket was moved away or removed by hand");
}
