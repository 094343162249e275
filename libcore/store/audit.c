#include "store/audit.h"

#include "store/cursor.h"
#include "store/doubt.h"
#include "store/handle.h"
#include "store/held.h"
#include "store/log.h"
#include "store/manifest.h"
#include "store/replay.h"
#include "store/segment.h"
#include "store/shadow.h"
#include "store/sharing.h"

#include <inttypes.h>

/* A file that is removed and made again often gets the same inode, but not the same birth. */
static bool add_identity(uint64_t *sum, int fd)
{
	struct statx status = {0};

	if (statx(fd, "", AT_EMPTY_PATH, STATX_INO | STATX_BTIME, &status) < 0)
		return false;
	if (status.stx_mask & STATX_BTIME)
		*sum = *sum * 31 +
		       ((uint64_t)status.stx_btime.tv_sec << 30 | status.stx_btime.tv_nsec);
	*sum = *sum * 31 + status.stx_ino;
	return true;
}

/* The state file counts too, since rsync keeps the directories of an earlier copy. */
uint64_t audit_home(const struct bucket *bucket)
{
	uint64_t sum = 0;

	return bucket->filesystem.keeps_inodes && add_identity(&sum, bucket->private_dir) &&
			       add_identity(&sum, bucket->state_file)
		       ? sum << 1 | 2
		       : 1;
}

/* An older release leaves the serial at 0. */
bool audit_is_later(const struct state *shadow, const struct state *state)
{
	if (shadow->end.sequence != state->end.sequence)
		return shadow->end.sequence > state->end.sequence;
	return state->home ? shadow->serial > state->serial
			   : shadow->end.segment.first > state->end.segment.first;
}

int audit_passes(struct bucket *bucket, const struct state *state, bool opening, struct error *err)
{
	struct state shadow;

	if (state->home != bucket->home || state_went_back(bucket, state))
		return 0;
	if (!opening && is_shared(bucket))
		return 1;
	if (state_read_shadow(bucket, &shadow)
		    ? shadow.began != state->began || audit_is_later(&shadow, state)
		    : opening && bucket->shadow_file >= 0)
		return 0;
	int log = log_compare(bucket, state, err);

	return log < 0 ? -1
		       : log == LOG_AGREES || (log == LOG_GOES_ON && state->phase != PHASE_IDLE);
}

static int note(struct bucket *bucket, struct state *state, const struct doubt *doubt,
		struct error *err)
{
	struct error warning;

	error_set(&warning, ERR_DAMAGED, "bucket %s: %s", bucket->name, doubt->detail);
	error_hint(&warning, SETTLE_HINT);
	store_warn(bucket->store, &warning);
	state->rebuilds = (uint64_t)clock_now();
	return doubt_add(bucket, state, doubt, err);
}

/* Whether the log reaches as far as that state says: 1 or 0. */
static int log_reaches(struct bucket *bucket, const struct state *state, struct error *err)
{
	SCOPED(segments) all = {0};
	int log = log_compare(bucket, state, err);

	if (log != LOG_FALLS_SHORT)
		return log < 0 ? -1 : 1;
	if (segments_init(&all, bucket, "", err) < 0)
		return -1;
	return all.count > 0 && all.items[all.count - 1].first >= state->end.sequence &&
	       state->end.sequence > 1;
}

/* Without its checkpoint, nothing tells which records are safe to replay; so none is. */
static int adopt_log(struct bucket *bucket, const struct segment *last, struct state *state,
		     struct error *err)
{
	struct log_end end = {{*last, 0, last->first}, {0, 0}};
	struct doubt doubt;

	if (replay_find_end(bucket, &end, err) < 0)
		return -1;
	state->checkpoint = state->end = end.at;
	state->last = end.last;
	if (end.at.sequence == 1)
		return 0;
	doubt_init(&doubt, DOUBT_HISTORY, NULL, 0,
		   "its state was lost, and is made anew; if that followed a crash, the last "
		   "writes before it may be missing");
	return note(bucket, state, &doubt, err);
}

static int start_state(struct bucket *bucket, struct state *state, struct error *err)
{
	SCOPED(segments) all = {0};

	*state = (struct state){.created = (uint64_t)clock_now(), .end.sequence = 1};
	state->began = state->created;
	if (segments_init(&all, bucket, "", err) < 0)
		return -1;
	if (all.count > 0 ? adopt_log(bucket, &all.items[all.count - 1], state, err) < 0 ||
				    replay_find_tablets(bucket, state, err) < 0
			  : segment_create(bucket, 1, false, &state->end.segment, &state->reserved,
					   err) < 0)
		return -1;
	state->checkpoint = state->end;
	/* The directories may be the work of a process that died before it synced them. */
	if (sys_fsync(bucket->private_dir) < 0 || sys_fsync(bucket->dir) < 0 ||
	    sys_fsync(bucket->store->dir) < 0)
		return bucket_errno(bucket, err, "start its log");
	return 0;
}

/* For a state that is all there is, and lacks changes that the bucket is known to have had. */
static int note_lost_history(struct bucket *bucket, struct state *state, const struct state *shadow,
			     bool is_whole_bucket, struct error *err)
{
	bool same_log = shadow->began == state->began;
	uint64_t reached = shadow->end.sequence;
	struct doubt doubt;

	if (same_log ? reached <= state->end.sequence
		     : (reached <= 1 || is_whole_bucket) && !(shadow->flags & STATE_HAS_DOUBTS))
		return 0;
	if (same_log)
		doubt_init(&doubt, DOUBT_HISTORY, NULL, 0,
			   "its " PRIVATE_DIR " directory is an earlier copy, which lacks the last "
			   "%" PRIu64 " or more of its changes",
			   reached - state->end.sequence);
	else
		doubt_init(&doubt, DOUBT_HISTORY, NULL, 0,
			   "its " PRIVATE_DIR " directory was removed or replaced, or its disk is "
			   "not mounted; any packed objects, versions and uploads were in there");
	return note(bucket, state, &doubt, err);
}

