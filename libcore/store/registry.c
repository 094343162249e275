/* The store's open buckets: shared between threads, kept for a while, and tended. */
#include "base/thread.h"
#include "store/catalog.h"
#include "store/checkpoint.h"
#include "store/handle.h"
#include "store/leftovers.h"
#include "store/shadow.h"

#include <objctl/clock.h>
#include <string.h>
#include <sys/resource.h>

#define DESCRIPTORS_PER_HANDLE_MAX 22
#define HANDLES_KEPT_BY_SERVER 96
#define HANDLES_KEPT 8
#define HANDLES_INDEXED 16
#define UNUSED_MAX (60 * NANOSECONDS)

static void unlist(struct store *store, struct bucket *bucket)
{
	for (struct bucket **link = &store->buckets; bucket->listed && *link; link = &(*link)->next)
		if (*link == bucket) {
			*link = bucket->next;
			bucket->listed = false;
			return;
		}
}

static void list_first(struct store *store, struct bucket *bucket)
{
	unlist(store, bucket);
	bucket->next = store->buckets;
	bucket->listed = true;
	bucket->references++;
	bucket->used = clock_steady();
	store->buckets = bucket;
}

static struct bucket *find(struct store *store, const char *name)
{
	struct bucket *bucket = store->buckets;

	while (bucket && strcmp(bucket->name, name) != 0)
		bucket = bucket->next;
	return bucket;
}

static struct bucket *borrow(struct store *store, const char *name)
{
	pthread_mutex_lock(&store->mutex);
	struct bucket *bucket = find(store, name);

	if (bucket)
		list_first(store, bucket);
	pthread_mutex_unlock(&store->mutex);
	return bucket;
}

static void give_back(struct bucket *bucket, bool keep)
{
	struct store *store = bucket->store;

	pthread_mutex_lock(&store->mutex);
	if (!keep)
		unlist(store, bucket);
	bool last = --bucket->references == 0 && !bucket->listed;

	pthread_mutex_unlock(&store->mutex);
	if (last)
		handle_free(bucket);
}

/* Idle buckets get no more than half of the process's descriptors. */
static size_t handles_kept(const struct store *store)
{
	struct rlimit files = {.rlim_cur = RLIM_INFINITY};

	if (!store->tending)
		return HANDLES_KEPT;
	getrlimit(RLIMIT_NOFILE, &files);
	return smaller(files.rlim_cur / 2 / DESCRIPTORS_PER_HANDLE_MAX, HANDLES_KEPT_BY_SERVER);
}

static struct bucket *unlist_surplus(struct store *store)
{
	struct bucket *oldest = NULL;
	size_t count = 0;

	for (struct bucket *bucket = store->buckets; bucket; bucket = bucket->next, count++)
		if (bucket->references == 0)
			oldest = bucket;
	if (count <= handles_kept(store) || !oldest)
		return NULL;
	unlist(store, oldest);
	return oldest;
}

/*
 * A connection to an index takes some 200 KiB. Each new handle makes an older one give its own
 * up, so that work which passes over every bucket does not leave one in each.
 */
static struct bucket *borrow_cooling(struct store *store)
{
	struct bucket *bucket = store->buckets;

	for (int passed = 0; bucket && passed < HANDLES_INDEXED; passed++)
		bucket = bucket->next;
	if (bucket)
		bucket->references++;
	return bucket;
}

/* Lists a new handle. If another thread was quicker, this one just serves its caller. */
static void enlist(struct store *store, struct bucket *bucket)
{
	pthread_mutex_lock(&store->mutex);
	if (bucket->dir >= 0 && !find(store, bucket->name))
		list_first(store, bucket);
	else
		bucket->references = 1;
	struct bucket *surplus = unlist_surplus(store);
	struct bucket *cooling = bucket->listed ? borrow_cooling(store) : NULL;

	pthread_mutex_unlock(&store->mutex);
	if (surplus)
		handle_free(surplus);
	if (cooling) {
		catalog_close_idle(cooling);
		give_back(cooling, true);
	}
}

int bucket_open(struct bucket **out, struct store *store, const char *name, enum bucket_use use,
		struct error *err)
{
	struct bucket *bucket = borrow(store, name);

