#include "object/history.h"

#include "object/txn.h"
#include "store/clock_watch.h"
#include "store/doubt.h"
#include "store/handle.h"
#include "store/info.h"
#include "store/slot.h"

#include <objctl/clock.h>

#define DAY_SECONDS 86400
#define YEAR_SECONDS 31557600

static bool retention_holds_at(const struct object_lock *lock, bool bypass_governance, int64_t now)
{
	if (lock->mode == RETENTION_NONE ||
	    (lock->mode == RETENTION_GOVERNANCE && bypass_governance))
		return false;
	return lock->until > now;
}

static bool retention_holds(const struct object_lock *lock, bool bypass_governance)
{
	return retention_holds_at(lock, bypass_governance, time_seconds(clock_now()));
}

bool lock_holds(const struct object_lock *lock, bool bypass_governance)
{
	return lock->legal_hold || retention_holds(lock, bypass_governance);
}

bool retention_is_kept(const struct object_lock *lock, const struct object_lock *next,
		       bool bypass_governance)
{
	return !retention_holds(lock, bypass_governance) ||
	       (next->mode == lock->mode && next->until >= lock->until);
}

int lock_check(const struct plan *plan, const char *key, const struct object_info *info,
	       bool bypass_governance, struct error *err)
{
	const struct object_lock *lock = &info->meta.lock;
	char until[TIME_TEXT_SIZE];

	if (info->meta.in_doubt && plan->settings.object_lock) {
		error_set(err, ERR_LOCKED, "%s/%s has lost its metadata, and may be locked",
			  plan->bucket->name, SHOWN(key));
		return error_hint(err, SETTLE_HINT);
	}
	if (!lock->legal_hold &&
	    !retention_holds_at(lock, bypass_governance, clock_trusted_seconds(plan->state)))
		return 0;
	if (lock->legal_hold)
		return error_set(err, ERR_LOCKED, "%s/%s is under a legal hold", plan->bucket->name,
				 SHOWN(key));
	return error_set(err, ERR_LOCKED, "%s/%s is under %s retention until %s",
			 plan->bucket->name, SHOWN(key), retention_mode_name(lock->mode),
			 time_format_seconds(until, TIME_RFC3339, lock->until));
}

int lock_check_allowed(const struct plan *plan, const struct object_lock *lock, struct error *err)
{
	if (plan->settings.object_lock || (lock->mode == RETENTION_NONE && !lock->legal_hold))
		return 0;
	return error_set(err, ERR_INVALID,
			 "the bucket %s does not have object_lock, so nothing in it can be locked",
			 plan->bucket->name);
}

/* The time, so that ids from different buckets keep their order when one is imported into another.
 */
static uint64_t next_order(struct plan *plan)
{
	plan->state->last_order = larger(plan->state->last_order + 1, (uint64_t)clock_now());
	return plan->state->last_order;
}

/* Returns as plan_lookup, but fails if what is there is locked. */
static int find_unlocked(struct plan *plan, const char *key, struct error *err)
{
	SCOPED(found) found = FOUND_INIT;
	int there = plan_lookup(plan, key, &found, NULL, err);

	return there > 0 && lock_check(plan, key, &found.info, false, err) < 0 ? -1 : there;
}

static int note_lost_version(struct plan *plan, const char *key, const struct found *found,
			     struct error *err)
{
	char slot[KEY_SIZE];
	struct doubt doubt;

	doubt_init(&doubt, DOUBT_MISSING, slot_of_version(slot, key, &found->info.version),
		   plan->log.at.sequence,
		   "it could not be read when a later version took its place");
	doubt.record = found->record;
	return plan_add_doubt(plan, &doubt, err);
}

int history_archive(struct plan *plan, const char *key, struct origin *source, bool new_id,
		    struct error *err)
{
	SCOPED(found) occupant = FOUND_INIT;
	struct version *version = &source->found.info.version;
	char slot[KEY_SIZE];

