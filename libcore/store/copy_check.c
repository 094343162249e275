#include "store/copy_check.h"

#include "store/catalog.h"
#include "store/doubt.h"
#include "store/foreign.h"
#include "store/handle.h"
#include "store/lookup.h"
#include "store/recover.h"
#include "store/walk.h"

#include <string.h>

#define COARSEST_TIME_STEP (2 * NANOSECONDS)
#define CAUSE "this is a copy of a bucket that was in use, or it was changed since"

struct check {
	struct walk walk;
	struct state state;
	struct index *index;
	bool index_lost;
};

static int suspect(struct check *check, const char *key, const struct row *row, const char *what,
		   struct error *err)
{
	struct doubt doubt;

	doubt_init(&doubt, DOUBT_MISSING, key, check->state.end.sequence, "%s; " CAUSE, what);
	text_copy(doubt.etag, sizeof(doubt.etag), row ? row->entry.etag : "");
	return doubt_add(check->walk.bucket, &check->state, &doubt, err);
}

/*
 * One that has lost its attributes or its exact time may be an edit only if it is newer than the
 * log says. Where the bytes cannot tell, the time must fit as well as any filesystem keeps it.
 */
static bool is_other_value(struct bucket *bucket, struct found *found, const struct row *row)
{
	const struct list_entry *listed = &row->entry;
	int64_t modified = stat_modified(&found->status);
	struct error ignored;

	if (found->place != PLACE_FILE || found->damaged)
		return false;
	if (!found->foreign)
		return strcmp(found->info.content.etag, listed->etag) != 0;
	if (modified >= listed->modified || (uint64_t)found->status.st_size != listed->size)
		return modified <= listed->modified &&
		       (uint64_t)found->status.st_size != listed->size;
	if (strchr(listed->etag, '-') || listed->size > HASH_AT_ONCE_MAX ||
	    foreign_identify(bucket, listed->key, found, HASH_AT_ONCE_MAX, NULL, 0, &ignored) < 0)
		return listed->modified - modified > COARSEST_TIME_STEP;
	return strcmp(found->info.content.etag, listed->etag) != 0;
}

static int check_row(struct check *check, const struct row *row, struct error *err)
{
	SCOPED(found) found = FOUND_INIT;
	struct doubt known;
	const char *key = row->entry.key;
	int there = lookup_file(check->walk.bucket, key, &found, err);

	/* What cannot be read here cannot be served either. */
	if (there < 0 || (there && !is_other_value(check->walk.bucket, &found, row)))
		return there < 0 && err->code != ERR_IO ? -1 : 0;
	int noted = doubt_read(check->walk.bucket, key, 0, &known, err);

	if (noted != 0)
		return noted < 0 ? -1 : 0;
	return suspect(check, key, row,
		       there ? "its file is not the one that the log ends with"
			     : "its file is missing",
		       err);
}

static int check_file(struct walk *walk, const struct walk_entry *entry, struct error *err)
{
	struct check *check = CONTAINER_OF(walk, struct check, walk);
	SCOPED(found) found = FOUND_INIT;
	struct error ignored;
	struct doubt known;
	struct row row;

	if (entry->kind != WALK_FILE && entry->kind != WALK_ELSEWHERE)
		return 0;
	int listed = index_get(check->index, entry->path, &row, err);

	if (listed < 0 || (listed && !row_is_packed(&row)))
		return listed < 0 ? -1 : 0;
	if (lookup_file(walk->bucket, entry->path, &found, &ignored) <= 0 || found.foreign ||
	    doubt_read(walk->bucket, entry->path, 0, &known, &ignored) != 0)
		return 0;
	return suspect(check, entry->path, listed ? &row : NULL,
		       "the log ends with no file for it, yet it has one", err);
}

static int compare(struct bucket *bucket, struct index *index, void *context, struct error *err)
{
	struct check *check = context;
	struct row row;
	int more = index_seek(index, "", 0, err);

	(void)bucket;
	check->index = index;
	while (more >= 0 && (more = index_step(index, &row, err)) > 0)
		if (!row_is_packed(&row) && check_row(check, &row, err) < 0)
			return -1;
	return more < 0 ? -1 : walk_keys(&check->walk, err);
}

static void note_rebuild(void *context, const struct finding *finding)
{
	struct check *check = context;

	if (finding->kind == FINDING_INDEX_REBUILT)
		check->index_lost = strcmp(finding->detail, INDEX_OFF_LOG) == 0 ||
				    (check->state.flags & STATE_COPIED_BUSY);
}

int copy_check(struct bucket *bucket, struct error *err)
{
	SCOPED(lock) lock = {0};
	struct check check = {.walk = {bucket, check_file}};
	struct observer observer = {.found = note_rebuild, .context = &check};
	struct doubt doubt;

	if (writer_lock(&lock, bucket, &check.state, err) < 0)
		return -1;
	if (!(check.state.flags & STATE_COPIED))
		return 0;
	/* Only an index that came with the copy knows what the files should be. */
	bool has_index = !bucket->store->options.index_dir && catalog_exists(bucket);

	if (has_index && (catalog_repair(bucket, false, &observer, err) < 0 ||
			  catalog_read(bucket, CATALOG_AS_IS, compare, &check, err) < 0))
		return -1;
	doubt_init(&doubt, DOUBT_COPY, NULL, 0,
		   "its index did not fit its log, so nothing shows whether its files do; " CAUSE);
	if (check.index_lost && doubt_add(bucket, &check.state, &doubt, err) < 0)
		return -1;
	check.state.flags &= ~(uint64_t)(STATE_COPIED | STATE_COPIED_BUSY);
	return doubts_sync(bucket, &check.state, err) < 0
		       ? -1
		       : state_write_durably(bucket, &check.state, err);
}