	if (bucket && (!handle_is_current(bucket) || !lease_holds(bucket) ||
		       (bucket->denied && use != BUCKET_READ))) {
		give_back(bucket, false);
		bucket = NULL;
	}
	if (!bucket) {
		if (handle_new(&bucket, store, name, use, err) < 0)
			return -1;
		enlist(store, bucket);
	}
	*out = bucket;
	return 0;
}

void bucket_free(struct bucket *bucket)
{
	if (bucket)
		give_back(bucket, true);
}

/* Lists a new handle in its place, so that the requests need not each open one at once. */
static void renew(struct bucket *old)
{
	struct store *store = old->store;
	struct bucket *bucket = NULL;
	struct error ignored;

	if (handle_new(&bucket, store, old->name, BUCKET_READ, &ignored) < 0)
		return;
	pthread_mutex_lock(&store->mutex);
	if (old->listed && bucket->dir >= 0) {
		unlist(store, old);
		list_first(store, bucket);
		bucket->used = old->used;
	} else {
		bucket->references = 1;
	}
	pthread_mutex_unlock(&store->mutex);
	give_back(bucket, true);
}

/* Called and returns with the store's mutex held. False when every bucket has had its turn. */
static bool tend_one(struct store *store, uint64_t round)
{
	struct bucket *bucket = store->buckets;
	struct error err;

	while (bucket && bucket->tended_round == round)
		bucket = bucket->next;
	if (!bucket)
		return false;
	bool wanted = bucket->references > 0 || clock_steady() - bucket->used < UNUSED_MAX;

	bucket->tended_round = round;
	bucket->references++;
	pthread_mutex_unlock(&store->mutex);
	wanted = wanted && handle_has_its_directories(bucket) && handle_is_current(bucket) &&
		 lease_holds(bucket);
	if (wanted && !bucket->denied && checkpoint_tend(bucket, &err) < 0)
		store_warn(store, &err);
	shadow_note_documents(bucket);
	leftovers_remove(bucket);
	catalog_shed_idle(bucket);
	if (wanted && lease_is_old(bucket))
		renew(bucket);
	give_back(bucket, wanted);
	pthread_mutex_lock(&store->mutex);
	return true;
}

/* As tend_one. Buckets that were all in use at once leave more handles than are to be kept. */
static bool close_surplus(struct store *store)
{
	struct bucket *surplus = unlist_surplus(store);

	if (!surplus)
		return false;
	pthread_mutex_unlock(&store->mutex);
	handle_free(surplus);
	pthread_mutex_lock(&store->mutex);
	return true;
}

static void *tend(void *argument)
{
	struct store *store = argument;

	pthread_mutex_lock(&store->mutex);
	for (uint64_t round = 1; !store->stopping; round++) {
		struct timespec until;

		clock_gettime(CLOCK_MONOTONIC, &until);
		until.tv_sec++;
		if (!store->poked)
			pthread_cond_clockwait(&store->wake, &store->mutex, CLOCK_MONOTONIC,
					       &until);
		store->poked = false;
		while (!store->stopping && close_surplus(store))
			;
		while (!store->stopping && tend_one(store, round))
			;
	}
	pthread_mutex_unlock(&store->mutex);
	return NULL;
}

int registry_start(struct store *store, struct error *err)
{
	store->tending = thread_start(&store->tender, tend, store) == 0;
	return store->tending ? 0 : error_errno(err, "cannot start the checkpoint thread");
}

static void raise_flag(struct store *store, bool *flag)
{
	pthread_mutex_lock(&store->mutex);
	*flag = true;
	pthread_cond_signal(&store->wake);
	pthread_mutex_unlock(&store->mutex);
}

void registry_poke(struct store *store)
{
	raise_flag(store, &store->poked);
}

void registry_stop(struct store *store)
{
	raise_flag(store, &store->stopping);
	if (store->tending)
		pthread_join(store->tender, NULL);
	while (store->buckets) {
		struct bucket *bucket = store->buckets;

		store->buckets = bucket->next;
		handle_free(bucket);
	}
}
