/*
 * What a store does differently when several hosts use it. Without `options.shared`,
 * only the two that admit a directory make a system call.
 *
 * 1. Nothing that a host shows to the others is in its own cache alone. So a host that
 *    dies is a writer that died, and the next holder of the lock finishes its work.
 * 2. Each host has an index of its own, and knows nothing of the others'. So a segment
 *    stays for a while after its checkpoint, and an index that comes too late is rebuilt.
 * 3. No segment is removed while an index is being rebuilt.
 *
 * lease.h deals with a host that lost its locks and lives on.
 */
#pragma once

#include "store/handle.h"
#include "store/segment.h"

static inline bool is_shared(const struct bucket *bucket)
{
	return bucket->store->options.shared;
}

/* For filesystem_describe: the data directory, or else a bucket's. */
struct filesystem_site sharing_site(const struct store_options *options, int dir, bool is_bucket);
/* Fails with ERR_USAGE unless the store's options suit the filesystem of `dir`. */
MUST_CHECK int sharing_admit(struct filesystem *filesystem, const struct store *store, int dir,
			     const char *what, struct error *err);
/*
 * Sets the `filesystem` of a bucket whose `dir` and `identity` are its directory's; it may be a
 * mount point. Fails as sharing_admit, or with ERR_NO_BUCKET if the name only folds to the
 * directory's.
 */
MUST_CHECK int sharing_admit_bucket(struct bucket *bucket, struct error *err);
/* Fails with ERR_USAGE unless a shared store has a local directory for its indexes. */
MUST_CHECK int sharing_check_index_dir(const struct store_options *options, struct error *err);

/* Gets a file's changes out of this host's cache, before others come to rely on them. Sets errno.
 */
MUST_CHECK int sharing_push(const struct bucket *bucket, int fd);

/* For a file that other hosts may write in place: reads of `fd` will see that. Sets errno. */
MUST_CHECK int sharing_uncache(const struct filesystem *filesystem, int fd);

/*
 * The `make_directory` of a bucket's owner. A GlusterFS brick fails a mkdir if the name is looked
 * up at that instant, and the replicas then disagree. So it is made in tmp, and renamed.
 * That would replace an empty one made meanwhile, so callers hold a lock or use a private name.
 */
int sharing_make_directory(const struct owner *owner, int dir, const char *path);

/* Whether other hosts may have yet to read the segment at that position of the list. */
bool sharing_keeps_segment(struct bucket *bucket, const struct segments *all, size_t position);

/* A hold on the set of a bucket's segments. */
struct segments_hold {
	int fd;
};

#define SEGMENTS_HOLD_INIT ((struct segments_hold){.fd = -1})

/* For a rebuild. Waits for a removal that is under way. */
MUST_CHECK int segments_hold_to_read(struct segments_hold *hold, struct bucket *bucket,
				     struct error *err);
/* Returns 1, or 0 if the segments must stay for now. */
MUST_CHECK int segments_hold_to_remove(struct segments_hold *hold, struct bucket *bucket,
				       struct error *err);
void segments_hold_release(struct segments_hold *hold);
