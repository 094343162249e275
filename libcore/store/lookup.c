#include "store/lookup.h"

#include "store/attributes.h"
#include "store/catalog.h"
#include "store/cursor.h"
#include "store/foreign.h"
#include "store/handle.h"
#include "store/info.h"
#include "store/recover.h"
#include "store/sharing.h"
#include "store/sidecar.h"
#include "store/slot.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define OPTIMISTIC_TRIES 3
#define STALE_TRIES 8

void found_release(struct found *found)
{
	object_info_release(&found->info);
	buffer_release(&found->body);
	fd_close(&found->fd);
	found->foreign = found->same_content = found->needs_sidecar = false;
	found->damaged = NULL;
}

int found_check(const struct bucket *bucket, const char *key, const struct found *found,
		struct error *err)
{
	if (!found->damaged)
		return 0;
	error_set(err, ERR_DAMAGED, "%s/%s is damaged: its %s%s cannot be read", bucket->name,
		  SHOWN(key), text_starts_with(found->damaged, "user.") ? "attribute " : "",
		  found->damaged);
	return error_hint(err, found->place == PLACE_PACKED
				       ? "store the object again, or delete it"
				       : "its bytes are in its file; store it again, or delete it");
}

/* Takes the sidecar's word, if there is one and it is about this file. */
static int consult_sidecar(struct bucket *bucket, const char *key, struct found *found,
			   bool is_its_own, struct error *err)
{
	SCOPED(object_info) info = {0};
	struct key_paths paths;
	char named[KEY_SIZE];

	key_paths_init(&paths, key);
	int there = sidecar_read(bucket, paths.sidecar, &info, named, err);

	if (there < 0 && err->code != ERR_DAMAGED)
		return -1;
	if (there < 0 && is_its_own)
		found->damaged = "sidecar";
	if (there <= 0)
		return 0;
	bool current = info.content.size == (uint64_t)found->status.st_size &&
		       info.modified == stat_modified(&found->status);

	if (current || is_its_own) {
		info_move(&found->info, &info);
		found->foreign = !current;
		found->needs_sidecar = true;
		found->damaged = NULL;
	}
	return 0;
}

static int describe_file(struct bucket *bucket, const char *key, struct found *found,
			 struct error *err)
{
	struct object_info *info = &found->info;
	struct attribute_cache *cache =
		bucket->medium.dates_attributes ? bucket->store->attribute_cache : NULL;
	struct attributes attributes;

	if (attributes_read(found->fd, &found->status, cache, info, &attributes) < 0)
		return object_errno(bucket, key, err, "read the attributes of");
	found->damaged = attributes.damaged;
	found->foreign = attributes.stamp != STAMP_CURRENT || attributes.see_sidecar;
	if (!found->foreign) {
		info->content.size = (uint64_t)found->status.st_size;
		info->modified = stat_modified(&found->status);
	}
	if (!info->epoch || !info_is_pending(info) || info->sealed.size > info->content.size)
		info->sealed = info->content;
	if (!found->foreign)
		return 0;
	bool is_its_own = attributes.see_sidecar || attributes.stamp == STAMP_UNSUPPORTED ||
			  strcmp(found->path, key) != 0;

	if (consult_sidecar(bucket, key, found, is_its_own, err) < 0)
		return -1;
	if (found->foreign && !info->meta.content_type && !info->content.etag[0])
		return meta_set_content_type(&info->meta, media_type_guess(key), err);
	return 0;
}

static int open_file(struct bucket *bucket, const char *key, const char *path, struct found *found,
		     struct error *err)
{
	SCOPED_FD fd = sys_open_beneath(bucket->dir, path, O_RDONLY | O_NONBLOCK);

	/* The others come from sockets and devices, and from names that a filesystem refuses. */
	if (fd < 0 && (errno_is_absent() || errno == ENXIO || errno == ENODEV || errno == EINVAL ||
		       errno == EILSEQ))
		return 0;
	if (fd < 0 || sys_stat(fd, "", &found->status) < 0)
		return object_errno(bucket, key, err, "open");
	if (!S_ISREG(found->status.st_mode))
		return 0;
	if (sharing_uncache(&bucket->medium, fd) < 0)
		return object_errno(bucket, key, err, "open");
	found->place = PLACE_FILE;
	found->fd = fd_take(&fd);
	text_copy(found->path, sizeof(found->path), path);
	return describe_file(bucket, key, found, err) < 0 ? -1 : 1;
}

static int open_marked(struct bucket *bucket, const char *key, const struct key_paths *paths,
		       struct found *found, struct error *err)
{
	char name[KEY_SIZE];

