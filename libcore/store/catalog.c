#include "store/catalog.h"

#include "store/follow.h"
#include "store/handle.h"
#include "store/observer.h"
#include "store/recover.h"
#include "store/release.h"
#include "store/sharing.h"
#include "store/space.h"

#include <errno.h>
#include <objctl/clock.h>
#include <string.h>

#define INDEX_FILE "index.db"
#define TRIES_MAX 3
#define WARM_FOR (10 * NANOSECONDS)
#define ROOM_MIN (128 * KIB)
#define ROOM_AMPLE GIB
#define IN_MEMORY_MAX (128 * MIB)
/* What a record may add to the index, and to SQLite's log of it. */
#define ROOM_PER_ROW 256
#define ROOM_PER_CHANGE (8 * KIB)

/* One caller's hold on the index. */
struct session {
	struct bucket *bucket;
	struct index *index;
	struct lock lock;
	const struct observer *observer;
	const char *rebuilt; /* why, if it was */
};

static struct index *take_idle(struct bucket *bucket)
{
	pthread_mutex_lock(&bucket->mutex);
	struct index *index =
		bucket->idle_index_count ? bucket->idle_indexes[--bucket->idle_index_count] : NULL;

	pthread_mutex_unlock(&bucket->mutex);
	return index;
}

void catalog_shed_idle(struct bucket *bucket)
{
	pthread_mutex_lock(&bucket->mutex);
	for (size_t i = 0; i < bucket->idle_index_count; i++)
		index_shed(bucket->idle_indexes[i]);
	pthread_mutex_unlock(&bucket->mutex);
}

void catalog_close_idle(struct bucket *bucket)
{
	for (struct index *index = take_idle(bucket); index; index = take_idle(bucket))
		index_free(index);
}

static void session_release(struct session *session)
{
	struct bucket *bucket = session->bucket;

	if (session->index)
		index_abort(session->index);
	lock_release(&session->lock);
	/* Without a log, nothing would tell a kept index that it has gone stale. */
	if (session->index && !index_is_corrupt(session->index) && bucket->state_file >= 0) {
		pthread_mutex_lock(&bucket->mutex);
		if (bucket->idle_index_count < COUNT_OF(bucket->idle_indexes))
			bucket->idle_indexes[bucket->idle_index_count++] = TAKE(session->index);
		pthread_mutex_unlock(&bucket->mutex);
	}
	index_free(TAKE(session->index));
}

static const char *index_path(const struct bucket *bucket, const char *suffix, struct buffer *path)
{
	const struct store_options *options = &bucket->store->options;

	buffer_resize(path, 0);
	if (options->index_dir)
		buffer_printf(path, "%s/%s.db%s", options->index_dir, bucket->name, suffix);
	else
		buffer_printf(path, "%s/%s/" PRIVATE_DIR "/" INDEX_FILE "%s", options->data_dir,
			      bucket->name, suffix);
	return path->failed ? "" : path->data;
}

static const char *const suffixes[] = {"", "-wal", "-shm", "-journal"};

bool bucket_has_index_file(const struct bucket *bucket, const struct stat *file)
{
	SCOPED(buffer) path = {0};
	struct stat status;

	for (size_t i = 0; i < COUNT_OF(suffixes); i++)
		if (sys_stat(AT_FDCWD, index_path(bucket, suffixes[i], &path), &status) == 0 &&
		    status.st_dev == file->st_dev && status.st_ino == file->st_ino)
			return true;
	return false;
}

void catalog_remove_files(struct bucket *bucket)
{
	SCOPED(buffer) path = {0};

	for (size_t i = 0; i < COUNT_OF(suffixes); i++)
		(void)sys_unlink(AT_FDCWD, index_path(bucket, suffixes[i], &path));
}

bool catalog_exists(const struct bucket *bucket)
{
	SCOPED(buffer) path = {0};
	struct stat status;

	/* SQLite would follow a symlink, and write wherever that leads. */
	return sys_stat(AT_FDCWD, index_path(bucket, "", &path), &status) == 0
		       ? !S_ISLNK(status.st_mode)
		       : errno != ENOENT;
}

