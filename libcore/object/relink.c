#include "object/relink.h"

#include "store/handle.h"

#include <errno.h>
#include <unistd.h>

void origin_release(struct origin *source)
{
	found_release(&source->found);
}

int origin_find(struct origin *source, struct plan *plan, struct error *err)
{
	return plan_lookup(plan, source->key, &source->found, &source->how, err);
}

/* These three set errno, and leave in `how` the name and flags of what they staged. */
static int stage_copy(struct plan *plan, int from, struct origin *source)
{
	struct planned *how = &source->how;
	SCOPED_FD fd = from < 0 ? -1 : staging_create(plan->staging, how->staged);

	how->flags = RECORD_STAMP;
	staging_needs_sync(plan->staging, how->staged);
	return fd < 0 ? -1
		      : fs_copy((struct file_range){from, 0, source->found.info.content.size}, fd,
				0);
}

static int stage_link(struct plan *plan, struct origin *source)
{
	const struct found *found = &source->found;
	struct bucket *bucket = plan->bucket;
	struct planned *how = &source->how;

	staging_name(plan->staging, how->staged);
	staging_needs_sync(plan->staging, how->staged);
	how->flags = RECORD_LINKED | (found->needs_sidecar ? RECORD_SIDECAR : 0) |
		     (found->foreign ? RECORD_UNADOPTED : 0);
	if (sys_link(bucket->dir, found->path, bucket->tmp_dir, how->staged) == 0)
		return 0;
	if (errno != EPERM && errno != EOPNOTSUPP && errno != EMLINK && errno != EXDEV)
		return -1;
	return stage_copy(plan, found->fd, source);
}

/* Only a file's owner may set its time, and its attributes only if it may be written. */
static bool must_copy(const struct plan *plan, const struct origin *source, unsigned flags)
{
	const struct found *found = &source->found;

	return (flags & RELINK_COPY) ||
	       ((flags & RELINK_RESTAMP) &&
		(!stat_is_ours(&found->status) ||
		 faccessat(plan->bucket->dir, found->path, W_OK, AT_EACCESS) < 0));
}

/* A doubt stays with the bytes. Out of date as they may be, they are a true older version. */
static int carry_doubt(struct plan *plan, const struct origin *source, const char *to,
		       struct error *err)
{
	const struct found *found = &source->found;
	struct doubt doubt;

	if (found->doubt && (found->lost || !key_is_slot(to) || key_is_slot(source->key)))
		return found_check(plan->bucket, source->key, found, err);
	if (!found->info.meta.in_doubt)
		return 0;
	doubt_init(&doubt, DOUBT_METADATA, to, plan->log.at.sequence + 1, METADATA_LOST);
	return plan_add_doubt(plan, &doubt, err);
}

static int stage(struct plan *plan, struct origin *source, unsigned flags)
{
	struct planned *how = &source->how;

	if (source->found.place != PLACE_PLANNED)
		return must_copy(plan, source, flags) ? stage_copy(plan, source->found.fd, source)
						      : stage_link(plan, source);
	if (flags & RELINK_COPY) {
		SCOPED_FD staged = sys_open(plan->bucket->tmp_dir, how->staged, O_RDONLY, 0);

		return stage_copy(plan, staged, source);
	}
	/* By then an earlier record has made the staged file visible. */
	how->flags =
		(how->flags & (RECORD_SIDECAR | RECORD_STAMP | RECORD_UNADOPTED)) | RECORD_LINKED;
	return 0;
}

int relink(struct plan *plan, struct origin *source, unsigned flags, struct step *step,
	   struct error *err)
{
	const struct found *found = &source->found;
	bool planned = found->place == PLACE_PLANNED;

	*step = (struct step){.type = RECORD_PUT, .key = step->key, .info = &found->info};
	if (planned && source->how.type != RECORD_PUT)
		return plan_defer(plan, err);
	if (carry_doubt(plan, source, step->key, err) < 0)
		return -1;
	if (planned ? source->how.flags & RECORD_INLINE
		    : found->place != PLACE_FILE || found->info.content.size == 0) {
		step->flags = RECORD_INLINE;
		step->body = found->body.data;
		step->body_size = found->body.length;
		return found->place == PLACE_PACKED && !found->doubt
			       ? found_check(plan->bucket, source->key, found, err)
			       : 0;
	}
	if (stage(plan, source, flags) < 0)
		return object_errno(plan->bucket, source->key, err, "move");
	step->staged = source->how.staged;
	step->flags = source->how.flags | (flags & RELINK_RESTAMP ? RECORD_STAMP : 0);
	return 0;
}

int relink_add(struct plan *plan, struct origin *source, unsigned flags, const char *to,
	       unsigned record_flags, struct error *err)
{
	struct step step = {.key = to};

	if (relink(plan, source, flags, &step, err) < 0)
		return -1;
	step.flags |= record_flags;
	return plan_add(plan, &step, err);
}
