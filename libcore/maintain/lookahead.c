#include "maintain/lookahead.h"

#include "base/thread.h"

#include <stdlib.h>

/* Each object holds a file open, or if it is packed its bytes. */
#define SEATS 96
#define BYTES_MAX (4 * MIB)

struct seat {
	struct opened opened;
	bool ready;
	uint64_t bytes;
	char key[KEY_MAX + 1];
	char id[VERSION_ID_SIZE];
	char name[VERSION_NAME_MAX + 1];
};

/* Entry N sits in seat N % SEATS, from when it is drawn until the caller asks for the next. */
struct lookahead {
	struct snapshot *snapshot;
	pthread_t thread;
	bool has_thread;

	pthread_mutex_t mutex; /* for all below, but a seat that is being opened or used */
	pthread_cond_t roomy;
	pthread_cond_t opened;
	uint64_t drawn;
	uint64_t given;
	uint64_t left;
	uint64_t bytes;
	int more; /* as snapshot_next last returned */
	struct error failure;
	struct seat seats[SEATS];
};

static const char *keep_text(char *storage, size_t size, const char *text)
{
	return text && text_copy(storage, size, text) ? storage : NULL;
}

/* Whether less than that share of the room is in use: 1 for all of it, 2 for half. */
static bool has_room(const struct lookahead *it, unsigned share)
{
	return it->drawn - it->left < SEATS / share && it->bytes < BYTES_MAX / share;
}

static struct seat *draw(struct lookahead *it)
{
	struct seat *seat = &it->seats[it->drawn % SEATS];
	struct snapshot_entry entry;

	it->more = snapshot_next(it->snapshot, &entry, &it->failure);
	if (it->more <= 0)
		return NULL;
	it->drawn++;
	seat->opened.entry = (struct snapshot_entry){
		keep_text(seat->key, sizeof(seat->key), entry.key),
		{keep_text(seat->id, sizeof(seat->id), entry.version.id),
		 keep_text(seat->name, sizeof(seat->name), entry.version.name)}};
	return seat;
}

/* Lets go of the mutex meanwhile. */
static void open_next(struct lookahead *it)
{
	struct seat *seat = draw(it);

	if (!seat)
		return;
	struct opened *opened = &seat->opened;

	pthread_mutex_unlock(&it->mutex);
	seat->bytes =
		snapshot_open(it->snapshot, &opened->entry, &opened->object, &opened->failure) == 0
			? object_info(opened->object)->content.size
			: 0;
	pthread_mutex_lock(&it->mutex);
	it->bytes += seat->bytes;
	seat->ready = true;
	pthread_cond_signal(&it->opened);
}

static void *run(void *argument)
{
	struct lookahead *it = argument;

	pthread_mutex_lock(&it->mutex);
	while (it->more > 0)
		if (has_room(it, 1))
			open_next(it);
		else
			pthread_cond_wait(&it->roomy, &it->mutex);
	pthread_mutex_unlock(&it->mutex);
	return NULL;
}

int lookahead_new(struct lookahead **out, struct snapshot *snapshot, struct error *err)
{
	struct lookahead *it = calloc(1, sizeof(*it));

	if (!it)
		return error_no_memory(err);
	it->snapshot = snapshot;
	it->more = 1;
	it->mutex = (pthread_mutex_t)PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP;
	pthread_cond_init(&it->roomy, NULL);
	pthread_cond_init(&it->opened, NULL);
	it->has_thread = thread_start(&it->thread, run, it) == 0;
	*out = it;
	return 0;
}

void lookahead_free(struct lookahead *lookahead)
{
	if (!lookahead)
		return;
	pthread_mutex_lock(&lookahead->mutex);
	lookahead->more = 0;
	pthread_cond_signal(&lookahead->roomy);
	pthread_mutex_unlock(&lookahead->mutex);
	if (lookahead->has_thread)
		pthread_join(lookahead->thread, NULL);
	for (size_t i = 0; i < SEATS; i++)
		object_free(lookahead->seats[i].opened.object);
	pthread_cond_destroy(&lookahead->roomy);
	pthread_cond_destroy(&lookahead->opened);
	pthread_mutex_destroy(&lookahead->mutex);
	free(lookahead);
}

/* The thread is woken only once there is much to do. */
static void vacate(struct lookahead *it, struct seat *seat)
{
	seat->ready = false;
	it->bytes -= seat->bytes;
	it->left++;
	if (has_room(it, 2))
		pthread_cond_signal(&it->roomy);
}

/* Rather than wait for the thread, the caller opens a later one. */
static bool await_seat(struct lookahead *it, const struct seat *seat)
{
	while (!seat->ready && (it->more > 0 || it->given < it->drawn))
		if (it->more > 0 && has_room(it, 1))
			open_next(it);
		else
			pthread_cond_wait(&it->opened, &it->mutex);
	return seat->ready;
}

int lookahead_next(struct lookahead *lookahead, const struct opened **out, struct error *err)
{
	struct seat *last = &lookahead->seats[lookahead->left % SEATS];
	struct seat *seat = &lookahead->seats[lookahead->given % SEATS];
	bool has_last = lookahead->left < lookahead->given;

	if (has_last)
		object_free(TAKE(last->opened.object));
	pthread_mutex_lock(&lookahead->mutex);
	if (has_last)
		vacate(lookahead, last);
	int result = await_seat(lookahead, seat) ? 1 : lookahead->more;

	lookahead->given += result > 0;
	pthread_mutex_unlock(&lookahead->mutex);
	if (result < 0)
		*err = lookahead->failure;
	*out = &seat->opened;
	return result;
}