/* SQLite gives its other files this one's owner. Those of an earlier index must not meet it. */
static int create_file(struct bucket *bucket, const char *path, struct error *err)
{
	const char *directory = bucket->store->options.index_dir;
	SCOPED_FD dir = directory ? handle_open_index_dir(bucket) : -1;

	if (directory && dir < 0)
		return bucket_errno(bucket, err, "make the index directory");
	catalog_remove_files(bucket);
	SCOPED_FD fd = fs_create(AT_FDCWD, path, 0666, &bucket->owner);

	return fd < 0 ? bucket_errno(bucket, err, "create its index") : 0;
}

/*
 * SQLite maps a file with holes in it where blocks are smaller than pages, and
 * on a full disk touching one is SIGBUS.
 */
static int require_room(const struct bucket *bucket, struct error *err)
{
	if (space_now(bucket).bytes >= ROOM_MIN || bucket->store->options.index_dir)
		return 0;
	errno = ENOSPC;
	return bucket_errno(bucket, err, "use its index");
}

static int open_file(struct session *session, struct error *err)
{
	SCOPED(buffer) path = {0};
	struct bucket *bucket = session->bucket;

	index_path(bucket, "", &path);
	if (buffer_check(&path, err) < 0 || require_room(bucket, err) < 0)
		return -1;
	if (!catalog_exists(bucket)) {
		session->rebuilt = session->rebuilt ? session->rebuilt : "it was missing";
		if (create_file(bucket, path.data, err) < 0)
			return -1;
	}
	return index_new(&session->index, path.data, bucket->name, err);
}

static void discard(struct session *session)
{
	session->rebuilt = "it was corrupt";
	if (!session->index ||
	    (!index_is_temporary(session->index) && !index_was_replaced(session->index)))
		catalog_remove_files(session->bucket);
	index_free(TAKE(session->index));
	catalog_close_idle(session->bucket);
}

/* Takes the index lock, and has the session on the shared index. */
static int open_shared(struct session *session, struct error *err)
{
	struct bucket *bucket = session->bucket;

	if (!session->lock.bucket && lock_take(&session->lock, bucket, LOCK_INDEX, err) < 0)
		return -1;
	if (session->index &&
	    (index_is_corrupt(session->index) ||
	     (!index_was_replaced(session->index) && index_lost_side_file(session->index))))
		discard(session);
	if (session->index &&
	    (index_is_temporary(session->index) || index_was_replaced(session->index)))
		index_free(TAKE(session->index));
	if (session->index)
		return require_room(bucket, err);
	/* SQLite goes by the path, which may now be another bucket's. */
	if (!handle_is_current(bucket))
		return handle_gone(bucket, err);
	if (open_file(session, err) == 0)
		return 0;
	if (err->code != ERR_DAMAGED)
		return -1;
	discard(session);
	return open_file(session, err);
}

/* Half of the disk's reserve is for the log and for compaction, which lead out of a full disk. */
static int require_room_to_follow(struct session *session, struct error *err)
{
	SCOPED(buffer) path = {0};
	struct bucket *bucket = session->bucket;
	struct progress progress;
	struct state state;
	struct stat file;

	if (index_is_temporary(session->index) || bucket->store->options.index_dir)
		return 0;
	struct space space = space_now(bucket);

	if (space.bytes >= ROOM_AMPLE)
		return 0;
	if (index_progress(session->index, &progress, err) < 0 ||
	    state_peek(bucket, &state, err) < 0)
		return -1;
	uint64_t records = state.end.sequence - smaller(progress.at.sequence, state.end.sequence);
	uint64_t needed = smaller(records * ROOM_PER_ROW, space.reserve / 2);

	if (progress.at.sequence && sys_stat(AT_FDCWD, index_path(bucket, "", &path), &file) == 0)
		needed = smaller(records * ROOM_PER_CHANGE,
				 (uint64_t)file.st_size + records * ROOM_PER_ROW);
	errno = ENOSPC;
	return records && space.bytes < needed + space.reserve / 2
		       ? bucket_errno(bucket, err, "use its index")
		       : 0;
}

