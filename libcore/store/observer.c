#include "store/observer.h"
#include "store/slot.h"

const char *finding_kind_name(enum finding_kind kind)
{
	static const char *const names[] = {
		[FINDING_ADDED] = "added",
		[FINDING_CHANGED] = "changed",
		[FINDING_REMOVED] = "removed",
		[FINDING_SKIPPED] = "skipped",
		[FINDING_DAMAGED] = "damaged",
		[FINDING_INDEX_REBUILT] = "index-rebuilt",
		[FINDING_STAGING_REMOVED] = "staging-removed",
		[FINDING_UPLOAD_REMOVED] = "upload-removed",
		[FINDING_TABLET_COMPACTED] = "tablet-compacted",
		[FINDING_EXPIRED] = "expired",
		[FINDING_STRIPPED] = "stripped",
		[FINDING_REFUSED] = "refused",
		[FINDING_REPAIRED] = "repaired",
		[FINDING_GIVEN_UP] = "given-up",
		[FINDING_ACCEPTED] = "accepted",
	};

	return (size_t)kind < COUNT_OF(names) ? names[kind] : "unknown";
}

bool finding_is_trouble(enum finding_kind kind)
{
	return kind == FINDING_SKIPPED || kind == FINDING_DAMAGED || kind == FINDING_STRIPPED ||
	       kind == FINDING_REFUSED || kind == FINDING_REPAIRED || kind == FINDING_GIVEN_UP ||
	       kind == FINDING_ACCEPTED;
}

int observer_progress(const struct observer *observer, uint64_t done, struct error *err)
{
	if (!observer || !observer->progress || observer->progress(observer->context, done))
		return 0;
	return error_set(err, ERR_BUSY, "the work was stopped before its end");
}

void observer_pass(const struct observer *observer, const struct finding *finding)
{
	if (observer && observer->found)
		observer->found(observer->context, finding);
}

void observer_tell(const struct observer *observer, enum finding_kind kind, const char *name,
		   const char *detail, uint64_t bytes)
{
	observer_pass(observer, &(struct finding){kind, SHOWN(name), detail, bytes, NULL});
}
