#include "store/lookup.h"

#include "store/catalog.h"
#include "store/cursor.h"
#include "store/doubt.h"
#include "store/foreign.h"
#include "store/handle.h"
#include "store/info.h"
#include "store/recover.h"
#include "store/sharing.h"
#include "store/slot.h"

#include <string.h>

#define OPTIMISTIC_TRIES 3

struct row_query {
	const char *key;
	struct found *found;
	bool there;
	struct row row; /* without its strings */
};

static int query_row(struct bucket *bucket, struct index *index, void *context, struct error *err)
{
	struct row_query *query = context;
	struct object_info *info = &query->found->info;
	int there = index_get(index, query->key, &query->row, err);

	(void)bucket;
	query->there = there > 0;
	if (there <= 0 || !row_is_packed(&query->row))
		return there < 0 ? -1 : 0;
	/* All that is known of the object if its record proves damaged. */
	info->content.size = query->row.entry.size;
	info->modified = query->row.entry.modified;
	text_copy(info->content.etag, ETAG_SIZE, query->row.entry.etag);
	info->version = query->row.entry.version;
	info->sealed = info->content;
	return 0;
}

static int read_packed(struct bucket *bucket, const char *key, const struct row *row,
		       struct found *found, struct error *err)
{
	SCOPED(cursor) cursor = CURSOR_INIT;
	struct record record;

	cursor_init_records(&cursor, bucket, &row->at.segment, row->length);
	int intact = cursor_read_at(&cursor, row->at.offset, &record, err);

	found->place = PLACE_PACKED;
	found->record = row->at;
	if (intact < 0)
		return -1;
	if (!intact || strcmp(record.key, key) != 0 || !record_body_intact(&record)) {
		found->damaged = "record in a tablet";
		return 1;
	}
	if (row->in_doubt) {
		found->damaged = "tablet";
		found->doubt =
			"a later write to it may be in a part of the log that cannot be read";
	}
	object_info_release(&found->info);
	buffer_add(&found->body, record.body, record.body_size);
	if (buffer_check(&found->body, err) < 0 || record_info(&record, &found->info, err) < 0)
		return -1;
	if (found->info.content.size != record.body_size ||
	    found->info.sealed.size > record.body_size)
		found->damaged = "record in a tablet";
	return 1;
}

/*
 * Between looking for the file and asking the index, the object may have got a
 * file, and its tablet may have been compacted away. So ask until a row repeats.
 */
static int lookup_any(struct bucket *bucket, const struct state *state, const char *key,
		      struct found *found, struct error *err)
{
	struct row before = {.entry.modified = INT64_MIN};

	for (;;) {
		struct row_query query = {.key = key, .found = found};
		int there = lookup_file(bucket, key, found, err);

		if (there != 0 || !state->last_tablet)
			return there;
		if (catalog_read(bucket, CATALOG_AS_IS, query_row, &query, err) < 0)
			return -1;
		bool repeats = query.row.entry.modified == before.entry.modified &&
			       position_equal(&query.row.at, &before.at);

		if (!query.there || (repeats && !row_is_packed(&query.row)))
			return 0;
		if (row_is_packed(&query.row)) {
			there = read_packed(bucket, key, &query.row, found, err);
			if (there > 0 ? !found->damaged : err->code != ERR_CHANGED)
				return there;
			found->damaged = there > 0 ? found->damaged : "tablet";
			if (repeats)
				return 1;
		}
		found_release(found);
		before = query.row;
	}
}

/* Not the file that was stored, but an earlier one that somebody has put back: an edit. */
static void take_as_edit(struct found *found)
{
	found->damaged = NULL;
	found->lacks_sidecar = false;
	if (found->needs_sidecar)
		return;
	found->info.meta.access = ACCESS_PRIVATE;
	found->info.meta.in_doubt = true;
}

/* The row is all that is left to say who may read a file that has lost its attributes. */
static int restrict_by_row(struct bucket *bucket, struct index *index, void *context,
			   struct error *err)
{
	struct row_query *query = context;
	struct found *found = query->found;
	struct meta *meta = &found->info.meta;
	int there = index_get(index, query->key, &query->row, err);

	(void)bucket;
	if (there >= 0 && found->damaged && found->lacks_sidecar &&
	    (!there || query->row.entry.modified != stat_modified(&found->status))) {
		take_as_edit(found);
		return 0;
	}
	if (there <= 0)
		return there;
	if (query->row.entry.access == ACCESS_PRIVATE)
		meta->access = ACCESS_PRIVATE;
	meta->in_doubt = query->row.is_guarded;
	return meta_set_owner(meta, query->row.entry.owner, err);
}

static int lookup_stored(struct bucket *bucket, const struct state *state, const char *key,
			 struct found *found, struct error *err)
{
	struct row_query query = {.key = key, .found = found};
	int there = lookup_any(bucket, state, key, found, err);
	bool is_bare = there > 0 && found->place == PLACE_FILE &&
		       (found->damaged || (found->foreign && !found->info.content.etag[0]));

	if (is_bare && catalog_exists(bucket) &&
	    catalog_read(bucket, CATALOG_AS_IS, restrict_by_row, &query, err) < 0)
		return -1;
	if (there < 0 || !(state->flags & STATE_HAS_DOUBTS))
		return there;
	return doubt_apply(bucket, key, there, found, err);
}