/* Returns as follow_log, and leaves the transaction open. */
static int begin_following(struct session *session, enum index_transaction kind, struct error *err)
{
	struct index *index = session->index;
	struct progress progress;

	if (require_room_to_follow(session, err) < 0 || index_begin(index, kind, err) < 0)
		return -1;
	int followed = follow_log(session->bucket, index, err);

	/* SQLite syncs its log only for a commit that adds to it. */
	if (followed > 0 && kind == INDEX_WRITE_DURABLY &&
	    (index_progress(index, &progress, err) < 0 ||
	     index_set_progress(index, &progress, err) < 0))
		return -1;
	return followed;
}

/* Leaves the transaction open. */
static int begin_current(struct session *session, enum index_transaction kind, struct error *err)
{
	int followed = begin_following(session, kind, err);

	if (followed != 0)
		return followed < 0 ? -1 : 0;
	session->rebuilt = session->rebuilt ? session->rebuilt : INDEX_OFF_LOG;
	return follow_rebuild(session->bucket, session->index, session->observer, err);
}

static int advance(struct session *session, struct error *err)
{
	return begin_current(session, INDEX_WRITE, err) < 0 ? -1
							    : index_commit(session->index, err);
}

/* A temporary file is in TMPDIR, which may be on the same full disk. */
static bool prefers_memory(const struct bucket *bucket)
{
	SCOPED(buffer) path = {0};
	struct stat file;

	return space_is_short(bucket) &&
	       (sys_stat(AT_FDCWD, index_path(bucket, "", &path), &file) < 0 ||
		(uint64_t)file.st_size < IN_MEMORY_MAX);
}

/* Leaves the transaction open. */
static int begin_temporary(struct session *session, struct error *err)
{
	struct bucket *bucket = session->bucket;

	if (session->index &&
	    (!index_is_temporary(session->index) || index_is_corrupt(session->index)))
		index_free(TAKE(session->index));
	if (!session->index &&
	    index_new(&session->index, prefers_memory(bucket) ? INDEX_IN_MEMORY : NULL,
		      bucket->name, err) < 0)
		return -1;
	if (begin_current(session, INDEX_WRITE, err) == 0)
		return 0;
	if (err->code != ERR_NO_SPACE && err->code != ERR_IO)
		return -1;
	index_free(TAKE(session->index));
	return index_new(&session->index, INDEX_IN_MEMORY, bucket->name, err) < 0
		       ? -1
		       : begin_current(session, INDEX_WRITE, err);
}

static int advance_temporary(struct session *session, struct error *err)
{
	lock_release(&session->lock);
	return begin_temporary(session, err) < 0 ? -1 : index_commit(session->index, err);
}

/* What a transaction wrote before it ran out of room would stay in SQLite's log. */
static void give_up_shared(struct session *session, struct error *cause)
{
	struct error ignored;

	if (session->index && cause->code == ERR_NO_SPACE) {
		index_abort(session->index);
		(void)!index_flush(session->index, false, &ignored);
	}
	error_hint(cause, "a temporary index stands in for it, which is slower");
	if (!atomic_exchange(&session->bucket->index_refused, true))
		store_warn(session->bucket->store, cause);
}

static int advance_any(struct session *session, struct error *err)
{
	struct bucket *bucket = session->bucket;

	if (bucket->denied || (session->index && index_is_temporary(session->index)))
		return advance_temporary(session, err);
	int result = open_shared(session, err) < 0 ? -1 : advance(session, err);

	if (result < 0 && (err->code == ERR_IO || err->code == ERR_NO_SPACE)) {
		give_up_shared(session, err);
		return advance_temporary(session, err);
	}
	bucket->index_refused = false;
	lock_release(&session->lock);
	return result;
}

/*
 * Takes the index lock, and leaves a transaction open. On a full disk a temporary index stands
 * in; the shared one then falls behind, and is built again if the log has let go meanwhile.
 */