static void take_shadow(struct bucket *bucket, struct state *state, const struct state *shadow,
			bool was_lost)
{
	uint64_t generation = larger(state->generation, shadow->generation);
	struct error warning;

	error_set(&warning, ERR_DAMAGED, "the state of the bucket %s was %s, and is made anew",
		  bucket->name, was_lost ? "lost" : "an older copy");
	error_hint(&warning, "its log and its shadow have all that is needed, so nothing is lost");
	store_warn(bucket->store, &warning);
	*state = *shadow;
	state->generation = generation;
}

int audit_choose_state(struct bucket *bucket, struct state *state, bool whole, struct error *err)
{
	struct state shadow;
	int known = whole ? 1 : state_read_spare(bucket, state, err);
	bool has_shadow = state_read_shadow(bucket, &shadow);
	bool same_log = known > 0 && has_shadow && shadow.began == state->began;
	int prefers = has_shadow && (known == 0 || (same_log && audit_is_later(&shadow, state)))
			      ? log_reaches(bucket, &shadow, err)
			      : 0;

	if (known < 0 || prefers < 0)
		return -1;
	if (prefers) {
		take_shadow(bucket, state, &shadow, !known);
		return 1;
	}
	if (!known && start_state(bucket, state, err) < 0)
		return -1;
	/* The spare copy is older, which only makes for a longer replay. */
	if (known && !whole)
		state->phase = PHASE_REDOING;
	if (state_went_back(bucket, state))
		state->rebuilds = (uint64_t)clock_now();
	if (!has_shadow)
		return 0;
	state->serial = larger(state->serial, shadow.serial);
	/* It was renamed to here, or an older release, which knows no shadows, has worked on it. */
	bool has_own_files =
		known && (state->home ? !same_log && state->home == bucket->home && bucket->home > 1
				      : shadow.home != 0);

	if (has_own_files && shadow_forget_all(bucket, err) < 0)
		return -1;
	return note_lost_history(bucket, state, &shadow, has_own_files, err);
}

/* An empty one that could just be a rotation's first step is none, unless the last is sealed. */
static int find_successor(struct bucket *bucket, const struct segments *all,
			  const struct position *end, const struct segment **out, struct error *err)
{
	bool is_sealed = !segment_may_exist(bucket, &end->segment, "") ||
			 segment_may_exist(bucket, &end->segment, SUMMARY_SUFFIX);

	*out = NULL;
	for (size_t i = 0; i < all->count; i++) {
		const struct segment *next = &all->items[i];

		if (next->first < end->sequence || next->first == end->segment.first ||
		    (*out && next->first > (*out)->first))
			continue;
		int used = segment_holds(bucket, next, 0, err);

		if (used < 0)
			return -1;
		if (used || (!*out && (is_sealed || next->first > end->sequence)))
			*out = next;
	}
	return *out != NULL;
}

/* Only a checkpoint removes a segment, so one has passed all that comes before a gap. */
static int pass_gap(struct bucket *bucket, struct state *state, uint64_t from,
		    const struct position *to, struct error *err)
{
	struct doubt doubt;

	state->checkpoint = *to;
	doubt_init(&doubt, DOUBT_HISTORY, NULL, 0,
		   "its state was older than its log, and nothing shows what became of the changes "
		   "%" PRIu64 " to %" PRIu64,
		   from, to->sequence - 1);
	return note(bucket, state, &doubt, err) < 0 ? -1 : replay_find_tablets(bucket, state, err);
}

int audit_follow_segments(struct bucket *bucket, struct state *state, struct error *err)
{
	SCOPED(segments) all = {0};

	if (segments_init(&all, bucket, "", err) < 0)
		return -1;
	for (int moved = 0;; moved = 1) {
		struct log_end end = {state->end, state->last};
		const struct segment *next = NULL;
		int found = replay_find_end(bucket, &end, err) < 0
				    ? -1
				    : find_successor(bucket, &all, &end.at, &next, err);

		if (found <= 0)
			return found < 0 ? -1 : moved;
		state->logged += end.at.offset - state->end.offset;
		state_enter_segment(state, next);
		if (next->first > end.at.sequence &&
		    pass_gap(bucket, state, end.at.sequence, &state->end, err) < 0)
			return -1;
	}
}

int audit_finish(struct bucket *bucket, struct state *state, bool moved, struct error *err)
{
	/* An older release may have written a key that is held, or may yet remove a tablet. */
	int is_in_use = state->home || !state->last_tablet ? 0 : lock_is_upkeep_held(bucket, err);

	if (is_in_use < 0 || (!state->home && held_set_aside(bucket, err) < 0) ||
	    shadow_keep_all(bucket, err) < 0)
		return -1;
	if (is_in_use)
		return 0;
	/* On a full disk the bucket goes on by its directory alone, as an older release left it. */
	if ((moved || state->home != bucket->home) && manifest_catch_up(bucket, state, err) < 0) {
		state->home = 0;
		return err->code == ERR_NO_SPACE ? 0 : -1;
	}
	bool is_busy =
		state->phase != PHASE_IDLE || !position_equal(&state->checkpoint, &state->end);

	if (state->home && state->home != bucket->home)
		state->flags |= STATE_COPIED | (is_busy ? STATE_COPIED_BUSY : 0);
	state->home = bucket->home;
	return 0;
}
