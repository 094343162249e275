/*
 * What a state file has and a store lacks is exported as deleted. These checks make sure that it
 * is missing because somebody deleted it, and not because this is another store or another disk.
 */
#include "maintain/export.h"

#include "maintain/archive/chain.h"
#include "store/handle.h"
#include "store/presence.h"

#include <string.h>

#define NEW_CHAIN "if that is as it should be, start a new chain: a new state file and new archives"
/* How far the clock that stamps files may lag. */
#define TICK (NANOSECONDS / 100)

/* One that cannot be opened, or has no state to say when it was made, may well be the same. */
static bool has_same_bucket(struct store *store, const struct ledger_reader *state)
{
	OWNED(bucket) bucket = NULL;
	struct error err;

	if (bucket_check_present(store, state->bucket, &err) < 0)
		return false;
	if (bucket_open(&bucket, store, state->bucket, BUCKET_READ, &err) < 0)
		return err.code != ERR_NO_BUCKET;
	return bucket->dir >= 0 && (bucket->state_file < 0 || bucket->created == state->created);
}

/* Returns 1 if the store has one of the state's very buckets, or the state has none. */
static int shares_bucket(struct store *store, struct reader *source, struct error *err)
{
	SCOPED(ledger_reader) state = {0};
	bool has_any = false;

	if (ledger_reader_init(&state, source, err) < 0)
		return -1;
	while (state.bucket || state.entry.key) {
		has_any = has_any || state.entry.key;
		if (state.bucket && has_same_bucket(store, &state))
			return 1;
		if (ledger_advance(&state, err) < 0)
			return -1;
	}
	return !has_any;
}

/* Returns 1 if it has the state's id, or was restored from the chain up to its last archive. */
static int is_same_store(const struct exporter *exporter, struct error *err)
{
	const struct pairs *about = &exporter->before.about;
	const char *wanted = pairs_get(about, "store");
	struct reader *again = exporter->options->since_again;
	char id[STORE_ID_SIZE];
	struct chain chain;

	if (!wanted)
		return about->count > 0 && again ? shares_bucket(exporter->store, again, err) : 1;
	if (store_read_id(exporter->store, id, err) < 0 ||
	    chain_init(&chain, exporter->store, pairs_get(about, "chain"), CHAIN_IN_PLACE, err) < 0)
		return -1;
	return strcmp(id, wanted) == 0 ||
	       (*chain.last && strcmp(chain.last, pairs_get(about, "id")) == 0);
}

int export_check_store(const struct exporter *exporter, struct error *err)
{
	int same =
		store_check_present(exporter->store, err) < 0 ? -1 : is_same_store(exporter, err);

	if (same != 0)
		return same < 0 ? -1 : 0;
	error_set(err, ERR_USAGE, "the state file describes another store than this one");
	error_path(err, exporter->store->options.data_dir);
	return error_hint(err, "check that the store's disk is mounted and the path is right; "
			       "to back up this store, start a new chain with a new state file");
}

int export_check_unmounted(const struct ledger_reader *before, struct error *err)
{
	if (!before->is_mount)
		return 0;
	error_set(err, ERR_DAMAGED,
		  "the disk that held %s at the last export is not mounted; " NEW_CHAIN,
		  before->bucket);
	return error_hint(err, NULL);
}

/* Deleting a bucket removes its directory, so that of a successor is newer than the last export. */
int export_check_successor(const struct ledger_reader *before, const struct bucket *bucket,
			   struct error *err)
{
	int64_t born = bucket_directory(bucket).born;

	if (export_check_unmounted(before, err) < 0)
		return -1;
	if (bucket->state_file < 0 || (born > before->created && born >= before->time - TICK))
		return 0;
	error_set(err, ERR_DAMAGED,
		  "%s was not deleted, yet is not the bucket of the last export: its disk is not "
		  "mounted, or it was emptied; " NEW_CHAIN,
		  before->bucket);
	return error_hint(err, NULL);
}