static int begin_writing(struct session *session, enum index_transaction kind, struct error *err)
{
	struct bucket *bucket = session->bucket;
	bool stays_temporary =
		session->index && index_is_temporary(session->index) && space_is_short(bucket);

	if (!session->lock.bucket && lock_take(&session->lock, bucket, LOCK_INDEX, err) < 0)
		return -1;
	if (stays_temporary)
		return begin_temporary(session, err);
	if (open_shared(session, err) == 0 && begin_current(session, kind, err) == 0)
		return 0;
	if (err->code != ERR_NO_SPACE)
		return -1;
	give_up_shared(session, err);
	return begin_temporary(session, err);
}

/* Whether the connection shows the log up to there, with no work done: 1 or 0. */
static int is_current(struct session *session, enum catalog_view view, const struct state *state,
		      struct error *err)
{
	struct index *index = session->index;
	struct progress progress;

	if (!index || index_is_corrupt(index) ||
	    (view == CATALOG_SETTLED && (index_was_replaced(index) || index_lost_side_file(index))))
		return 0;
	const struct progress *known = index_known_progress(index);

	/* A listing also notices an older copy of the file. */
	if ((known->at.sequence < state->end.sequence || view == CATALOG_SETTLED) &&
	    index_progress(index, &progress, err) < 0)
		return -1;
	return known->at.sequence >= state->end.sequence && known->rebuilds == state->rebuilds &&
	       !(known->gaps && view == CATALOG_SETTLED);
}

static void note_followed(struct bucket *bucket)
{
	if (is_shared(bucket))
		bucket->index_followed = clock_steady();
}

static int reach_state(struct session *session, enum catalog_view view, struct state *state,
		       struct error *err)
{
	if ((view == CATALOG_SETTLED ? recover_settle : state_peek)(session->bucket, state, err) <
	    0)
		return -1;
	int current = is_current(session, view, state, err);

	if (current < 0 || (current == 0 && advance_any(session, err) < 0))
		return -1;
	note_followed(session->bucket);
	return 0;
}

static int prepare_view(struct session *session, enum catalog_view view, struct error *err)
{
	/* An index built while a transaction was being applied holds a part of it, until settled.
	 */
	for (uint64_t settled = 0;;) {
		struct progress progress;
		struct state state;

		if (reach_state(session, view, &state, err) < 0)
			return -1;
		if (view == CATALOG_AS_IS)
			return 0;
		if (index_begin(session->index, INDEX_READ, err) < 0 ||
		    index_progress(session->index, &progress, err) < 0)
			return -1;
		/* After a power cut the state may be of an earlier generation for good. */
		if (progress.generation <= state.generation || progress.generation == settled)
			return 0;
		settled = progress.generation;
		index_abort(session->index);
	}
}

static bool worth_another_try(struct session *session, int tries)
{
	if (!session->index)
		return false;
	index_abort(session->index);
	return tries + 1 < TRIES_MAX && index_is_corrupt(session->index);
}

int catalog_read(struct bucket *bucket, enum catalog_view view, catalog_use *use, void *context,
		 struct error *err)
{
	SCOPED(session) session = {.bucket = bucket, .index = take_idle(bucket)};

	for (int tries = 0;; tries++) {
		if (prepare_view(&session, view, err) == 0 &&
		    (!use || use(bucket, session.index, context, err) >= 0))
			return 0;
		if (!worth_another_try(&session, tries))
			return -1;
	}
}

int catalog_write(struct bucket *bucket, catalog_use *use, void *context, struct error *err)
{
	SCOPED(session) session = {.bucket = bucket, .index = take_idle(bucket)};

	for (int tries = 0;; tries++) {
		if (begin_writing(&session, INDEX_WRITE_DURABLY, err) == 0 &&
		    (!use || use(bucket, session.index, context, err) >= 0) &&
		    index_commit(session.index, err) == 0)
			return 0;
		if (!worth_another_try(&session, tries))
			return -1;
	}
}

int catalog_start(struct bucket *bucket, struct error *err)
{
	return catalog_read(bucket, CATALOG_AS_IS, NULL, NULL, err);
}