	if (!key_is_directory(key, name))
		return 0;
	SCOPED_FD directory = fs_reach(bucket->dir, name, NULL);

	if (directory < 0)
		return errno_is_absent() ? 0 : object_errno(bucket, key, err, "open");
	int marked = sidecar_read(bucket, paths->sidecar, &found->info, name, err);

	found->place = PLACE_DIRECTORY;
	if (marked < 0 && err->code == ERR_DAMAGED) {
		object_info_release(&found->info);
		foreign_derive(&found->info, &(struct stat){0});
		found->damaged = "sidecar";
		return 1;
	}
	if (marked <= 0 || found->info.content.size == 0)
		return marked;
	found_release(found);
	return 0;
}

static int find_file(struct bucket *bucket, const char *key, struct found *found, struct error *err)
{
	struct key_paths paths;

	if (bucket->dir < 0)
		return 0;
	int there = key_is_path(key) ? open_file(bucket, key, key, found, err) : 0;

	if (there != 0)
		return there;
	key_paths_init(&paths, key);
	there = open_file(bucket, key, paths.hashed, found, err);
	return there != 0 ? there : open_marked(bucket, key, &paths, found, err);
}

/* GlusterFS gives no attributes of an open file that another host has replaced or removed. */
int lookup_file(struct bucket *bucket, const char *key, struct found *found, struct error *err)
{
	for (int tries = 1;; tries++) {
		int there = find_file(bucket, key, found, err);

		if (there >= 0 || err->errnum != ESTALE || tries == STALE_TRIES)
			return there;
		found_release(found);
	}
}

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
	if (intact < 0)
		return -1;
	if (!intact || strcmp(record.key, key) != 0 || !record_body_intact(&record)) {
		found->damaged = "record in a tablet";
		return 1;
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
			if (there > 0 || err->code != ERR_CHANGED)
				return there;
			found->damaged = "tablet";
			if (repeats)
				return 1;
		}
		found_release(found);
		before = query.row;
	}
}

static int identify(struct bucket *bucket, const char *key, struct found *found, struct error *err)
{
	if (!found->foreign)
		return 1;
	return foreign_identify(bucket, key, found, HASH_AT_ONCE_MAX, NULL, 0, err) < 0 ? -1 : 1;
}

int lookup_locked(struct bucket *bucket, const struct state *state, const char *key,
		  struct found *found, struct error *err)
{
	int there = lookup_any(bucket, state, key, found, err);

	return there <= 0 ? there : identify(bucket, key, found, err);
}

/* The key of the file that a symlink at the key's own path leads to, if that is in the bucket. */
static bool resolve_symlink(struct bucket *bucket, const char *key, char target[KEY_SIZE])
{
	SCOPED(buffer) path = {0};
	const char *name = path_split(key, target);
	SCOPED_FD parent = key_is_path(key) ? fs_reach(bucket->dir, target, NULL) : -1;
	struct stat status;

	if (parent < 0 || sys_stat(parent, name, &status) < 0 || !S_ISLNK(status.st_mode))
		return false;
	buffer_printf(&path, "%s/%s", bucket->store->options.data_dir, bucket->name);
	char *top = realpath(buffer_text(&path), NULL);

	buffer_printf(&path, "/%s", key);
	char *real = path.failed ? NULL : realpath(buffer_text(&path), NULL);
	bool inside = top && real && text_starts_with(real, top) && real[strlen(top)] == '/' &&
		      text_copy(target, KEY_SIZE, real + strlen(top) + 1) && key_is_path(target);

	free(top);
	free(real);
	return inside;
}

static int lookup_once(struct bucket *bucket, const struct state *state, const char *key,
		       unsigned flags, struct found *found, struct error *err)
{
	char target[KEY_SIZE];
	int there = lookup_any(bucket, state, key, found, err);

	if (there == 0 && (flags & LOOKUP_SYMLINK) && bucket->dir >= 0 &&
	    resolve_symlink(bucket, key, target))
		return open_file(bucket, target, target, found, err);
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
	return state->generation << 1 | (state->last_tablet != 0);
}

/* The generation only rises, so any earlier reading serves as well as one made just now. */
static int read_state_before(struct bucket *bucket, struct state *state, struct error *err)
{
	uint64_t outlook = bucket->outlook;

	if (!bucket->outlook_lasts)
		return state_read(bucket, state, err);
	*state = (struct state){.generation = outlook >> 1, .last_tablet = outlook & 1};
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
	if (found->place != PLACE_FILE || !bucket->medium.dates_attributes ||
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
