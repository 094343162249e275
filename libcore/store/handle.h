/* The insides of a store and of an open bucket, for the rest of libcore. */
#pragma once

#include "base/fs.h"
#include "base/glance.h"
#include "filesystem/filesystem.h"
#include "store/key.h"
#include "store/lease.h"
#include "store/lock.h"
#include "store/state.h"

#include <pthread.h>
#include <stdatomic.h>

#define LOCK_PATH PRIVATE_DIR "/lock"
#define TMP_PATH PRIVATE_DIR "/tmp"
#define LOG_PATH PRIVATE_DIR "/log"

struct store {
	struct store_options options; /* with strings of its own */

	pthread_mutex_t setup; /* guards the next four */
	atomic_int dir;	       /* -1 until the directory exists */
	atomic_bool prepared;
	char root_token[ROOT_TOKEN_SIZE];
	struct stat root_token_file; /* that it was read from */

	/* Set with `dir`. */
	dev_t device;
	struct filesystem filesystem;

	struct glance root_token_glance;
	struct glance safe_mode_glance;
	struct attribute_cache *attribute_cache; /* a server's, else NULL */

	atomic_bool direct_refused; /* and that has been said */
	atomic_int enlarged_indexes;

	pthread_mutex_t mutex;	/* guards all below, and the registry's part of each bucket */
	struct bucket *buckets; /* the most recently used first */
	pthread_cond_t wake;
	pthread_t tender;
	bool tending;
	bool stopping;
	bool poked;
};

/* What a higher layer keeps with a bucket's handle. */
struct attachment {
	void (*free)(struct attachment *attachment);
};

struct bucket {
	struct store *store;
	char name[BUCKET_NAME_MAX + 1];
	_Atomic int64_t created;
	struct owner owner;
	int denied; /* the errno that keeps this process from writing, or 0 */

	/* `dir` is -1 for a default bucket not yet made; the others, if we may not make them. */
	int dir;
	int private_dir;
	int lock_file;
	int state_file;
	int log_dir;
	int tmp_dir;
	int shadow_file;      /* the copy of the state; under the writer lock */
	struct stat identity; /* of the lock file, or else the directory */
	struct stat state_identity;
	uint64_t home;		      /* see audit_home */
	atomic_uint_fast64_t reached; /* the latest end of the log that it has seen */

	struct glance identity_glance;
	struct glance state_glance;
	struct glance settings_glance;
	struct glance documents_glance;

	uint64_t holder;
	struct filesystem filesystem;
	int index_lock_file; /* of a shared store, in the index directory; under that lock */
	struct lease lease;
	_Atomic int64_t index_followed; /* in a shared store, when it last showed the whole log */
	_Atomic int64_t index_warmed;	/* when catalog_warm_up last saw to that */
	/* What lookups last saw of the state, and whether the last two agreed. */
	atomic_uint_fast64_t outlook;
	atomic_bool outlook_lasts;
	bool holding;
	atomic_bool outdated;	   /* one of its directories has been replaced */
	atomic_bool had_documents; /* by its shadow */
	atomic_bool index_refused; /* a temporary one stands in, and that has been said */
	atomic_uint_fast64_t stagings;
	pthread_mutex_t mutexes[LOCK_KINDS];

	/* Under the writer lock. */
	int log_file;
	int heads_file;
	struct segment log_segment;
	struct stat log_identity;
	struct segment heads_segment;

	pthread_mutex_t mutex; /* guards the commit queue, the idle indexes and the settings */
	struct change *queue;
	struct change *queue_tail;
	bool leading;
	bool has_settings;
	struct index *idle_indexes[4];
	size_t idle_index_count;
	struct bucket_settings settings;
	struct stat settings_file;   /* all zeros for none */
	struct buffer leftovers;     /* names, each with a NUL */
	struct attachment *rules;    /* the access layer's; may be NULL */
	struct attachment *rulesets; /* parsed CORS and lifecycle rules; likewise */

	pthread_mutex_t syncfs_mutex; /* for staging_sync */
	atomic_uint syncfs_failures;

	pthread_mutex_t claims_mutex;
	struct claim *claims;

	/* The registry's. */
	struct bucket *next;
	int64_t used;
	unsigned references;
	bool listed;

	/* The tender's. */
	bool trimmed;
	uint64_t tended_round;
	uint64_t tended_sequence;
	int64_t quiet_since;
	int64_t dirty_since;
};

/* Sets `*dir` to the data directory's descriptor, or to -1 if it does not exist. */
MUST_CHECK int store_directory(struct store *store, int *dir, struct error *err);
void store_warn(struct store *store, const struct error *warning);
/* From errno: "cannot DOING the data directory". */
int store_errno(const struct store *store, struct error *err, const char *doing);

/* Sets `*word` to the trimmed text of one of the store's own files, or to NULL if it is missing. */
MUST_CHECK int store_read_word(struct store *store, int dir, const char *name, struct buffer *text,
			       char **word, struct error *err);
/* Writes one of them. The data directory must exist. */
MUST_CHECK int store_install(struct store *store, const struct new_file *file, struct error *err);
/* Adds to `err` that it is about one of them. Returns -1. */
int store_name_file(struct store *store, const char *name, struct error *err);

/* A handle of its own, outside the registry. */
MUST_CHECK int handle_new(struct bucket **out, struct store *store, const char *name,
			  enum bucket_use use, struct error *err);
/* One that changes nothing and recovers nothing, only to be looked at. */
MUST_CHECK int handle_inspect(struct bucket **out, struct store *store, const char *name,
			      struct error *err);
/* Checkpoints, if no other handle holds the bucket. */
void handle_free(struct bucket *bucket);
/* Whether the lock and the state that it has open are still those of the bucket's name. */
bool handle_is_current(struct bucket *bucket);
/* The same for its log and tmp. Once it is false, the handle is never current again. */
bool handle_has_its_directories(struct bucket *bucket);
/* The failure of one that is not. */
int handle_gone(const struct bucket *bucket, struct error *err);

/* Makes `options.index_dir` if need be, and returns an O_PATH descriptor. Sets errno. */
MUST_CHECK int handle_open_index_dir(const struct bucket *bucket);
MUST_CHECK int bucket_check_writable(const struct bucket *bucket, struct error *err);
/* The same for a write that a client asks for, which safe mode refuses too. */
MUST_CHECK int bucket_admit_write(struct bucket *bucket, struct error *err);
/* From errno: "bucket NAME: cannot DOING". */
int bucket_errno(const struct bucket *bucket, struct error *err, const char *doing);
/* From errno: "cannot DOING BUCKET/KEY". */
int object_errno(const struct bucket *bucket, const char *key, struct error *err,
		 const char *doing);
int object_missing(const struct bucket *bucket, const char *key, struct error *err);

/* Starts the thread that checkpoints and closes idle buckets. */
MUST_CHECK int registry_start(struct store *store, struct error *err);
/* Asks that thread to look now. */
void registry_poke(struct store *store);
/* Stops it and closes every bucket. */
void registry_stop(struct store *store);