static int identify(struct bucket *bucket, const char *key, struct found *found, struct error *err)
{
	if (!found->foreign)
		return 1;
	/* Its sidecar says what the bytes must be, and a read holds them to that. */
	if (found_is_hashed(found) && found->needs_sidecar && found->info.content.has_crc) {
		found->same_content = true;
		found->info.modified = stat_modified(&found->status);
		return 1;
	}
	return foreign_identify(bucket, key, found, HASH_AT_ONCE_MAX, NULL, 0, err) < 0 ? -1 : 1;
}

int lookup_locked(struct bucket *bucket, const struct state *state, const char *key,
		  struct found *found, struct error *err)
{
	int there = lookup_stored(bucket, state, key, found, err);

	return there <= 0 ? there : identify(bucket, key, found, err);
}

static int lookup_once(struct bucket *bucket, const struct state *state, const char *key,
		       unsigned flags, struct found *found, struct error *err)
{
	char target[KEY_SIZE];
	int there = lookup_stored(bucket, state, key, found, err);

	if (there == 0 && (flags & LOOKUP_SYMLINK) && lookup_symlink(bucket, key, target))
		return lookup_stored(bucket, state, target, found, err);
	return there;
}

/*
 * On a cluster filesystem a name may be missing, or fail to open, just while another host
 * renames a file over it. So during a write, only an index at hand can vouch for a miss.
 */
static bool is_doubtful(struct bucket *bucket, const char *key, int there,
			const struct state *before, const struct state *after)
{
	SCOPED(found) listed = FOUND_INIT;
	struct row_query query = {.key = key, .found = &listed};
	struct error ignored;

	if (!is_shared(bucket) || there > 0 ||
	    (after->phase == PHASE_IDLE && position_equal(&before->end, &after->end)))
		return false;
	return there < 0 || !catalog_is_warm(bucket) ||
	       catalog_read(bucket, CATALOG_AS_IS, query_row, &query, &ignored) < 0 || query.there;
}

/* All of the state that a lookup on one host depends on. */
static uint64_t outlook_of(const struct state *state)
{
	return state->generation << 2 | (state->flags & STATE_HAS_DOUBTS ? 2 : 0) |
	       (state->last_tablet != 0);
}

/* The generation only rises, so any earlier reading serves as well as one made just now. */
static int read_state_before(struct bucket *bucket, struct state *state, struct error *err)
{
	uint64_t outlook = bucket->outlook;

	if (!bucket->outlook_lasts)
		return state_read(bucket, state, err);
	*state = (struct state){.generation = outlook >> 2,
				.last_tablet = outlook & 1,
				.flags = outlook & 2 ? STATE_HAS_DOUBTS : 0};
	return 1;
}

static bool read_state_after(struct bucket *bucket, struct state *state)
{
	struct error ignored;
	bool whole = state_read(bucket, state, &ignored) > 0;
	bool lasts = whole && !is_shared(bucket) && outlook_of(state) == bucket->outlook;

	if (whole && !lasts && state->generation % 2 == 0)
		bucket->outlook = outlook_of(state);
	if (lasts != bucket->outlook_lasts)
		bucket->outlook_lasts = lasts;
	return whole;
}

/* Sets `calm` if no change that readers must not see overlapped the lookup. */
static int lookup_optimistically(struct bucket *bucket, const char *key, unsigned flags,
				 struct found *found, bool *calm, struct error *err)
{
	struct state before;
	struct state after;
	int whole = read_state_before(bucket, &before, err);

	*calm = whole < 0;
	if (whole <= 0 || before.generation % 2 == 1)
		return whole < 0 ? -1 : 0;
	int there = lookup_once(bucket, &before, key, flags, found, err);

	*calm = read_state_after(bucket, &after) && outlook_of(&after) == outlook_of(&before) &&
		!is_doubtful(bucket, key, there, &before, &after);
	if (!*calm)
		found_release(found);
	return there;
}

static int lookup_patiently(struct bucket *bucket, const char *key, unsigned flags,
			    struct found *found, struct error *err)
{
	SCOPED(lock) lock = {0};
	struct state state;
	bool calm = false;
	int there = 0;

	catalog_warm_up(bucket);
	if (!bucket->denied)
		return writer_lock(&lock, bucket, &state, err) < 0
			       ? -1
			       : lookup_once(bucket, &state, key, flags, found, err);
	while (!calm) {
		if (recover_settle(bucket, &state, err) < 0)
			return -1;
		there = lookup_optimistically(bucket, key, flags, found, &calm, err);
	}
	return there;
}

/* Rules that are read after an object must be no older than it is, or they might uncover it. */
static void forgo_glances_if_new(const struct bucket *bucket, const struct found *found)
{
	if (found->place != PLACE_FILE || !bucket->filesystem.dates_attributes ||
	    stat_changed(&found->status) >= clock_now() - FILE_TIME_SLACK)
		glance_allow_since(0);
}

int lookup(struct bucket *bucket, const char *key, unsigned flags, struct found *found,
	   struct error *err)
{
	bool calm = false;
	int there = 0;

	for (int tries = 0; tries < OPTIMISTIC_TRIES && !calm; tries++)
		there = lookup_optimistically(bucket, key, flags, found, &calm, err);
	if (!calm)
		there = lookup_patiently(bucket, key, flags, found, err);
	if (there > 0)
		forgo_glances_if_new(bucket, found);
	return there <= 0 || (flags & LOOKUP_UNIDENTIFIED) ? there
							   : identify(bucket, key, found, err);
}