	if (source->found.held)
		return found_check(plan->bucket, source->key, &source->found, err);
	/* Its bytes are lost already, and must not stand in the way of new ones. */
	if (source->found.damaged && source->found.place == PLACE_PACKED &&
	    (source->found.lost || !source->found.doubt))
		return note_lost_version(plan, key, &source->found, err);
	/* A file from outside is a null version too, and a copy by hand repeats an id. */
	int taken = new_id ? 1
			   : plan_lookup(plan, slot_of_version(slot, key, version), &occupant, NULL,
					 err);
	bool restamp = taken || version->order == 0 || source->found.damaged;

	if (taken < 0)
		return -1;
	if (taken || version->order == 0)
		version->order = next_order(plan);
	version->has_id = version->has_id || taken;
	return relink_add(plan, source, restamp ? RELINK_RESTAMP : 0,
			  slot_of_version(slot, key, version), RECORD_RELOCATED, err);
}

/* Makes way for a new version, and sets `version` to what that will be. Returns whether there was
 * an object. */
static int displace(struct plan *plan, const char *key, struct version *version, struct error *err)
{
	SCOPED(origin) current = ORIGIN_INIT(key);
	bool has_id = plan->settings.versioning == VERSIONING_ENABLED;
	char slot[KEY_SIZE];
	int there = origin_find(&current, plan, err);
	bool kept = there > 0 && (has_id || current.found.info.version.has_id);

	plan_check_ahead(plan);
	if (there < 0 || (kept && history_archive(plan, key, &current, false, err) < 0))
		return -1;
	*version = (struct version){.order = next_order(plan), .has_id = has_id};
	int replaces = has_id ? 0 : find_unlocked(plan, slot_of_version(slot, key, version), err);
	struct step removal = {.type = RECORD_DELETE, .flags = RECORD_RELOCATED, .key = slot};

	return replaces < 0 || (replaces && plan_add(plan, &removal, err) < 0) ? -1 : there;
}

int history_put(struct plan *plan, struct step *step, struct object_info *info, struct error *err)
{
	const struct default_retention *retention = &plan->settings.retention;
	struct object_lock *lock = &info->meta.lock;

	if (lock_check_allowed(plan, lock, err) < 0)
		return -1;
	if (plan->settings.versioning == VERSIONING_OFF)
		return plan_add(plan, step, err);
	if (key_is_slot(step->key) ? find_unlocked(plan, step->key, err) < 0
				   : displace(plan, step->key, &info->version, err) < 0)
		return -1;
	if (lock->mode == RETENTION_NONE && retention->mode != RETENTION_NONE) {
		lock->mode = retention->mode;
		lock->until = time_seconds(clock_now()) + (int64_t)retention->days * DAY_SECONDS +
			      (int64_t)retention->years * YEAR_SECONDS;
	}
	step->flags |= RECORD_STAMP;
	return plan_add(plan, step, err);
}

int history_delete(struct plan *plan, const char *key, struct version *marker, struct error *err)
{
	SCOPED(object_info) info = {0};
	struct content nothing = content_of_nothing();
	struct step step = {.type = RECORD_DELETE, .key = key};
	char slot[KEY_SIZE];

	*marker = (struct version){0};
	if (plan->settings.versioning == VERSIONING_OFF || key_is_slot(key))
		return plan_add(plan, &step, err);
	step.flags = RECORD_RELOCATED;
	if (displace(plan, key, marker, err) < 0 || plan_add(plan, &step, err) < 0 ||
	    info_init(&info, &nothing, NULL, err) < 0)
		return -1;
	marker->is_marker = true;
	info.version = *marker;
	step = (struct step){.type = RECORD_PUT,
			     .flags = RECORD_INLINE,
			     .key = slot_of_version(slot, key, marker),
			     .info = &info};
	return plan_add(plan, &step, err);
}