static bool is_recent(int64_t instant)
{
	return instant && clock_steady() - instant < WARM_FOR;
}

bool catalog_is_warm(const struct bucket *bucket)
{
	return is_recent(bucket->index_followed);
}

/* Whatever fails here fails again, and is reported, where it is needed. */
void catalog_warm_up(struct bucket *bucket)
{
	struct bucket_settings settings;
	struct error ignored;
	struct state state;

	if (!is_shared(bucket) || catalog_is_warm(bucket) || is_recent(bucket->index_warmed) ||
	    state_peek(bucket, &state, &ignored) < 0 ||
	    bucket_settings(bucket, &settings, &ignored) < 0)
		return;
	if (!(state.last_tablet || settings.quota) || catalog_start(bucket, &ignored) == 0)
		bucket->index_warmed = clock_steady();
}

/* Before 3.51.3, SQLite can lose a commit that coincides with the start of a checkpoint. */
static int flush(struct bucket *bucket, struct index *index, void *context, struct error *err)
{
	SCOPED(lock) lock = {0};

	(void)context;
	return lock_take(&lock, bucket, LOCK_INDEX, err) < 0 ? -1 : index_flush(index, true, err);
}

int catalog_flush(struct bucket *bucket, struct error *err)
{
	return catalog_read(bucket, CATALOG_AS_IS, flush, NULL, err);
}

static int compare_sum(struct bucket *bucket, struct index *index, void *context, struct error *err)
{
	struct progress progress;
	uint64_t sum = 0;

	(void)bucket;
	if (index_progress(index, &progress, err) < 0 ||
	    (progress.sum && index_sum(index, &sum, err) < 0))
		return -1;
	*(bool *)context = progress.sum != 0;
	return sum == progress.sum ? 0 : index_condemn(index, "its rows are not as written", err);
}

/* An older release keeps no sum, so its rows are taken as they are. */
static int start_sum(struct bucket *bucket, struct index *index, void *context, struct error *err)
{
	struct progress progress;

	(void)bucket;
	(void)context;
	if (index_progress(index, &progress, err) < 0 || index_sum(index, &progress.sum, err) < 0)
		return -1;
	return index_set_progress(index, &progress, err);
}

int catalog_check_rows(struct bucket *bucket, struct error *err)
{
	bool has_sum = false;

	if (catalog_read(bucket, CATALOG_SETTLED, compare_sum, &has_sum, err) < 0)
		return -1;
	if (has_sum || bucket->denied || catalog_write(bucket, start_sum, NULL, err) == 0)
		return 0;
	return err->code == ERR_NO_SPACE ? 0 : -1;
}

/* The files vouch for the rows of plain objects, but nothing else does for those of packed ones. */
static int check_whole(struct session *session, struct error *err)
{
	struct state state;
	bool has_sum = false;

	if (state_peek(session->bucket, &state, err) < 0 || index_check(session->index, err) < 0)
		return -1;
	if (!state.last_tablet)
		return 0;
	int result = index_begin(session->index, INDEX_READ, err) < 0
			     ? -1
			     : compare_sum(session->bucket, session->index, &has_sum, err);

	index_abort(session->index);
	return result;
}

/* Sets `rebuilt` if the shared index is of no use, and changes no file of it. */
static int examine(struct session *session, struct error *err)
{
	struct bucket *bucket = session->bucket;
	int followed = 0;

	if (lock_take(&session->lock, bucket, LOCK_INDEX, err) < 0)
		return -1;
	if (!catalog_exists(bucket)) {
		session->rebuilt = "it was missing";
		return 0;
	}
	if (open_file(session, err) < 0 || index_begin(session->index, INDEX_WRITE, err) < 0 ||
	    (followed = follow_log(bucket, session->index, err)) < 0 ||
	    (followed && index_commit(session->index, err) < 0))
		return -1;
	index_abort(session->index);
	lock_release(&session->lock);
	session->rebuilt = followed ? NULL : INDEX_OFF_LOG;
	if (followed && index_known_progress(session->index)->gaps)
		session->rebuilt = "a part of the log could not be read when it was built";
	return session->rebuilt ? 0 : check_whole(session, err);
}

