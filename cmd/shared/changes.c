#include "shared/changes.h"

#define GROUP_OPERATIONS 2000
#define GROUP_BYTES (32 * MIB)

void changes_release(struct changes *changes)
{
	txn_free(TAKE(changes->group));
	committer_free(TAKE(changes->committer));
}

int changes_commit(struct changes *changes, struct error *err)
{
	OWNED(txn) group = TAKE(changes->group);

	changes->group_bytes = 0;
	if (changes->committer && committer_wait(changes->committer, err) < 0)
		return -1;
	return group ? txn_commit(group, err) : 0;
}

static int start_commit(struct changes *changes, struct error *err)
{
	if (!changes->committer && committer_new(&changes->committer, changes->bucket, err) < 0)
		return -1;
	changes->group_bytes = 0;
	return committer_start(changes->committer, TAKE(changes->group), err);
}

static bool group_is_full(const struct changes *changes, uint64_t bytes)
{
	return changes->group && !changes->atomic &&
	       (txn_count(changes->group) >= GROUP_OPERATIONS || txn_is_large(changes->group) ||
		changes->group_bytes + bytes > GROUP_BYTES);
}

int changes_next(struct changes *changes, uint64_t bytes, struct txn **txn, struct error *err)
{
	if ((group_is_full(changes, bytes) && start_commit(changes, err) < 0) ||
	    (!changes->group && txn_new(&changes->group, changes->bucket, err) < 0))
		return -1;
	if (changes->committer)
		committer_assist(changes->committer, changes->group);
	changes->group_bytes += bytes;
	*txn = changes->group;
	return 0;
}

int changes_delete(struct changes *changes, const char *key, struct error *err)
{
	struct txn *txn;

	if (changes->dry_run)
		return changes_preview(changes->cli, "delete", bucket_name(changes->bucket), key,
				       err);
	if (changes_next(changes, 0, &txn, err) < 0)
		return -1;
	return txn_delete(txn, &(struct delete_request){.key = key}, err);
}

int changes_preview(struct cli *cli, const char *action, const char *bucket, const char *key,
		    struct error *err)
{
	output_answer(&cli->out,
		      json_pack("{ss ss ss}", "action", action, "bucket", bucket, "key", key),
		      "%s %s/%s", action, bucket, key);
	return output_check(&cli->out, err);
}
