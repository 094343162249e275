/*
 * A data directory. A store and everything opened from it may be used by many
 * threads at once, and beside other processes. It must not cross a fork.
 */
#pragma once

#include <objctl/error.h>

/* The newest layout on disk that this release reads, and the one it writes. */
#define STORE_FORMAT 1

struct store;

struct store_options {
	const char *data_dir;
	const char *index_dir;	/* NULL: inside each bucket */
	const char *root_token; /* NULL: the one kept in the store */
	unsigned linger_ms;	/* how long a commit waits for company */
	/* For a server: checkpoint on a thread of the store's own, off the request path. */
	bool background;
	/* Told, on any thread, of trouble that fails no call, such as damage found in recovery. */
	void (*warn)(void *context, const struct error *warning);
	void *warn_context;
	/* Told, under the writer lock and with `warn_context`, of each flush of a log. May be NULL.
	 */
	void (*flushed)(void *context, uint64_t changes, int64_t nanoseconds);
	/* Other hosts use the directory too. Needs an `index_dir` on a local disk. */
	bool shared;
	uint64_t shared_log_seconds; /* how long the log then waits for their indexes */
};

/*
 * Creates nothing: a missing directory reads as an empty store and is made by
 * the first write. Copies the options. Fails with ERR_FORMAT on a newer store,
 * and with ERR_USAGE on a network filesystem unless `shared` is set and can work there.
 */
MUST_CHECK int store_new(struct store **out, const struct store_options *options,
			 struct error *err);
/* Checkpoints the buckets that no other process holds. Every bucket must have been freed. */
void store_free(struct store *store);
DEFINE_OWNED(store)

/*
 * For a server's thread: its request had arrived at this steady time, or 0 between requests.
 * Until it changes or locks anything, it may then share the look that another thread has since
 * taken at the root token, safe mode, and a bucket's identity, settings and documents.
 */
void store_note_arrival(int64_t instant);

/* Makes the data directory if need be, as a write would, and checks that it can be used. */
MUST_CHECK int store_prepare(struct store *store, struct error *err);
/* For a readiness probe: fails if the prepared directory is gone or cannot be written. */
MUST_CHECK int store_check(struct store *store, struct error *err);

/*
 * For a backup or a check, to which a disk that is not mounted must not look like an empty store.
 * The first fails with ERR_NO_BUCKET if the data directory is missing, or has no bucket and no sign
 * of use. The second fails with ERR_DAMAGED if the bucket's directory is there and has nothing at
 * all in it, and is for before the bucket is opened. Neither creates anything.
 */
MUST_CHECK int store_check_present(struct store *store, struct error *err);
MUST_CHECK int bucket_check_present(struct store *store, const char *name, struct error *err);

/*
 * While safe mode is on, every write of every process fails with ERR_SAFE_MODE.
 * When turning it on returns, every bucket is checkpointed and still.
 */
MUST_CHECK int store_set_safe_mode(struct store *store, bool on, struct error *err);
/* Fails with ERR_SAFE_MODE if it is on. */
MUST_CHECK int store_admit_write(struct store *store, struct error *err);

#define ROOT_TOKEN_SIZE 257

/* The configured token, else the kept one, which the first call generates. */
MUST_CHECK int store_root_token(struct store *store, char out[ROOT_TOKEN_SIZE], struct error *err);
/* Replaces the kept one, for every process at once. Fails with ERR_INVALID if one is configured. */
MUST_CHECK int store_rotate_root_token(struct store *store, struct error *err);
