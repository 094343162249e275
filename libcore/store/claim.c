#include "store/claim.h"

#include "base/bytes.h"
#include "store/handle.h"
#include "store/slot.h"

#include <string.h>

/* Of the lock file. The threads of one handle share its locks, so they also keep a list. */
#define CLAIM_BASE ((uint64_t)1 << 60)

static bool is_claimed_here(const struct bucket *bucket, uint64_t byte)
{
	const struct claim *other = bucket->claims;

	while (other && other->byte != byte)
		other = other->next;
	return other != NULL;
}

static int take_byte(struct bucket *bucket, uint64_t byte, bool alone)
{
	if (is_claimed_here(bucket, byte))
		return !alone;
	int taken = alone ? lock_byte(bucket->lock_file, byte, F_WRLCK, false) : 1;

	return taken <= 0 ? taken : lock_byte(bucket->lock_file, byte, F_RDLCK, true);
}

int claim_take(struct claim *claim, struct bucket *bucket, const char *key, bool alone,
	       struct error *err)
{
	struct digest digest = digest_of(DIGEST_SHA256, key, strlen(key));
	uint64_t byte = CLAIM_BASE + bytes_get(digest.bytes, 7);

	pthread_mutex_lock(&bucket->claims_mutex);
	int taken = take_byte(bucket, byte, alone);

	if (taken > 0) {
		*claim = (struct claim){bucket, byte, bucket->claims};
		bucket->claims = claim;
	}
	pthread_mutex_unlock(&bucket->claims_mutex);
	if (taken == 0)
		return error_set(err, ERR_BUSY, "another writer is uploading %s/%s", bucket->name,
				 SHOWN(key));
	return taken < 0 ? bucket_errno(bucket, err, "take its lock") : 0;
}

void claim_release(struct claim *claim)
{
	struct bucket *bucket = TAKE(claim->bucket);

	if (!bucket)
		return;
	pthread_mutex_lock(&bucket->claims_mutex);
	struct claim **link = &bucket->claims;

	while (*link != claim)
		link = &(*link)->next;
	*link = claim->next;
	if (!is_claimed_here(bucket, claim->byte))
		unlock_byte(bucket, claim->byte);
	pthread_mutex_unlock(&bucket->claims_mutex);
}