/* SQLite calls a file corrupt if just one read of it fails. */
static int examine_twice(struct session *session, struct error *err)
{
	int result = examine(session, err);

	if (result == 0 || err->code != ERR_DAMAGED)
		return result;
	index_free(TAKE(session->index));
	lock_release(&session->lock);
	return examine(session, err);
}

static int rebuild(struct session *session, struct error *err)
{
	if (open_shared(session, err) < 0 || index_begin(session->index, INDEX_WRITE, err) < 0 ||
	    follow_rebuild(session->bucket, session->index, session->observer, err) < 0)
		return -1;
	return index_commit(session->index, err);
}

int catalog_repair(struct bucket *bucket, bool dry_run, const struct observer *observer,
		   struct error *err)
{
	SCOPED(session) session = {.bucket = bucket, .observer = observer};

	if (bucket->denied && dry_run)
		return 0;
	if (examine_twice(&session, err) < 0) {
		if (err->code != ERR_DAMAGED)
			return -1;
		session.rebuilt = "it was corrupt";
	}
	if (!session.rebuilt)
		return 0;
	const char *why = session.rebuilt;

	if (session.index)
		index_abort(session.index);
	catalog_close_idle(bucket);
	if (dry_run ? advance_temporary(&session, err) < 0 : rebuild(&session, err) < 0)
		return -1;
	observer_tell(observer, FINDING_INDEX_REBUILT, PRIVATE_DIR "/" INDEX_FILE, why, 0);
	return 1;
}

static int release_with_index(struct session *session, struct release *release, struct error *err)
{
	struct bucket *bucket = session->bucket;

	if (lock_take(&session->lock, bucket, LOCK_INDEX, err) < 0)
		return -1;
	/* Building an index can take long, and is left to whoever needs one. */
	if (!release->target->last_tablet && !catalog_exists(bucket))
		return release_segments(release, bucket, NULL, err);
	for (int tries = 0;; tries++) {
		if (begin_writing(session,
				  release_has_work(release) ? INDEX_WRITE_DURABLY : INDEX_WRITE,
				  err) == 0 &&
		    index_commit(session->index, err) == 0 &&
		    release_segments(release, bucket, session->index, err) == 0)
			return 0;
		if (!worth_another_try(session, tries))
			return -1;
	}
}

/* Every host waits for the checkpoint lock, so this neither builds an index nor waits for one. */
static int release_if_index_is_ready(struct session *session, struct release *release,
				     struct error *err)
{
	struct bucket *bucket = session->bucket;
	enum index_transaction kind = release_has_work(release) ? INDEX_WRITE_DURABLY : INDEX_WRITE;
	int taken = lock_try(&session->lock, bucket, LOCK_INDEX, err);
	int followed = 0;

	if (taken <= 0)
		return taken;
	if (catalog_exists(bucket) && (open_shared(session, err) < 0 ||
				       (followed = begin_following(session, kind, err)) < 0 ||
				       (followed && index_commit(session->index, err) < 0)))
		return session->index && index_is_corrupt(session->index) ? 0 : -1;
	if (!followed)
		return release->target->last_tablet ? 0
						    : release_segments(release, bucket, NULL, err);
	note_followed(bucket);
	return release_segments(release, bucket, session->index, err);
}

int catalog_release_segments(struct bucket *bucket, const struct state *target, struct error *err)
{
	SCOPED(release) release = {0};
	struct session session = {.bucket = bucket, .index = take_idle(bucket)};
	int result = release_init(&release, bucket, target, err) < 0
			     ? -1
			     : (is_shared(bucket) ? release_if_index_is_ready
						  : release_with_index)(&session, &release, err);

	session_release(&session);
	if (result == 0)
		result = release_summarize(&release, bucket, err);
	/* The checkpoint stands. The segments wait for the next one. */
	return result < 0 && err->code != ERR_NO_SPACE ? -1 : 0;
}
